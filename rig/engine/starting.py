"""Gets the bench ready, at the start and after every break, with the heaters off."""

from contextlib import suppress

from rig.acquisition.hardware import Hardware
from rig.endings import Failed, Interrupted
from rig.engine.loop import ControlLoop
from rig.engine.prompting import Prompter

_HOMING_TIME = 300.0
_MOST_TRIES = 20


class Startup:
    def __init__(self, loop: ControlLoop, hardware: Hardware, ask: Prompter) -> None:
        self._loop, self._hardware, self._ask, self._controls = loop, hardware, ask, loop.controls
        self._failures = 0
        """How often in a row the instruments have answered but not got ready."""

    def __call__(self) -> None:
        """Waits for every instrument and interlock, and homes."""
        while True:
            self._ask(self._controls.abandon(self._controls.by_name))
            try:
                return self._home()
            except Interrupted:
                self._await_instruments()

    def _await_instruments(self) -> None:
        self._loop.progress.phase = "waiting for an instrument"
        while True:
            with suppress(Interrupted):
                self._loop.tick()
                if self._loop.outages.all_heard:
                    return

    def _home(self) -> None:
        self._loop.tick()
        if not self._loop.outages.all_heard:
            raise Interrupted
        # Only now is it known whether a hand has left a heater on.
        self._ask(self._controls.abandon(self._hardware.bench.set_by_hand))
        self._loop.progress.phase = "starting"
        self._ask(self._controls.gauges.read())
        self._loop.progress.phase = "homing"
        faults = {station: station.faults for station in self._hardware.actuators}
        try:
            self._await_readiness()
            if any(station.faults != before for station, before in faults.items()):
                raise Interrupted
        except Interrupted:
            self._count_failure(
                [s.last_fault for s, before in faults.items() if s.faults != before]
            )
            raise
        self._failures = 0
        for control in self._controls.by_name.values():
            control.begin()

    def _await_readiness(self) -> None:
        actuators = self._hardware.actuators
        self._hardware.home()

        def busy() -> list[str]:
            return [s.name for s in actuators if s.motion is None or s.motion.moving]

        def is_ready() -> bool:
            return not busy() and self._loop.interlocks.all_clear(self._loop.sample.time)

        if not self._loop.until(is_ready, _HOMING_TIME):
            raise Failed(
                f"{', '.join(busy()) or 'the bench'} did not get ready; check its travel",
                "not_ready",
            )

    def _count_failure(self, causes: list[str]) -> None:
        self._failures += bool(causes)
        if causes and self._failures >= _MOST_TRIES:
            raise Failed(f"after {self._failures} tries to get it ready, {causes[0]}", "not_ready")
        if causes and self._failures > 1:
            self._loop.log.warn(f"trying again to get it ready: {causes[0]}")

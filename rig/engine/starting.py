"""Gets the bench ready, at the start and after every break, with the heaters off."""

from contextlib import suppress
from dataclasses import dataclass

from rig.acquisition.hardware import Hardware
from rig.acquisition.outages import Outages
from rig.controls.panel import Panel
from rig.endings import Failed, Interrupted
from rig.engine.asking import Interviewer
from rig.engine.loop import Loop
from rig.people.progress import Progress
from rig.safety.interlocks import Interlocks

_HOMING_TIME = 300.0


@dataclass
class Starter:
    _loop: Loop
    _hardware: Hardware
    _outages: Outages
    _interlocks: Interlocks
    _panel: Panel
    _ask: Interviewer
    _progress: Progress

    def __call__(self) -> None:
        """Waits for every instrument and interlock, and homes."""
        while True:
            self._ask(self._panel.abandon(self._panel.controls))
            try:
                return self._home()
            except Interrupted:
                self._await_instruments()

    def _await_instruments(self) -> None:
        self._progress.phase = "waiting for an instrument"
        while True:
            with suppress(Interrupted):
                self._loop.tick()
                if self._outages.all_heard:
                    return

    def _home(self) -> None:
        self._loop.tick()
        if not self._outages.all_heard:
            raise Interrupted
        # Only now is it known whether a hand has left a heater on.
        self._ask(self._panel.abandon(self._hardware.bench.set_by_hand))
        self._progress.phase = "starting"
        self._ask(self._panel.gauges.read())
        self._progress.phase, actuators = "homing", self._hardware.actuators
        faults = sum(station.faults for station in actuators)
        self._hardware.home()

        def busy() -> list[str]:
            return [s.name for s in actuators if s.motion is None or s.motion.moving]

        def is_ready() -> bool:
            return not busy() and self._interlocks.all_clear(self._loop.sample.time)

        if not self._loop.until(is_ready, _HOMING_TIME):
            raise Failed(f"{', '.join(busy()) or 'the bench'} did not get ready; check its travel")
        if faults != sum(station.faults for station in actuators):
            raise Interrupted

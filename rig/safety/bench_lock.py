"""Holds a bench for one run: claims it, has it watched, and leaves it safe."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil

from rig.acquisition.claims import Claim
from rig.acquisition.hardware import Hardware
from rig.endings import Failed
from rig.people.console import Prompt, confirms
from rig.people.notifying import Recipients
from rig.safety.metering import MeterHistory
from rig.safety.safe_state import SafeState, make_safe
from rig.safety.watchdog import Watchdog
from rig.stopping import StopRequest
from rig.storage.journal import journal_of

_BEAT_EVERY = 0.25
_PERSISTENCE, _PERSISTENCE_WITHOUT_WATCHDOG = 8.0, 600.0
_ALARM_TIME, _HAND_TIME = 86400.0, 120.0


def battery_warnings() -> list[str]:
    """On battery, a laptop with Modern Standby lets no program hold off its sleep for long."""
    with suppress(Exception):  # not every system can tell
        if (battery := psutil.sensors_battery()) and battery.power_plugged is False:
            return ["this PC is on its battery, and may sleep WITH THE HEATER ON; plug it in"]
    return []


class BenchLock:
    def __init__(self, hardware: Hardware, out: Path, stop: StopRequest) -> None:
        self._hardware, self._out, self._stop = hardware, out, stop
        self._claim = Claim.of_bench(hardware.bench, f"the run {out.name}")
        self._claim.run = out
        self._watchdog: Watchdog | None = None
        self._beaten_at = 0.0
        self._note: Callable[[str, str], None] | None = None

    def claim(self) -> None:
        if not self._hardware.is_virtual:
            self._claim.take()

    def connect(self, recipients: Recipients) -> None:
        hardware = self._hardware
        if not hardware.is_virtual and hardware.bench.controls:
            self._watchdog = Watchdog(hardware.bench, journal_of(self._out), recipients)
        if not hardware.is_virtual:
            hardware.beat = self._beat
        if failures := hardware.connect(self._stop):
            raise Failed(
                "\n".join(s.describe(error) for s, error in failures.items()),
                "instrument_error",
                next(iter(failures)).name,
            )
        if self._watchdog:
            self._watchdog.await_ready(self._stop)

    def warnings(self) -> list[str]:
        """Warnings about this PC, and not about the bench, so a resumed run has its own."""
        return [*self._watchdog.warnings, *battery_warnings()] if self._watchdog else []

    def begin_heating(self, note: Callable[[str, str], None]) -> None:
        """Arms the watchdog. Only now is a silence a hang; opening a long run takes any time."""
        self._note = note
        if self._watchdog:
            stations = self._hardware.stations
            self._watchdog.arm({name: (s.identity, s.marks) for name, s in stations.items()})

    def _beat(self) -> None:
        if time.monotonic() - self._beaten_at < _BEAT_EVERY:
            return
        self._beaten_at = time.monotonic()
        if self._watchdog:
            self._watchdog.beat()
        if self._claim.is_asked_to_stop():
            self._stop.make("`heatrig safe` asked for the bench")
        if self._note and self._watchdog and self._watchdog.keep_running():
            self._note("warning", "the watchdog process died, and was started again")

    def leave(
        self,
        is_resumed: bool,
        meanwhile: Callable[[], None],
        alarm: Callable[[str], None],
        history: MeterHistory,
    ) -> SafeState:
        """`meanwhile` is called while a hand is awaited."""
        hardware, state = self._hardware, SafeState("making it safe went wrong")
        was_heating, note, self._note = self._note is not None, self._note, None

        def ask(text: str) -> None:
            with suppress(OSError):
                note("prompt", text) if note else None

        try:
            make = partial(make_safe, hardware, sets_values=was_heating, history=history)
            if hardware.bench.is_heated_by_hand:
                state = make(
                    _ALARM_TIME if was_heating else 0.0, self._is_alarm_unheard(), meanwhile, alarm
                )
            else:
                persistence = _PERSISTENCE if self._watchdog else _PERSISTENCE_WITHOUT_WATCHDOG
                state = make(persistence if was_heating else 0.0, alarm=alarm)
            # A supply that was never reached has had no command from here.
            was_reached = was_heating or is_resumed or any(s.identity for s in hardware.supplies)
            if not (was_reached and hardware.bench.controls):
                state = SafeState(is_untouched=True)
            if not state.heater:  # or the watchdog would be kept from taking over
                state.to_do = [
                    task for task in state.to_do if not self._is_done(task, ask, meanwhile)
                ]
            hardware.disconnect()
        finally:
            self._claim.release()
            if self._watchdog:
                self._watchdog.close(is_safe=not (state.heater and was_heating))
        return state

    def _is_done(
        self, task: str, ask: Callable[[str], None], meanwhile: Callable[[], None]
    ) -> bool:
        """Asks, but not for long, since the run's file is yet to be written."""
        hardware, is_unheard = self._hardware, self._is_alarm_unheard()
        give_up, answer = hardware.now() + _HAND_TIME, None
        ask(text := f"{task} Then press Enter.")
        hardware.console.post(Prompt(text, "do"))
        with suppress(Failed):
            while not (confirms(answer) or is_unheard() or hardware.now() > give_up):
                meanwhile()
                hardware.pause(_BEAT_EVERY)
                answer = hardware.console.take_answer()
        hardware.console.post(None)
        return confirms(answer)

    def _is_alarm_unheard(self) -> Callable[[], bool]:
        """Whether the operator has asked again to stop, or there is none."""
        asked, hardware = self._stop.count, self._hardware
        retry_until = hardware.now() + _PERSISTENCE
        return lambda: (
            hardware.now() > retry_until
            and (self._stop.count > asked or hardware.console.is_deserted)
        )

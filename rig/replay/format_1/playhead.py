"""Moves through a capture of format 1, and stores each sample with the setpoints of its time."""

import math
from contextlib import suppress

from analysis.run import Sample
from analysis.signals.estimate import BenchEstimate
from protocols.controls import describe
from rig.acquisition.calibrating import Calibrator
from rig.config.bench import Bench
from rig.controls.base import Dialogue
from rig.controls.by_hand import Gauges, HandHeater, HandPositioner
from rig.endings import Failed, Interrupted, Stopped, Tripped
from rig.engine.run_log import RunLog
from rig.replay.format_1.boundaries import Boundaries
from rig.replay.format_1.trace import Moment, Trace
from rig.safety.interlocks import Interlocks
from rig.safety.validation import SampleValidator

ENDS_EARLY = "the capture ends here, before the protocol does"
OWN_FILES = "replay it with its own files"


class Playhead:
    def __init__(self, bench: Bench, trace: Trace, shown: Boundaries, log: RunLog) -> None:
        self._bench, self._moments, self._shown, self._log = bench, trace.moments, shown, log
        self._calibrate = Calibrator(bench)
        self.validator = SampleValidator(bench, BenchEstimate(bench.channels_with_roles), log.note)
        # The recorded run took each first reading and each typed one as it came.
        self._interlocks = Interlocks(bench, self.validator, distrusts_first_readings=False)
        self.gauges = Gauges(bench, asks_again=False)
        self._hands = {
            name: HandHeater(c, bench, self.gauges) if c.heats else HandPositioner(c, self.gauges)
            for name, c in bench.controls.items()
            if name in bench.set_by_hand
        }
        self.setpoints = dict.fromkeys(bench.controls, math.nan) | {"power": 0.0}
        self.samples: list[Sample] = []
        self.is_watching = self.wants_pause = False
        """While watching, a blind moment breaks off the step."""

    @property
    def at(self) -> int:
        return len(self.samples) - 1

    @property
    def time(self) -> float:
        return self.samples[-1].time

    def go_to(self, index: int) -> None:
        while self.at < index:
            if self.at + 1 == len(self._moments):
                raise Stopped(ENDS_EARLY)
            self._play(self._moments[self.at + 1])

    def set(self, name: str, value: float) -> None:
        if name in self._hands:
            self.talk(self._hands[name].set(value))
        self.setpoints[name] = value

    def talk(self, dialogue: Dialogue) -> None:
        for question in dialogue:
            if question is None:
                self.go_to(self.at + 1)
            elif question.is_done:
                while not question.is_done():
                    with suppress(Interrupted):
                        self.go_to(self.at + 1)
            else:
                self.go_to(self._shown.answer(self.at))
                question.answer = self._moments[self.at].answer or ""

    def mismatch(self, control: str, wanted: float, found: float) -> Failed:
        asked, had = (describe({control: value}, self._bench.ranges) for value in (wanted, found))
        place = f"on line {self._moments[self.at].line} the capture has {had}"
        return Failed(f"the protocol asks for {asked}, but {place}; {OWN_FILES}")

    def _play(self, moment: Moment) -> None:
        values = self._calibrate(raw := moment.raw | self.gauges.held)
        self.samples.append(sample := self.validator(moment.time, raw, values, {}))
        self.setpoints |= {name: control.setpoint for name, control in self._hands.items()}
        self._log.save(sample, raw, self.setpoints.values())
        try:
            self._interlocks.check(moment.time, values)
            if isinstance(heater := self._hands.get("power"), HandHeater):
                heater.watch(sample)
        except Tripped as trip:
            if moment is self._moments[-1]:
                raise
            if self._interlocks.would_trip(values):
                raise Failed(f"{trip}, but the recorded run went on; {OWN_FILES}") from None
        for order in moment.orders:
            self._log.note(
                *(("note", order.text) if order.action == "note" else ("action", str(order)))
            )
            if order.action in ("pause", "continue"):
                self.wants_pause = order.action == "pause"
        if moment.answer is not None:
            self._log.note("answer", moment.answer)
        placed = [
            n for n, value in self.setpoints.items() if n != "power" and not math.isnan(value)
        ]
        is_lost = any(math.isnan(moment.raw.get(name, 0.0)) for name in placed)
        if self.is_watching and (moment.is_blind or is_lost):
            raise Interrupted

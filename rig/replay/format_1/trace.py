"""A capture of format 1, as the readings of each sample and the commands between them."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from rig.acquisition.capture import Entry
from rig.config.bench import Bench
from rig.endings import Failed
from rig.people.orders import Order
from rig.replay.format_1.decoding import Call, Decoder
from rig.replay.player import Player
from rig.replay.tape import checked
from rig.stopping import StopRequest

_ACTS = {"switch_on": "on", "switch_off": "off", "prepare": "off", "move_to": "move"}


@dataclass
class Moment:
    time: float
    line: int
    collected: dict[str, tuple[int, int]]
    """How many commands and readings each instrument had finished since the sample before."""
    answer: str | None = None
    orders: list[Order] = field(default_factory=list)
    raw: dict[str, float] = field(default_factory=dict)
    moving: set[str] = field(default_factory=set)
    is_blind: bool = False
    """The run had lost sight of the bench, and so broke off its point."""


class Act(NamedTuple):
    after: int
    """The sample after which it was commanded."""
    kind: str
    value: float


class Trace:
    def __init__(self, bench: Bench, entries: Iterable[Entry]) -> None:
        self._bench = bench
        self.moments: list[Moment] = []
        self.acts: dict[str, list[Act]] = {name: [] for name in bench.controls}
        self.resolution = 0.0
        """The supply's, as a share of its full scale."""
        self._links: dict[str, list[Entry]] = {}
        for entry in entries:
            if "link" in entry:
                self._links.setdefault(entry["link"], []).append(checked(entry, entry["line"]))
            elif "order" in entry:
                self.moments[-1].orders.append(Order.checked(*entry["order"]))
            elif "answer" in entry:
                self.moments[-1].answer = str(entry["answer"])
            else:
                counts = {name: (int(a), int(b)) for name, (_, a, b) in entry["steps"].items()}
                self.moments.append(Moment(float(entry["sample"]), entry["line"], counts))

    def ended_by_itself(self) -> bool:
        """A stop comes between samples, and a kill leaves no shutdown."""
        entries = [entry for link in self._links.values() for entry in link]
        last, settings = self.moments[-1].line, self._bench.settings
        interval = settings.sample_interval / (settings.emulated.speed if settings.emulated else 1)
        shutdown = min((e["t"] for e in entries if e["line"] > last), default=math.inf)
        return bool(shutdown - max(e["t"] for e in entries if e["line"] < last) < interval / 4)

    def decode(self, stop: StopRequest) -> None:
        bench, lines = self._bench, [moment.line for moment in self.moments]
        if not lines:
            raise Failed("the capture holds no sample")
        if (names := self.moments[0].collected.keys()) != {i.name for x in bench.lines for i in x}:
            raise Failed(f"the capture is of other instruments: {', '.join(names)}")
        calls: dict[str, list[Call]] = {name: [] for name in names}
        for line in bench.lines:
            entries = self._links.get(line[0].name, [])
            players = [Player(i, bench.sockets(i.name), entries) for i in line]
            self.resolution = max(self.resolution, *(p.driver.resolution for p in players))
            for call in Decoder(bench, players, entries).calls(lines[-1]):
                stop.check()
                calls[call.instrument].append(call)
        for name, made in calls.items():
            self._deliver(name, made)
        for name, control in bench.controls.items():
            self.acts[name] = [
                Act(bisect_left(lines, call.first_line) - 1, _ACTS[call.name], sum(call.arguments))
                for call in calls.get(control.actuator, [])
                if call.name in (_ACTS if control.heats else ["move_to"])
            ]

    def _deliver(self, name: str, calls: list[Call]) -> None:
        """Gives each sample what it had of one instrument, and finds the run's breaks."""
        bench, (inputs, positions) = self._bench, self._bench.sockets(name)
        is_supply = any(heater.actuator == name for heater in bench.heaters)
        is_essential, is_polled = (
            name in bench.essential,
            any(c.name in ("read", "poll") for c in calls),
        )
        if (inputs or positions) and not is_polled:
            raise Failed(f"the capture has no readings of {name}")
        waiting = calls[::-1]
        readings: dict[str, float] | None = None
        heard_at = before = self.moments[0].time
        is_moving = has_failed = False
        for moment in self.moments:
            while waiting and waiting[-1].last_line < moment.line:
                call = waiting.pop()
                has_failed |= call.has_failed
                if call.name in ("read", "poll") and call.has_failed:
                    readings = None
                elif call.name == "read":
                    readings = dict(zip(inputs, call.result, strict=True))
                elif call.name == "poll":
                    readings = (readings or {}) | dict.fromkeys(positions, call.result[0])
                    is_moving = bool(call.result[1])
            if moment.collected[name][1] and (readings is not None or not is_polled):
                moment.raw |= readings or {}
                moment.moving |= {name} if is_moving else set()
                heard_at, readings = moment.time, None
            if any(moment.collected[name]):
                moment.is_blind, has_failed = moment.is_blind or (is_supply and has_failed), False
            moment.is_blind |= is_essential and moment.time - heard_at > bench.stale_after
            moment.is_blind |= moment.time - before > 2 * bench.stale_after
            before = moment.time

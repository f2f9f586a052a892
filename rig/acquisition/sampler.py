"""Reads every instrument on a schedule that does not drift."""

import math
from collections.abc import Callable

from analysis.run import Burst
from analysis.signals.repeated import repeats_warning
from analysis.units import show_duration
from rig.acquisition.hardware import Hardware
from rig.stopping import StopRequest

_ANSWER_SHARE = 0.8  # of the interval; a later answer goes into the next row
_WATCHED_FOR_REPEATS = 30.0  # s, in which the slowest module converts some fifty times
Readings = dict[str, float]


class Sampler:
    """`start` is the run's time now, which is not zero when a run is resumed."""

    def __init__(
        self, hardware: Hardware, stop: StopRequest, warn: Callable[[str], None], start: float = 0.0
    ) -> None:
        self.interval = hardware.bench.settings.sample_interval
        self._hardware, self._clock = hardware, hardware.clock
        self._stations = list(hardware.stations.values())
        self._fast = [station for station in self._stations if station.config.fast_rate]
        self._first_bursts: dict[str, list[Burst] | None] = {}
        self._stop, self._warn = stop, warn
        self._origin = self._clock.now() - start
        self._slot = math.ceil(start / self.interval) - 1

    def now(self) -> float:
        return self._clock.now() - self._origin

    def next(self, is_urgent: Callable[[Readings], bool]) -> tuple[float, Readings]:
        self._hardware.before_sample()
        self._await_slot()
        return self.now(), self.read(_ANSWER_SHARE * self.interval, is_urgent)

    def read(self, timeout: float, is_urgent: Callable[[Readings], bool]) -> Readings:
        """What arrives within `timeout`, or less if part of it is already urgent.

        An instrument that is late or at fault is not waited for.
        """
        clock, raw = self._clock, Readings()
        deadline = (now := clock.now()) + timeout
        for station in [station for station in self._stations if station.request(now)]:
            while station.poll and (left := deadline - clock.now()) > 1e-9:
                if station.poll.wait(min(left, clock.nap) / clock.speed):
                    break
                self._look_up()
                self._collect(raw)
                if is_urgent(raw):
                    return raw
        self._collect(raw)
        return raw

    def take_bursts(self) -> list[Burst]:
        bursts: list[Burst] = []
        for station in self._fast:
            bursts, station.bursts = bursts + station.bursts, []
        for burst in bursts:
            self._look_for_repeats(burst)
        return bursts

    def _look_for_repeats(self, burst: Burst) -> None:
        """Only a channel's first readings are kept for that."""
        if (first := self._first_bursts.setdefault(burst.channel, [])) is None:
            return
        first.append(burst)
        if warning := repeats_warning(first):
            self._warn(warning)
        if warning or sum(b.values.size / b.rate for b in first) > _WATCHED_FOR_REPEATS:
            self._first_bursts[burst.channel] = None

    def ignore_stops(self) -> None:
        self._stop = StopRequest()

    def _collect(self, raw: Readings) -> None:
        for station in self._stations:
            station.collect(raw)

    def _await_slot(self) -> None:
        self._slot += 1
        self._look_up()
        while (left := self._slot * self.interval - self.now()) > 1e-9:
            self._clock.sleep(min(left, self._clock.nap))
            self._look_up()
        if (missed := math.floor(-left / self.interval + 0.5)) > 0:
            self._slot += missed
            self._warn(
                f"the PC did not keep up with a sample every {show_duration(self.interval)}, "
                "so some were not taken"
            )

    def _look_up(self) -> None:
        self._hardware.beat()
        self._stop.check()

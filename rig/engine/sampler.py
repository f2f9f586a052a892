"""Reads every instrument on a schedule that does not drift, and calibrates what they give."""

import math
from collections.abc import Callable
from typing import NamedTuple

from analysis.channels import by_role
from analysis.conversion import Curve
from analysis.units import show, show_duration
from rig.config.bench import Bench
from rig.engine.hardware import Hardware
from rig.engine.stopping import StopRequest

_NAP = 0.05  # real seconds: how long a stop request may go unseen
_ANSWER_SHARE = 0.8  # of the interval; a later answer goes into the next row


class Sample(NamedTuple):
    time: float
    raw: dict[str, float]
    """Only of the instruments that answered."""
    values: dict[str, float]
    roles: dict[str, float]
    """The mean of each role's latest readings; NaN where none is recent."""


class Sampler:
    def __init__(
        self, bench: Bench, hardware: Hardware, stop: StopRequest, warn: Callable[[str], None]
    ) -> None:
        self.interval = bench.settings.sample_interval
        self.stale_after = max(2.5 * self.interval, 5.0)
        self._clock, self._stations = hardware.clock, list(hardware.stations.values())
        self._stop, self._warn = stop, warn
        self._origin, self._slot = self._clock.now(), -1
        self._roles = by_role(bench.channel_list)
        self._latest: dict[str, tuple[float, float]] = {}
        self._recipes = [
            (name, bool(c.instrument), c.constant, c.channel.factors, c.conversions)
            for name, c in bench.channels.items()
        ]
        self._tables = {
            config.channel: config.calibration
            for config in bench.channels.values()
            if isinstance(config.calibration, Curve)
        }

    def now(self) -> float:
        return self._clock.now() - self._origin

    def next(self) -> Sample:
        self._await_slot()
        return self.read(_ANSWER_SHARE * self.interval)

    def read(self, patience: float) -> Sample:
        """A sample now, of the instruments that answer within `patience`."""
        time = self.now()
        # An instrument that is already late is not waited for again.
        asked = [station for station in self._stations if station.poll is None]
        for station in asked:
            station.request()
        for station in asked:
            while station.poll and not station.poll.done:
                left = self._clock.real(time + patience - self.now())
                if left <= 0:
                    break
                station.poll.wait(min(left, _NAP))
                self._stop.check()
        raw: dict[str, float] = {}
        for station in self._stations:
            station.collect(raw)
        values = self._calibrated(raw)
        return Sample(time, raw, values, self._role_means(time, values))

    def _await_slot(self) -> None:
        self._slot += 1
        missed = math.floor(self.now() / self.interval - self._slot + 0.5)
        if missed > 0:
            self._slot += missed
            self._warn(
                f"the bench did not keep up with a sample every {show_duration(self.interval)}, "
                "so some were not taken"
            )
        self._stop.check()
        while (left := self._slot * self.interval - self.now()) > 1e-9:
            real = self._clock.real(left)
            self._clock.sleep(left if real <= _NAP else left * _NAP / real)
            self._stop.check()

    def _calibrated(self, raw: dict[str, float]) -> dict[str, float]:
        values: dict[str, float] = {}
        for name, is_read, constant, factors, conversions in self._recipes:
            value = raw.get(name, math.nan) if is_read else constant
            for factor in factors:
                value *= values[factor]
            for convert in conversions:
                value = convert(value)
            values[name] = value
        for channel, table in self._tables.items():
            low, high = min(table.outputs), max(table.outputs)
            if values[channel.name] < low or values[channel.name] > high:
                self._warn(
                    f"{channel.name} went outside its calibration table, {show(low, channel.kind)} "
                    f"to {show(high, channel.kind)}, where the table's last slope was continued"
                )
        return values

    def _role_means(self, time: float, values: dict[str, float]) -> dict[str, float]:
        means, latest, oldest = {}, self._latest, time - self.stale_after
        for role, names in self._roles.items():
            total, count = 0.0, 0
            for name in names:
                value = values[name]
                if value == value:
                    latest[name] = (time, value)
                elif name in latest and latest[name][0] >= oldest:
                    value = latest[name][1]
                else:
                    continue
                total, count = total + value, count + 1
            means[role] = total / count if count else math.nan
        return means

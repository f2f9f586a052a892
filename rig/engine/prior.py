"""What an earlier run teaches of a bench: its response to power, and the time that points take."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.channels import Channel, by_role
from analysis.errors import InputError
from analysis.results import settling
from analysis.run import Point, RunData
from analysis.signals.response import ResponseEstimator
from analysis.signals.watched import role_series
from protocols.common import BenchCapabilities
from protocols.plan import conditions
from protocols.timing import DurationEstimator
from rig.storage import runfile

_MOST_POINTS = 12
_ROLES = ("evaporator", "condenser", "heater_power", "coolant_in", "ambient")


class Prior(NamedTuple):
    response: ResponseEstimator
    timing: DurationEstimator
    source: str = ""
    simulated: bool = False
    channels: frozenset[str] = frozenset()

    @classmethod
    def blank(cls, capabilities: BenchCapabilities) -> "Prior":
        response = ResponseEstimator(capabilities.controls["power"].high)
        return cls(response, DurationEstimator(capabilities, response))

    @classmethod
    def of(cls, run: RunData, capabilities: BenchCapabilities) -> "Prior":
        names = frozenset(channel.name for channel in run.header.channels if channel.role)
        prior = cls(*cls.blank(capabilities)[:2], run.source, run.header.simulated, names)
        points = [p for p in run.points if p.status in ("steady", "unsettled")][-_MOST_POINTS:]
        for before, point in zip([*points[:1], *points], points, strict=False):
            prior._go_through(
                run, point, conditions(before.setpoints) != conditions(point.setpoints)
            )
        prior.response.begin_again()
        return prior

    @classmethod
    def from_file(cls, path: Path, capabilities: BenchCapabilities, is_simulated: bool) -> "Prior":
        """`is_simulated` is of the bench that is to use it."""
        if "power" not in capabilities.controls:
            raise InputError("--learn-from needs a bench with a `power` control; leave it out")
        run = runfile.load(path)
        if run.header.simulated and not is_simulated:
            raise InputError(f"{path}: is simulated; learn from a run of the real bench")
        has_roles = {"evaporator", "heater_power"} <= by_role(run.header.channels).keys()
        prior = cls.of(run, capabilities) if has_roles and run.is_time_series else None
        if not (prior and prior.timing.time_constant):
            raise InputError(
                f"{path}: has no point that settled after a step of measured power, which warmed "
                "the evaporator by 1 K or more; learn from a run that has one"
            )
        return prior

    def warnings(self, channels: Iterable[Channel]) -> list[str]:
        if self.channels == {channel.name for channel in channels if channel.role}:
            return []
        return [f"{self.source} has other channels; learn only from a run of this same bench"]

    def _go_through(self, run: RunData, point: Point, is_elsewhere: bool) -> None:
        assert point.window
        rows = run.rows((point.began, point.window[1]))
        roles = {role: s.tolist() for role, s in role_series(run, rows).items() if role in _ROLES}
        times = run.time[rows]
        set_to = run.setpoints.get("power", np.full(run.time.size, np.nan))[rows]
        # Until the moves are done, the power stays as it was or is lowered.
        is_moving = np.zeros(times.size, bool)
        for name in point.setpoints.keys() & run.samples.keys() - {"power"}:
            place = run.samples[name][rows]
            is_moving |= np.abs(place - place[-1]) > 0.05 * abs(place[0] - place[-1]) + 1e-3
        arrival = min(int(np.argmin(is_moving)) if is_elsewhere else 0, times.size - 1)
        for row, (time, power) in enumerate(zip(times.tolist(), set_to.tolist(), strict=True)):
            self.response.add(time, {role: values[row] for role, values in roles.items()}, power)
            if row == arrival:
                self.response.begin_point(is_elsewhere)
        shown = settling.response_of(run, point)
        self.response.end_point(shown)
        is_timed = run.header.origin != "import" and point.rule == "settling"
        self.timing.learn(point, shown, is_timed and not point.is_accepted_by_hand)

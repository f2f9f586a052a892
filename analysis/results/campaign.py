"""Compares many runs. Only running sums are kept, by specimen, tilt and power."""

import math
from collections import Counter
from dataclasses import dataclass, field

from analysis.devices.base import Device
from analysis.results import records
from analysis.results.fit import fit_wick_factor
from analysis.results.whole_run import Results
from analysis.sheet import Record, Sheet
from analysis.uncertainty import Estimate

_MOST_WARNINGS = 200


@dataclass(frozen=True)
class Digest:
    """What a campaign needs of one run."""

    name: str
    specimen: Record
    points: list[Record]
    wick_factor: Estimate | None
    warnings: list[str]
    simulated: bool
    kind: type[Device] = Device


def digest(results: Results, name: str) -> Digest:
    specimen = results.specimen
    facts: Record = {
        "specimen": results.run.header.name,
        "fluid": None,
        "charge_g": None,
        "build": None,
    }
    if specimen:
        facts = {
            "specimen": specimen.name,
            "fluid": specimen.fluid,
            "charge_g": specimen.charge and round(1000 * specimen.charge, 9),
            # Two pipes may have been given one name.
            "build": specimen.model_dump_json(exclude={"model"}),
        }
    shown = {key: value for key, value in facts.items() if key != "build"}
    points = [record | shown | {"file": name} for record in records.as_json(results)["points"]]
    fit = results.fit.wick_factor if results.fit else None
    return Digest(
        name,
        facts,
        points,
        fit,
        results.warnings,
        results.simulated,
        type(results.device) if results.device else Device,
    )


@dataclass
class Cell:
    """The steady points of one specimen at one tilt and power."""

    count: int = 0
    resistance: float = 0.0
    heat: float = 0.0
    resistance_u95: float = 0.0
    heat_u95: float = 0.0
    squares: float = 0.0

    def add(self, point: Record) -> None:
        """Uncertainties are averaged, not shrunk, since repeats on one bench share its errors."""
        self.count += 1
        before = self.resistance
        for name, key in (("resistance", "resistance_K_per_W"), ("heat", "heat_W")):
            for suffix in ("", "_u95"):
                mean = getattr(self, name + suffix)
                setattr(
                    self, name + suffix, mean + ((point[key + suffix] or 0.0) - mean) / self.count
                )
        self.squares += (point["resistance_K_per_W"] - before) * (
            point["resistance_K_per_W"] - self.resistance
        )


@dataclass
class Group:
    """The runs of one specimen, at one setting of any controls besides tilt and power."""

    facts: Record
    label: str
    runs: int = 0
    statuses: Counter[str] = field(default_factory=Counter)
    cells: dict[tuple[float | None, float], Cell] = field(default_factory=dict)
    factors: list[Estimate] = field(default_factory=list)

    @property
    def tilts(self) -> list[float]:
        return sorted({tilt for tilt, _ in self.cells if tilt is not None})

    def at(self, tilt: float | None) -> dict[float, Cell]:
        return {
            power: self.cells[tilt, power]
            for power in sorted(p for t, p in self.cells if t == tilt)
        }

    @property
    def best(self) -> tuple[float | None, float] | None:
        """The tilt with the least resistance at the highest power that was steady."""
        most = max((power for _, power in self.cells), default=None)
        rivals = [place for place in self.cells if place[1] == most]
        return min(rivals, key=lambda place: self.cells[place].resistance, default=None)

    @property
    def as_good(self) -> list[float]:
        """The tilts that cannot be told from the best, by its uncertainty."""
        if (best := self.best) is None:
            return []
        reach = self.cells[best].resistance + self.cells[best].resistance_u95
        return [
            t for t in self.tilts if (c := self.cells.get((t, best[1]))) and c.resistance <= reach
        ]

    @property
    def repeatability(self) -> float | None:
        """The pooled relative standard deviation of R between repeats of a point."""
        dof = sum(cell.count - 1 for cell in self.cells.values())
        squares = sum(cell.squares / cell.resistance**2 for cell in self.cells.values())
        return math.sqrt(max(squares, 0.0) / dof) if dof else None

    @property
    def wick_factor(self) -> Estimate | None:
        return fit_wick_factor(self.factors).wick_factor if self.factors else None

    def record(self) -> Record:
        best = self.best
        cell = self.cells[best] if best else None
        return {
            **{key: value for key, value in self.facts.items() if key != "build"},
            "runs": self.runs,
            "points": dict(self.statuses),
            "best_tilt_deg": best and best[0],
            "as_good_tilts_deg": self.as_good,
            "best_power_W": best and best[1],
            "best_resistance_K_per_W": cell and cell.resistance,
            "best_resistance_K_per_W_u95": cell and (cell.resistance_u95 or None),
            "repeatability": self.repeatability,
            **records.measured("wick_factor", self.wick_factor),
        }


def _other_settings(point: Record) -> str:
    """Points are repeats only if these are alike too."""
    settings = [
        f"{key.removeprefix('set_')} {value:g}"
        for key, value in point.items()
        if key.startswith("set_") and key not in ("set_tilt_deg", "set_power_W")
    ]
    return ", ".join(settings + ["going down"] * (point.get("direction") == "down"))


def _place(point: Record) -> tuple[float | None, float]:
    tilt = point.get("set_tilt_deg", point["tilt_deg"] and float(round(point["tilt_deg"])))
    power, asked = point["power_W"] or point["heat_W"], point.get("set_power_W") or 0.0
    # Under a thermostat, what was asked for is only a cap.
    return tilt, asked if abs(asked - power) < 0.03 * asked else float(f"{power:.2g}")


class Campaign:
    def __init__(self) -> None:
        self.groups: dict[object, Group] = {}
        self.failures: list[str] = []
        self.simulated, self.runs = False, 0
        self._factors: dict[object, list[Estimate]] = {}
        self._warned: dict[str, tuple[str, int]] = {}
        self._unlisted = 0
        self._pooled: dict[type[Device], list[Record]] = {}

    @property
    def sheets(self) -> list[Sheet]:
        """What each kind of device makes of all its specimens together."""
        return [kind.assess(points) for kind, points in self._pooled.items()]

    def add(self, run: Digest) -> None:
        specimen, met = (run.simulated, *run.specimen.values()), set()
        self.simulated |= run.simulated
        self.runs += 1
        factors = self._factors.setdefault(specimen, [])
        factors += [run.wick_factor] if run.wick_factor else []
        for point in run.points or [{}]:
            # An exchanger's settings are compared by its own figures, and its power is only a trim.
            setting = "" if run.kind.roles else _other_settings(point)
            if (key := (specimen, setting)) not in self.groups:
                facts = run.specimen | {"simulated": run.simulated, "setting": setting or None}
                self.groups[key] = Group(facts, self._label(run, setting), factors=factors)
            group = self.groups[key]
            group.runs += key not in met
            met.add(key)
            group.statuses.update([point["status"]] if point else [])
            if point.get("status") != "steady":
                continue
            if run.kind.pooled:
                pooled = {name: point.get(name) for name in (*run.kind.pooled, "specimen")}
                self._pooled.setdefault(run.kind, []).append(pooled)
            if not run.kind.roles and (point["resistance_K_per_W"] or 0) > 0:
                group.cells.setdefault(_place(point), Cell()).add(point)
        for warning in run.warnings:
            if warning in self._warned or len(self._warned) < _MOST_WARNINGS:
                first, count = self._warned.get(warning, (run.name, 0))
                self._warned[warning] = (first, count + 1)
            else:
                self._unlisted += 1

    def _label(self, run: Digest, setting: str) -> str:
        facts = run.specimen
        parts = [
            facts["specimen"],
            facts["fluid"],
            facts["charge_g"] and f"{facts['charge_g']:g} g",
            setting,
        ]
        label = ", ".join(filter(None, parts))
        taken = sum(
            group.label == label or group.label.startswith(f"{label} (")
            for group in self.groups.values()
        )
        return f"{label} ({taken + 1})" if taken else label

    @property
    def warnings(self) -> list[str]:
        lines = [
            f"{first}{f' and {count - 1} more' * (count > 1)}: {warning}"
            for warning, (first, count) in self._warned.items()
        ]
        return lines + [f"{self._unlisted} further warnings are not listed"] * bool(self._unlisted)

    def as_json(self) -> Record:
        """`fit` is of the one specimen, if there is only one."""
        only = next(iter(self.groups.values())).wick_factor if len(self._factors) == 1 else None
        return {
            "fit": records.measured("wick_factor", only),
            "specimens": [group.record() for group in self.groups.values()],
            "devices": [sheet.record for sheet in self.sheets],
            "warnings": self.warnings,
            "failures": self.failures,
            "simulated": self.simulated,
        }

"""Compares many runs. Only running sums are kept, by specimen, tilt and power."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath

from analysis.devices.base import Device
from analysis.errors import InputError, choose, normalise
from analysis.results import records
from analysis.results.curves import Curves
from analysis.results.effects_fit import EffectsFit, Observation, fit_effects
from analysis.results.fit import fit_wick_factor
from analysis.results.whole_run import Results, named_effects
from analysis.sheet import Record, Sheet
from analysis.uncertainty import Estimate

_MOST_WARNINGS, _MOST_OBSERVATIONS, _MOST_METHODS = 200, 500, 16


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
    observations: list[Observation] = field(default_factory=list)
    effects: list[str] | None = None
    methods: list[tuple[str, str]] = field(default_factory=list)


def digest(results: Results, name: str) -> Digest:
    specimen, header = results.specimen, results.run.header
    # Logs that share a map, and have only their files' names, are of one pipe.
    is_unnamed = "map" in header.configs and header.name in (
        PurePath(s).stem for s in header.sources
    )
    facts: Record = {
        "specimen": header.configs["map"].file_name if is_unnamed else header.name,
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
        results.observations,
        named_effects(specimen),
    )


@dataclass
class Pool:
    """What is fitted together, from all the runs of one specimen."""

    named: list[str] | None
    factors: list[Estimate] = field(default_factory=list)
    observations: list[Observation] = field(default_factory=list)

    @cached_property
    def effects(self) -> EffectsFit | None:
        is_few = 0 < len(self.observations) < _MOST_OBSERVATIONS
        return fit_effects(self.observations, self.named) if is_few else None

    @property
    def wick_factor(self) -> Estimate | None:
        if self.effects:
            return self.effects.fit.wick_factor
        return fit_wick_factor(self.factors).wick_factor if self.factors else None

    def record(self) -> Record:
        found = self.effects
        more = {**found.record(), "leave_one_out_error": found.error} if found else {}
        return records.measured("wick_factor", self.wick_factor) | more


@dataclass
class Group:
    """The runs of one specimen, at one setting of any controls besides tilt and power."""

    facts: Record
    label: str
    pool: Pool
    runs: int = 0
    statuses: Counter[str] = field(default_factory=Counter)
    steady: Curves = field(default_factory=Curves)
    unsettled: Curves = field(default_factory=Curves)

    def record(self) -> Record:
        return {
            **{key: value for key, value in self.facts.items() if key != "build"},
            "runs": self.runs,
            "points": dict(self.statuses),
            **self.steady.record(),
            **self.pool.record(),
        }


def _swept_with_power(points: list[Record]) -> set[str]:
    powers = [point.get("set_power_W") for point in points]
    keys = (key for key in points[0] if key.endswith("_W")) if len(set(powers)) > 1 else ()
    return {key for key in keys if [point.get(key) for point in points] == powers}


def _other_settings(point: Record, with_power: set[str]) -> str:
    """Points are repeats only if these are alike too."""
    settings = [
        f"{key.removeprefix('set_')} {'as power' if key in with_power else f'{value:g}'}"
        for key, value in point.items()
        if key.startswith("set_") and key not in ("set_tilt_deg", "set_power_W")
    ]
    return ", ".join(settings + (["going down"] if point.get("direction") == "down" else []))


def _column_for(given: str, cells: Record) -> str:
    """A control's name will do for the column of its setpoint."""
    own = (
        key for key in cells if key.startswith(f"set_{normalise(given)}_") and given not in cells
    )
    return next(own, given)


class CampaignResults:
    def __init__(self, group_by: Sequence[str] = ()) -> None:
        self._group_by = group_by
        self.groups: dict[object, Group] = {}
        self.failures: list[str] = []
        self.methods: dict[str, list[tuple[str, str]]] = {}
        """The methods of each specimen's first run."""
        self.simulated, self.runs = False, 0
        self._pools: dict[object, Pool] = {}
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
        if specimen not in self._pools and len(self.methods) < _MOST_METHODS:
            self.methods[run.name] = run.methods
        pool = self._pools.setdefault(specimen, Pool(run.effects))
        pool.factors += [run.wick_factor] if run.wick_factor else []
        pool.observations += run.observations[: max(_MOST_OBSERVATIONS - len(pool.observations), 0)]
        with_power = _swept_with_power(run.points)
        for point in run.points or [{}]:
            # An exchanger's settings are compared by its own figures, and its power is only a trim.
            setting = "" if run.kind.roles else _other_settings(point, with_power)
            setting = ", ".join(filter(None, [setting, *self._named_settings(point, run.name)]))
            if (key := (specimen, setting)) not in self.groups:
                facts = run.specimen | {"simulated": run.simulated, "setting": setting or None}
                self.groups[key] = Group(facts, self._label(run, setting), pool)
            group = self.groups[key]
            group.runs += key not in met
            met.add(key)
            group.statuses.update([point["status"]] if point else [])
            if point.get("status") == "dry_out":
                group.steady.dried.add(point.get("set_tilt_deg"))
            if point.get("status") not in ("steady", "unsettled"):
                continue
            if run.kind.pooled and point["status"] == "steady":
                pooled = {name: point.get(name) for name in (*run.kind.pooled, "specimen")}
                self._pooled.setdefault(run.kind, []).append(pooled)
            if not run.kind.roles and (point["resistance_K_per_W"] or 0) > 0:
                (group.steady if point["status"] == "steady" else group.unsettled).add(point)
        for warning in run.warnings:
            if warning in self._warned or len(self._warned) < _MOST_WARNINGS:
                first, count = self._warned.get(warning, (run.name, 0))
                self._warned[warning] = (first, count + 1)
            else:
                self._unlisted += 1

    def _named_settings(self, point: Record, source: str) -> list[str]:
        cells = records.flat(point) | point.get("labels", {}) if point and self._group_by else {}
        try:
            keys = [
                choose(_column_for(given, cells), cells, f"column of {source}")
                for given in self._group_by
                if cells
            ]
        except InputError as error:
            raise InputError(f"--group-by: {error}") from None
        return [f"{k} {v:.3g}" if isinstance(v := cells[k], float) else f"{k} {v}" for k in keys]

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
            f"{first}{f' and {count - 1} more' if count > 1 else ''}: {warning}"
            for warning, (first, count) in self._warned.items()
        ]
        if self._unlisted:
            lines.append(f"{self._unlisted} further warnings are not listed")
        return lines

    def as_json(self) -> Record:
        """`fit` is of the one specimen, if there is only one."""
        only = next(iter(self._pools.values())) if len(self._pools) == 1 else Pool([])
        return {
            "fit": only.record(),
            "specimens": [group.record() for group in self.groups.values()],
            "devices": [sheet.record for sheet in self.sheets],
            "warnings": self.warnings,
            "failures": self.failures,
            "simulated": self.simulated,
        }

"""One specimen in a campaign, with its points, and those sorted by their settings."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from analysis.results import factors
from analysis.results.curves import Curves
from analysis.results.digest import Digest
from analysis.results.factors import DIRECTION, GROUP, POWER, TILT, Factor
from analysis.results.pooled_fit import PooledFit
from analysis.results.table import Row, by_run
from analysis.sheet import Record


def with_status(rows: Sequence[Row], *statuses: str) -> list[Row]:
    return [row for row in rows if row["status"] in statuses]


class Subject:
    def __init__(self, first: Digest) -> None:
        self.facts, self.build, self.sizes = first.specimen, first.build, first.sizes
        self.kind, self.fit, self.methods = first.kind, PooledFit(first), first.methods
        self.own_columns, self.controls = first.own_columns, dict(first.controls)
        self.first_file, self.files = first.name, 0
        self.telling: list[str] = []
        """What tells it from its namesakes."""
        self.sensors: dict[tuple[str, str, str], None] = {}
        self.rows: list[Row] = []
        self.limits: list[Record] = []
        self.tags: defaultdict[str, set[object]] = defaultdict(set)
        """A few of the values that each tag has."""

    @property
    def label(self) -> str:
        facts = map(self.facts.get, ("specimen", "fluid", "fill"))
        return ", ".join(filter(None, [*facts, *self.telling]))

    def add(self, run: Digest, rows: list[Row]) -> None:
        self.rows += rows
        self.controls |= run.controls
        self.sensors |= dict.fromkeys(run.sensors)
        self.own_columns = list({c.key: c for c in self.own_columns + run.own_columns}.values())
        self.limits += run.findings["limits"]
        self.files += 1
        self.fit.add(run)
        for name, value in (tag for point in run.points for tag in point["tags"].items()):
            self.tags[name] |= {value} if len(self.tags[name]) < 2 else set()

    @cached_property
    def _others(self) -> list[Factor]:
        others = (name for name in self.controls if name not in ("power", "tilt"))
        return [factors.control(name, self.controls[name]) for name in others]

    @cached_property
    def with_power(self) -> list[Factor]:
        """The controls that move with the power, as under `power and second`, which is one axis."""
        powers = [row.get(POWER.set_key) for row in self.rows]
        varied = self._others if len(set(powers)) > 1 else []
        return [factor for factor in varied if list(map(factor.value, self.rows)) == powers]

    @cached_property
    def settings(self) -> list[Factor]:
        """The controls besides those, the power and the tilt."""
        return [factor for factor in self._others if factor not in self.with_power]

    @cached_property
    def groups(self) -> list["Group"]:
        """Points are repeats only if their other settings are alike too.

        An exchanger's settings are compared by its own figures, and its power is only a trim."""
        found, is_exchanger = defaultdict(list), bool(self.kind.roles)
        for row in self.rows:
            levels = tuple((f, v) for f in self.settings if (v := f.value(row)) is not None)
            down = "going down" if DIRECTION.value(row) == "down" else None
            found[*(((), None) if is_exchanger else (levels, down)), row.get(GROUP)].append(row)
        groups = [Group(self, *key, rows) for key, rows in found.items()]
        return groups or [Group(self, (), None, None, [])]


@dataclass
class Group:
    """A specimen's points at one setting of any controls besides tilt and power."""

    subject: Subject
    levels: tuple[tuple[Factor, factors.Level], ...]
    direction: str | None
    grouped_by: str | None
    rows: list[Row]

    @property
    def setting(self) -> str:
        levels = (f"{f.column.name} {f.label(level)}" for f, level in self.levels)
        return ", ".join(filter(None, [*levels, self.direction, self.grouped_by]))

    @property
    def label(self) -> str:
        return ", ".join(filter(None, [self.subject.label, self.setting]))

    @cached_property
    def curves(self) -> Curves:
        return Curves([] if self.subject.kind.roles else with_status(self.rows, "steady"))

    @cached_property
    def record(self) -> Record:
        subject, dried = self.subject, TILT.split(with_status(self.rows, "dry_out"))
        first = self.rows[0] if self.rows and not subject.kind.roles else {}
        keys = (k for k in first if k.startswith("set_") and k not in (POWER.set_key, TILT.set_key))
        with_power = {factor.set_key for factor in subject.with_power}
        levels = (
            f"{k[4:]} {'as power' if k in with_power else format(first[k], 'g')}" for k in keys
        )
        return {
            **subject.facts,
            "setting": ", ".join(filter(None, [*levels, self.direction, self.grouped_by])) or None,
            "runs": len(by_run(self.rows)) or subject.files,
            "points": dict(Counter(row["status"] for row in self.rows)),
            **self.curves.record(dried),
            **{key: value for key, value in subject.fit.record().items() if key != "points"},
        }

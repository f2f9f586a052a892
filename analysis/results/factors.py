"""What may differ between points: the power, the tilt, another control, or the direction."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from analysis import units
from analysis.columns import Column, column_name, with_unit
from analysis.results.table import Row
from analysis.where import SAME_POWER, SAME_TILT

HELD = " held"
"""The key that is true where a temperature was set, and the power was whatever that took."""
GROUP = " group"
"""The key of a point's values in the columns that the user groups by."""
Level = float | str | None


@dataclass(frozen=True)
class Factor:
    column: Column
    set_key: str
    """The key of what it was set to."""
    measured_keys: tuple[str, ...] = ()
    """The first of these that a row has stands in, if nothing was set."""
    near: Callable[[float], float] = lambda value: 0.0
    """How far measured values may be apart, and still be one level."""
    nominal: Callable[[float], float] = float
    """Rounds such a level to what was meant."""

    def value(self, row: Row) -> Level:
        found = (row.get(key) for key in (self.set_key, *self.measured_keys))
        return next((value for value in found if value is not None), None)

    def split(self, rows: Iterable[Row]) -> dict[Level, list[Row]]:
        """The rows at each level, in rising order."""
        levels: defaultdict[Level, list[Row]] = defaultdict(list)
        measured: list[tuple[float, Row]] = []
        for row in rows:
            if isinstance(value := self.value(row), float) and row.get(self.set_key) is None:
                measured.append((value, row))
            else:
                levels[value].append(row)
        chosen = [level for level in levels if isinstance(level, float)]
        for mean, members in self._clusters(measured):
            known = (level for level in chosen if abs(level - mean) <= self.near(mean))
            levels[next(known, self.nominal(mean))] += members
        return {level: levels[level] for level in sorted(levels, key=rising)}

    def _clusters(self, measured: list[tuple[float, Row]]) -> list[tuple[float, list[Row]]]:
        clusters: list[list[tuple[float, Row]]] = []
        for value, row in sorted(measured, key=lambda each: each[0]):
            if not clusters or value - clusters[-1][0][0] > self.near(value):
                clusters.append([])
            clusters[-1].append((value, row))
        return [(fmean(v for v, _ in each), [row for _, row in each]) for each in clusters]

    def label(self, level: Level) -> str:
        if isinstance(level, float):
            return with_unit(level, self.column.unit)
        return "not given" if level is None else level


def rising(level: Level) -> tuple[int, float | str]:
    return (0, level) if isinstance(level, float) else (1 + (level is None), level or "")


POWER = Factor(
    Column("power", "Heater power", "W"),
    "set_power_W",
    ("power_W", "heat_W"),
    lambda power: SAME_POWER * abs(power),
    lambda power: float(f"{power:.3g}"),
)
TILT = Factor(
    Column("tilt", "Tilt", "deg"),
    "set_tilt_deg",
    ("tilt_deg",),
    lambda tilt: SAME_TILT,
    lambda tilt: round(2 * tilt) / 2 + 0.0,
)
DIRECTION = Factor(Column("direction", "Going"), "direction")
GROUPED = Factor(Column("group", "Group"), GROUP)


def control(name: str, kind: str) -> Factor:
    title = name.replace("_", " ").capitalize()
    return Factor(Column(name, title, units.display_unit(kind)), column_name(f"set_{name}", kind))


def series(rows: Sequence[Row], factors: Iterable[Factor]) -> dict[str, list[Row]]:
    """The rows at each combination of levels, by its label."""
    found = {"": list(rows)}
    for factor in factors:
        if list(levels := factor.split(rows)) == [None]:
            continue
        place = {id(row): level for level, members in levels.items() for row in members}
        found = {
            ", ".join(filter(None, (before, factor.label(level)))): members
            for before, some in found.items()
            for level in levels
            if (members := [row for row in some if place[id(row)] == level])
        }
    return found

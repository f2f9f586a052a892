"""A foreign file's table, in the file's own units."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.errors import InputError
from analysis.run import Series

Texts = NDArray[np.object_]
MOST_COLUMNS = 2000
_UNIT = re.compile(r"(?P<name>.*?)\s*(?:\((?P<round>[^()]*)\)|\[(?P<square>[^\[\]]*)\])")
_OVERLOAD, _UNPLUGGED = 9e36, -127.0  # the last is a DS18B20's
_MARKER_NUMBERS = [
    999,
    999.9,
    999.99,
    9999,
    9999.9,
    9999.99,
    99999,
    99999.9,
    888888,
    999999,
    9999999,
    99999999,
    999999999,
    3276.7,
    3276.8,
    32767,
    32768,
]


@dataclass
class TableColumn:
    number: int
    header: str
    unit: str
    values: Series
    """NaN where a cell is blank, a marker or text."""
    texts: Texts | None = None
    """The cells of a column that is not of numbers."""
    warning: str = ""
    """What to tell whoever uses this column."""
    hint: str = ""
    """A word in its name that may be its unit."""
    bare: str = ""
    """The column's name without a unit that was in no bracket at the end."""
    doubt: str = ""
    """Why its header is likely to be another column's."""
    name: str = field(init=False)

    def __post_init__(self) -> None:
        self.name = self.header = " ".join((self.header.lstrip("#") or self.header).split())
        self.unit = "" if self.unit == "-" else self.unit
        if match := _UNIT.fullmatch(self.header.replace("（", "(").replace("）", ")")):
            self.name = match["name"]
            self.unit = self.unit or (match["round"] or match["square"] or "").strip()

    def __str__(self) -> str:
        return f'"{self.header}"' if self.header else f"column {self.number}"

    def blank_markers(self) -> None:
        """Overloads; and a row of nines, or the like, that is far beyond every other value."""
        low, high = (ends.reduce(self.values, initial=0.0) for ends in (np.fmin, np.fmax))
        if low == _UNPLUGGED and not ((self.values < -60) & (self.values != low)).any():
            self.warning = f"{self} has readings of {low:g}, taken for an unplugged sensor"
            self.values = np.where(self.values == low, np.nan, self.values)
        if max(-low, high) < _MARKER_NUMBERS[0]:
            return
        size = np.abs(self.values)
        is_overload, is_round = size >= _OVERLOAD, np.isin(size, _MARKER_NUMBERS)
        others = np.fmax.reduce(size[~(is_overload | is_round)], initial=0.0)
        is_marker = is_round & (size > 3 * others)
        if is_marker.any():
            marker = self.values[is_marker.argmax()]
            self.warning = (
                f"{self} has {is_marker.sum()} values such as {marker:g}, taken for no reading"
            )
        self.values = np.where(is_overload | is_marker, np.nan, self.values)


@dataclass
class Table:
    path: Path
    columns: list[TableColumn]
    lines: NDArray[np.intp]
    """The line of the file on which each row stands."""
    layout: str
    """What was understood of the file, in words."""
    interval: float | None = None
    """Between rows, where the file states it."""
    start: float | None = None
    """The start, in seconds since 1970 by the logger's own clock, where the file states it."""
    warnings: list[str] = field(default_factory=list)

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}:{self.lines[row]}: {message}")

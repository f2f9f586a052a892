"""Finds the table in lines of text: its separator, its first row, and what its columns hold."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from analysis import units
from rig.tabular.cells import BLANK, NUMBER, TIME, WORD, kind_of

# Rarer ones first, since commas and spaces also occur inside cells.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_JUDGED_CELLS = 40
_INTERVAL = re.compile(
    r"(?:interval+[eo]?|period|sampling|delta_[xt]|time step|"
    r"間隔)\W*?(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)[\s,;\"]*([a-z]*)",
    re.IGNORECASE,
)
_RATE = re.compile(
    r"(?:rate|frequency|sampling)\W*?(\d+(?:[.,]\d+)?)[\s,;\"]*(?:hz|s/s)", re.IGNORECASE
)


@dataclass(frozen=True)
class TableLayout:
    separator: str
    start: int
    """The index of the first line of data."""
    kinds: str
    """What each column usually holds."""
    rows: list[list[str]]
    """The cells of every line that was looked at."""

    @property
    def first(self) -> int:
        """The first column that is in use."""
        return len(self.kinds) - len(self.kinds.lstrip(BLANK))

    def fits(self, cells: list[str]) -> bool:
        kinds = [kind_of(cell) for cell in cells[: self.first + _JUDGED_CELLS]]
        pairs = [pair for pair in zip(kinds, self.kinds, strict=False) if pair[1] in (NUMBER, TIME)]
        beside = cells[len(self.kinds) : len(self.kinds) + 2]
        is_labelled = WORD in kinds[: self.first]
        if is_labelled or not pairs or [kind_of(cell) for cell in beside] == [NUMBER] * 2:
            return False
        words = sum(found not in (BLANK, usual) for found, usual in pairs)
        values = sum(found == usual for found, usual in pairs)
        expected = sum(k in (NUMBER, TIME) for k in self.kinds[: self.first + _JUDGED_CELLS])
        return (
            pairs[0][0] in (BLANK, pairs[0][1])
            and words <= 0.2 * expected
            and values >= 0.3 * expected
        )

    def is_poor_row(self, cells: list[str]) -> bool:
        """Data with a bad cell or many blanks, which at an end of the table could be missed."""
        values = sum(map(_is_value, cells, self.kinds))
        usual = sum(kind in (NUMBER, TIME) for kind in self.kinds)
        is_wide = len(cells) > self.first and len(cells) >= len(self.kinds.rstrip(BLANK + WORD))
        if not (is_wide and _is_value(cells[self.first], self.kinds[self.first])):
            return False
        is_sparse = values > 1 and values == sum(kind_of(cell) != BLANK for cell in cells)
        return len(cells) <= len(self.kinds) and (is_sparse or values > usual / 2)


def _is_value(cell: str, usual: str) -> bool:
    return kind_of(cell) == usual and usual in (NUMBER, TIME)


def split(line: str, separator: str) -> list[str]:
    line = line.removeprefix("# ")  # as NumPy and gnuplot mark a header
    if separator == " ":
        line = " ".join(line.split())
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        ]
    except csv.Error:
        return [line]


def find_layout(lines: list[str], separator: str | None = None) -> TableLayout | None:
    """The table is where most numbers stand in rows of one shape."""
    shapes = {
        each: _usual_shape(lines, each) for each in ([separator] if separator else SEPARATORS)
    }
    wide = {each: found for each, found in shapes.items() if found[0] and found[1][0] > 1}
    best = max((len(indices) for indices, _ in (wide or shapes).values()), default=0)
    if not best:
        return None
    separator = next(
        s for s, (indices, _) in (wide or shapes).items() if len(indices) >= 0.8 * best
    )
    rows = [split(line, separator) for line in lines]
    typical = [rows[index] for index in shapes[separator][0][-40:]]
    kinds = ""
    for cells in zip_longest(*typical, fillvalue=""):
        found = Counter(kind for kind in map(kind_of, cells) if kind != BLANK)
        kinds += found.most_common(1)[0][0] if found else BLANK
    layout = TableLayout(separator, 0, kinds, rows)
    start = next((i for i, cells in enumerate(rows) if layout.fits(cells)), shapes[separator][0][0])
    for index in range(start + 1, min(start + 3, len(rows) - 3)):  # a terminal may join in mid-line
        is_names = len(rows[index]) == len(kinds) > 1 and {*map(kind_of, rows[index])} == {WORD}
        if is_names and rows[index] not in rows[:start] and layout.fits(rows[index + 1]):
            return TableLayout(separator, index + 1, kinds, rows)
    while start and layout.is_poor_row(rows[start - 1]):
        start -= 1
    return TableLayout(separator, start, kinds, rows)


def _usual_shape(lines: list[str], separator: str) -> tuple[list[int], tuple[int, bool]]:
    """The lines of the shape that holds the most values; and its width, and if it starts a word."""
    weights: Counter[tuple[int, bool]] = Counter()
    indices: dict[tuple[int, bool], list[int]] = {}
    for index, line in enumerate(lines):
        cells = split(line, separator) if separator in line else [line.strip()]
        kinds = [kind_of(cell) for cell in cells[:_JUDGED_CELLS]]
        values = kinds.count(NUMBER) + kinds.count(TIME)
        if NUMBER in kinds and 2 * values >= kinds.count(WORD):
            shape = (len(cells), kinds[0] == WORD)
            # A preamble's rows start with their label, and count for less.
            weights[shape] += values * (1 if shape[1] else 8)
            indices.setdefault(shape, []).append(index)
    shape = weights.most_common(1)[0][0] if weights else (0, False)
    return indices.get(shape, []), shape


def stated_interval(preamble: list[str]) -> float | None:
    for line in preamble:
        if found := _INTERVAL.search(line):
            is_labview = line.startswith("Delta_X")
            if unit := units.find_unit("s" if is_labview else found[2], "time"):
                return float(found[1].replace(",", ".")) * unit.size or None
        if (found := _RATE.search(line)) and (rate := float(found[1].replace(",", "."))):
            return 1 / rate
    return None

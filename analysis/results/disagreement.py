"""Finds the repeats of a point that lie far further from the others than repeats usually do."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from statistics import median, median_low
from typing import NamedTuple

from analysis.errors import Message
from analysis.results.cautions import in_ranges
from analysis.results.table import Row
from analysis.sheet import Record

_NEVER_WILD = math.log(1.15)  # a day's mounting may make so much difference
_ALWAYS_WILD = math.log(1.5)  # however poorly the other points repeat
_USUAL_GAPS = 8  # between those two; the usual gap is about half a standard deviation
_INTERVALS = 2  # of the point's own, which it must lie beyond too
_MOST_PAIRED = 30  # repeats of a point, from which the usual gap is taken


class Disagreement(NamedTuple):
    row: Row
    ratio: float
    """Its value over the others' median."""

    def record(self) -> Record:
        return {"file": self.row["file"], "point": self.row["point"], "ratio": self.ratio}


def disagreements(cells: Sequence[Sequence[Row]], key: str) -> list[Disagreement]:
    """Each cell holds the repeats of a point. Of two that disagree, both are named."""
    repeated = [(rows, [math.log(row[key]) for row in rows]) for rows in cells if rows[1:]]
    if not repeated:
        return []
    usual = median_low(_usual_gap(logs[:_MOST_PAIRED]) for _, logs in repeated)
    allowed, found = min(max(_USUAL_GAPS * usual, _NEVER_WILD), _ALWAYS_WILD), []
    for rows, logs in repeated:
        centres = logs[::-1] if len(logs) == 2 else [median(logs)] * len(logs)
        for row, own, centre in zip(rows, logs, centres, strict=True):
            interval = (row.get(f"{key}_u95") or 0.0) / row[key]
            if abs(own - centre) > max(allowed, _INTERVALS * interval):
                found.append(Disagreement(row, math.exp(own - centre)))
    return found


def _usual_gap(values: Sequence[float]) -> float:
    """The first quartile of the gaps between pairs, as in Rousseeuw and Croux's Qn."""
    gaps = sorted(abs(one - other) for one, other in combinations(values, 2))
    return gaps[len(gaps) // 4]


def warnings_of(found: Sequence[Disagreement]) -> Iterator[str]:
    by_file = defaultdict(list)
    for each in found:
        by_file[each.row["file"]].append(each)
    for file, own in by_file.items():
        numbers = sorted(each.row["point"] for each in own)
        worst = max((each.ratio for each in own), key=lambda ratio: abs(math.log(ratio)))
        furthest = "up to " if worst > 1 else "down to "
        yield Message(
            f"{file}: point{'s' if own[1:] else ''} {in_ranges(numbers)}: R is "
            f"{furthest if own[1:] else ''}{worst:.3g} times that of its repeats. It counts in the "
            "means, but not in choosing the best tilt; drop a wrong one with `heatrig amend`",
            "disagreement",
            file,
        )

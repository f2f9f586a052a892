"""Cuts a table that is wider than a page into several, so that none is scrolled or cut off."""

from collections.abc import Sequence

_PAGE = 104  # characters of small print across A4, which a laptop's window holds too
_PADDING = 2
LONG = 24  # characters, beyond which a cell may wrap


def within_a_page(rows: Sequence[Sequence[object]]) -> list[list[list[object]]]:
    """Each part begins with the first column. A heading may wrap between its words.

    >>> wide = [["#", *"abcdef"], [1, *["x" * 20] * 6]]
    >>> [part[0] for part in within_a_page(wide)]
    [['#', 'a', 'b', 'c'], ['#', 'd', 'e', 'f']]
    """
    if not rows:
        return []
    widths = [
        _PADDING
        + min(
            max(
                [
                    *map(len, str(heading).split()),
                    *(len(str(row[n])) for row in rows[1:] if row[n:]),
                    0,
                ]
            ),
            LONG,
        )
        for n, heading in enumerate(rows[0])
    ]
    count = len(_cut(widths, _PAGE))
    parts = next(found for most in range(_PAGE + 1) if len(found := _cut(widths, most)) == count)
    return [[[row[n] for n in part if row[n:]] for row in rows] for part in parts]


def _cut(widths: list[int], most: int) -> list[list[int]]:
    parts = [[0]]
    for column in range(1, len(widths)):
        if parts[-1][1:] and sum(widths[n] for n in parts[-1]) + widths[column] > most:
            parts.append([0])
        parts[-1].append(column)
    return parts

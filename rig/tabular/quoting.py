"""Puts a quoted cell that holds line breaks, such as a note, on one line."""

import re

import numpy as np

_OPENS = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*$')
_CLOSES = re.compile(r'((?:[^"]|"")*+)"(?:[,;\t|]|$)')
_ROW = re.compile(r"\W?\d[^,;\t|]*([,;\t|])[^,;\t|]*\1")
_MOST_LINES, _LONGEST = 20, 5000


def on_one_line(text: str) -> str:
    """Empty lines take the place of those that are joined, so that each keeps its number."""
    if '"' not in text:
        return text
    codes = np.frombuffer(text.encode("utf-8", "replace"), np.uint8)
    quotes, ends = (np.flatnonzero(codes == ord(mark)) for mark in '"\n')
    counts = np.diff(np.searchsorted(quotes, ends), prepend=0)
    if not (odd := np.flatnonzero(counts % 2)).size:
        return text
    lines = text.split("\n")
    for first in odd.tolist():
        while last := _end_of_the_cell(lines, first):
            lines[first : last + 1] = [" ".join(filter(None, lines[first : last + 1]))] + [""] * (
                last - first
            )
    return "\n".join(lines)


def _end_of_the_cell(lines: list[str], first: int) -> int | None:
    """A quote that is never closed must not swallow the rows after it."""
    line = lines[first]
    if len(line) > _LONGEST or line.count('"') % 2 == 0 or not _OPENS.search(line):
        return None
    for number, line in enumerate(lines[first + 1 : first + _MOST_LINES], first + 1):
        closing = _CLOSES.match(line)
        if _ROW.match(closing[1] if closing else line):
            break
        if closing or '"' in line.replace('""', ""):
            return number if closing else None
    return None

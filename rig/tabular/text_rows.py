"""Reads a small table that a person has typed, with every cell as its text."""

import csv
from pathlib import Path

from rig import textfile

_MOST_BYTES = 2**20


def text_rows(table: Path) -> dict[int, list[str]]:
    """The rows that are not empty, by their line. There are none if it is no table."""
    lines = textfile.read_text(table, _MOST_BYTES).text.split("\n")
    separator = max("\t;,", key=lambda mark: sum(mark in line for line in lines))
    read = csv.reader(lines, delimiter=separator)
    rows = {}
    try:
        for row in read:
            rows[read.line_num] = [cell.strip() for cell in row]
    except csv.Error:
        return {}
    return {line: row for line, row in rows.items() if any(row)}

"""What the commands share: flags with units, and printing with no markup."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence

from analysis import units
from analysis.errors import InputError

NOT_PASSED = 3
"""The exit status of any verdict but a pass."""


def print_json(record: object) -> None:
    print(json.dumps(record, allow_nan=False), flush=True)


def warn(warnings: Iterable[str]) -> None:
    sys.stdout.flush()
    for warning in dict.fromkeys(warnings):
        print(f"warning: {warning}", file=sys.stderr)


def print_table(rows: Sequence[Sequence[str]], right: Iterable[int] = ()) -> None:
    """Aligned columns that are never wrapped or cut, since a cut number is a wrong number."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    right = set(right)
    for row in rows:
        cells = (
            cell.rjust(width) if index in right else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        print("  " + "  ".join(cells).rstrip())


def option(args: Namespace, name: str, kind: str, positive: bool = False) -> float:
    """A flag's quantity, in SI."""
    try:
        value = units.parse(getattr(args, name), kind)
        if positive and value <= 0:
            raise InputError("must be above zero")
    except InputError as error:
        raise InputError(error.message.after(f"--{name.replace('_', '-')}: ")) from None
    return value

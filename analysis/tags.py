"""Tags: names with values that say what a run is of. A value is kept as it was typed."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from analysis import units
from analysis.columns import in_unit
from analysis.errors import FieldError, InputError, at_key, normalise

Tags = dict[str, str]
FILLS = ("charge", "fill")
"""Two names for the amount of fluid. If one place gives both, the first is weighed."""
OF_THE_SPECIMEN = ("specimen", "fluid", *FILLS)
"""These replace the specimen's own name, fluid and charge."""
OF_ONE_PIPE = ("serial", "pipe")
"""Either tells one pipe of a lot from the others."""
STARTED = "started"
"""When the samples were taken, if that is not when the file was begun, as in an import."""
_MOST_TAGS, LONGEST_VALUE = 50, 200


class Amount(NamedTuple):
    """A number, in the unit that heatrig shows its kind in."""

    value: float
    unit: str
    of: str = ""
    """What a share is of, as in "30 % of the tube"."""


def checked(given: object) -> Tags:
    """Tags from a file or from Python. An empty value takes an earlier tag away."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError("write tags as names with values, like `{operator: Ann, day: 3}`")
    if len(given) > _MOST_TAGS:
        raise InputError(f"{len(given)} tags are more than {_MOST_TAGS}; use fewer", "too_large")
    found = {}
    for name, value in given.items():
        with at_key(str(name)):
            found[name_of(name)] = _text_of(value)
    return found


def name_of(given: object) -> str:
    if not re.fullmatch(r"[^\W\d]\w{0,39}", name := normalise(given)):
        raise InputError(
            f'"{str(given)[:50]}" cannot name a tag; use a letter, and then up to 39 letters, '
            "digits or _"
        )
    return name


def _text_of(value: object) -> str:
    if isinstance(value, Mapping | list | tuple | set):
        raise InputError("a tag has one value; put text that holds a comma in quotes")
    text = " ".join(str("" if value is None else value).split())
    if len(text) > LONGEST_VALUE:
        raise InputError(f"a tag holds {LONGEST_VALUE} characters at most; shorten it", "too_large")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
        raise InputError("holds a character that cannot be shown; type it again")
    return text


def pairs(flags: Iterable[str], flag: str) -> list[tuple[str, str]]:
    """The two sides of each NAME=VALUE."""
    found = []
    for name, equals, value in (text.partition("=") for text in flags):
        if not (name.strip() and equals):
            raise InputError(f'{flag}: "{(name + equals + value)[:50]}" is not NAME=VALUE')
        found.append((name.strip(), value.strip()))
    return found


def from_flags(flags: Iterable[str]) -> Tags:
    given = pairs(flags, "--tag")
    names = [normalise(name) for name, _ in given]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"--tag: {twice} is given twice; keep one")
    return from_python(dict(given), "--tag")


def from_python(given: object, place: str = "tags") -> Tags:
    try:
        return checked(given)
    except InputError as error:
        name = f" {str(error.path[0])[:50]}" if isinstance(error, FieldError) else ""
        raise InputError(error.message.after(f"{place}{name}: ")) from None


def merged(*layers: Mapping[str, str]) -> Tags:
    """Later ones win. A fill replaces an earlier charge, and a charge an earlier fill."""
    found: Tags = {}
    for layer in layers:
        for name in FILLS if any(layer.get(name) for name in FILLS) else ():
            found.pop(name, None)
        found |= layer
    return found


def given(tags: Mapping[str, str]) -> Tags:
    """Without those that were taken away."""
    return {name: text for name, text in tags.items() if text}


@lru_cache(maxsize=4096)
def amount_in(text: str) -> Amount | None:
    """
    >>> amount_in("0,5 L"), amount_in("30% of the tube"), amount_in("batch 7")
    (Amount(value=500.0, unit='mL', of=''), Amount(value=30.0, unit='%', of='tube'), None)
    """
    quantity, *whole = re.split(r" of (?:the )?", text, maxsplit=1, flags=re.IGNORECASE)
    try:
        number, spelling = units.split(quantity, "")
    except InputError:
        return None
    if not spelling and re.search(r"/|^0\d", quantity):  # more likely a date or a serial
        return None
    if not spelling:
        return Amount(number, "1") if abs(number) < 1e15 and not whole else None
    if not (unit := units.find_unit(spelling, *units.KINDS)) or not abs(number) < 1e15:
        return None
    value = units.to_display(number * unit.size + unit.zero, unit.kind)
    return Amount(float(f"{value:.12g}"), units.display_unit(unit.kind), normalise("".join(whole)))


def number_in(text: str) -> float:
    """An amount's number, in the unit that it was typed in."""
    return units.split(re.split(" of ", text, flags=re.IGNORECASE)[0], "")[0]


def shown(text: str) -> str | float:
    """A plain number is a number, unless that would change it, as with the serial 007."""
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,14})", text):
        return int(text)
    return float(text) if re.fullmatch(r"-?(0|[1-9][0-9]{0,6})\.[0-9]{0,7}[1-9]", text) else text


def listed(tags: Mapping[str, str]) -> dict[str, str | float]:
    """As the JSON gives them. The start has a key of its own."""
    return {name: shown(text) for name, text in given(tags).items() if name != STARTED}


def cells(name: str, text: str) -> dict[str, Any]:
    """A tag's columns. A quantity has a second, for a spreadsheet to work with.

    >>> cells("fill", "30%"), cells("day", "3")
    ({'fill': '30%', 'fill_percent': 30.0}, {'day': 3})
    """
    amount = amount_in(text)
    number = {in_unit(name, amount.unit): amount.value} if amount and amount.unit != "1" else {}
    return {name: shown(text)} | number


def canonical(text: str) -> object:
    """What two spellings of one value have in common."""
    return amount_in(text) or normalise(text)

"""Text with places for numbers, like "V1 {}". It reads a reply, and writes a command."""

import re
from collections.abc import Sequence
from functools import lru_cache

NUMBER = r"[+-]?(?:(?:\d++\.?+\d*+|\.\d++)(?:e[+-]?\d++)?+|(?:nan|inf)(?![a-z]))"
PLACES = "{}, {0.00}, {hex}, {hex16} or {byte}"
_PLACE = re.compile(r"\{(|0+(?:\.0+)?|hex|hex16|byte)\}")
_SHAPES = {
    "": rf"\s*+({NUMBER}%s)",
    "hex": "((?:0x)?[0-9a-f]++%s)",
    "hex16": "([0-9a-f]{4}%s)",
    "byte": "(.%s)",
}
_LONGEST = 1000


def places(pattern: str) -> list[str]:
    """Raises ValueError for braces that were meant for a place, and are none.

    >>> places('{"volts": {}}')
    ['']
    """
    if stray := re.search(r"\{[\w.:#+]+\}", _PLACE.sub(" ", pattern)):
        raise ValueError(f"{stray[0]} is no place for a number; use {PLACES}")
    return _PLACE.findall(pattern)


def match(pattern: str, reply: str, marks: tuple[str, ...] = ()) -> tuple[str, ...] | None:
    """The text in each place. One of `marks` may stand there in place of a number.

    >>> match("V1 {}", "v1  5.000"), match("*={}V", "U2=-1.5V"), match("{00.00}", "12.3")
    (('5.000',), ('-1.5',), None)
    """
    found = len(reply) <= _LONGEST and _compiled(pattern, marks).fullmatch(reply)
    return found.groups() if found else None


@lru_cache(maxsize=256)
def _compiled(pattern: str, marks: tuple[str, ...]) -> re.Pattern[str]:
    or_mark = "".join(f"|{re.escape(mark)}" for mark in marks)

    def expression(text: str) -> str:
        parts = _PLACE.split(text)
        parts[::2] = [r"\s++".join(map(re.escape, re.split(" +", part))) for part in parts[::2]]
        parts[1::2] = [
            _SHAPES.get(place, rf"([\d.+-]{{{len(place)}}}%s)") % or_mark for place in parts[1::2]
        ]
        return "".join(parts)

    first, *rest = pattern.strip().split("*")
    # A number after * begins a word. No * is tried twice, so no pattern can take long.
    later = [(r"(?<![\w.+-])" if _PLACE.match(text) else "") + expression(text) for text in rest]
    tail = "".join(f"(?>.*?{text})" for text in later[:-1]) + "".join(f".*?{t}" for t in later[-1:])
    return re.compile(rf"{expression(first)}{tail}[\s\0]*", re.IGNORECASE | re.DOTALL)


def value_of(place: str, text: str) -> float:
    """Raises ValueError if the text is no number.

    >>> value_of("hex16", "FF38"), value_of("hex", "0x0014"), value_of("byte", "A")
    (-200, 20, 65)
    """
    if place == "hex16":
        return int.from_bytes(bytes.fromhex(text), signed=True)
    return ord(text) if place == "byte" else int(text, 16) if place == "hex" else float(text)


def step_of(place: str) -> float:
    return 10.0 ** -len((place or "0.000").partition(".")[2])


def fill(pattern: str, values: Sequence[float | str]) -> str:
    """Raises OverflowError for a value that its place cannot hold.

    >>> fill("VSET1:{00.00}", [5]), fill("{M00{hex16}", [-200]), fill("V {}", [1 / 3])
    ('VSET1:05.00', '{M00FF38', 'V 0.333')
    """
    parts = _PLACE.split(pattern)
    parts[1::2] = [_written(*pair) for pair in zip(parts[1::2], values, strict=True)]
    return "".join(parts)


def _written(place: str, value: float | str) -> str:
    if isinstance(value, str):
        return value
    if place == "hex16":
        return round(value).to_bytes(2, signed=True).hex().upper()
    if place in ("hex", "byte"):
        if round(value) < 0:
            raise OverflowError
        return f"{round(value):X}" if place == "hex" else round(value).to_bytes().decode("latin-1")
    return f"{value:z0{len(place)}.{len((place or '0.000').partition('.')[2])}f}"

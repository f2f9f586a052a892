"""Quantities as people type them, to SI floats and back.

Every field knows which kind of quantity it wants, so `C`, `F` and `min` are never ambiguous, and
`0.2 degC` is a difference where a difference is asked for. A unit is first looked up whole in
unit_table.py, and then read as a product of factors, such as W/m2/K.
"""

import math
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from analysis.dimensions import BASES, NONE, SI, Dimension, product, spelled
from analysis.errors import InputError
from analysis.unit_table import SIZES, ZEROS
from analysis.unit_table import ZERO_CELSIUS as ZERO_CELSIUS

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_Values = TypeVar("_Values", float, "NDArray[np.float64]")

GAS_CONSTANT = 8.314462618
KINDS = tuple(SIZES)
_DISPLAY = {"mass flow": "g/s", "volume flow": "L/min"}
SI_UNITS = {
    "temperature": "K",
    "power": "W",
    "angle": "rad",
    "length": "m",
    "mass": "kg",
    "mass flow": "kg/s",
    "volume flow": "m3/s",
    "pressure": "Pa",
    "voltage": "V",
    "current": "A",
    "electrical resistance": "ohm",
    "speed": "m/s",
    "fraction": "1",
}
"""The kinds that a channel can measure, and the unit in which each is stored."""
TYPED_KINDS = (*SI_UNITS, "temperature difference")
"""The last only by a unit that says so, such as delta_degC."""
OTHER = "in "
"""Begins the name of any other kind, as in "in W/m2". It is stored and shown in that SI unit."""

_SI_OF_KINDS = {"temperature difference": "K"} | SI_UNITS
_SI_OF_KINDS |= {"time": "s", "area": "m2", "volume": "m3", "frequency": "Hz", "density": "kg/m3"}
_SI_OF_KINDS |= {"thermal resistance": "K/W", "conductance": "W/K", "heat capacity": "J/K"}
_SI_OF_KINDS |= {"conductivity": "W/m/K", "film coefficient": "W/m2/K", "specific heat": "J/kg/K"}
_SI_OF_KINDS |= {"area resistance": "m2*K/W"}
_FACTOR = re.compile(r"\s*([*/]?)\s*(?:(\()|(\))|(°?[^\W\d]+|%|1(?!\d))(?:(?:\^|\*\*)?(-?\d))?)")
_Factor = tuple[Dimension, float]
_LONGEST_UNIT = 40  # characters
_NUMBER = re.compile(
    r"(?P<sign>[+-]?)\s*(?:(?:(?P<whole>\d+)[ -])?(?P<over>\d+)/(?P<under>\d+)"
    r"|(?P<decimal>(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?))\s*(?P<unit>.*)",
    re.ASCII | re.DOTALL,
)


class Unit(NamedTuple):
    kind: str
    size: float
    zero: float = 0.0

    @property
    def dimension(self) -> Dimension:
        return dimension_of(self.kind)


class Quantity(NamedTuple):
    value: float
    kind: str


def difference_kind(kind: str) -> str:
    return "temperature difference" if kind == "temperature" else kind


def si_unit(kind: str) -> str:
    return _SI_OF_KINDS.get(kind) or (kind.removeprefix(OTHER) if kind.startswith(OTHER) else "1")


@cache
def dimension_of(kind: str) -> Dimension:
    return _compound(si_unit(kind), _tabled)[0]


def kind_of(dimension: Dimension) -> str:
    """A plain number is of no kind that has a name, and kelvin are a difference."""
    named = (kind for kind in _SI_OF_KINDS if dimension != NONE and dimension_of(kind) == dimension)
    return next(named, None) or OTHER + spelled(dimension)


@cache
def _units(kind: str) -> dict[str, Unit]:
    if kind.startswith(OTHER):
        return {kind.removeprefix(OTHER): Unit(kind, 1.0)}
    return {
        spelling: Unit(kind, size, ZEROS.get(spellings, 0.0) if kind == "temperature" else 0.0)
        for spellings, size in SIZES[kind].items()
        for spelling in spellings.split()
    }


def find_unit(text: str, *kinds: str) -> Unit | None:
    """The unit of one of these kinds that `text` spells. Case counts only where it must (mW)."""
    spelling = re.sub(r"[\s·*^.]", "", unicodedata.normalize("NFKC", re.sub("[˚ﾟ゜]", "°", text)))
    known = {name: unit for kind in reversed(kinds) for name, unit in _units(kind).items()}
    if spelling in known:
        return known[spelling]
    alike = {unit for name, unit in known.items() if name.casefold() == spelling.casefold()}
    return alike.pop() if len(alike) == 1 else None


def unit(text: str, *kinds: str) -> Unit:
    """A unit of one of these kinds; or with none, any unit at all.

    `degC` by itself is a temperature, and within another unit a difference.

    >>> unit("J/ms", "power").size, unit("Btu/h/ft/degF").kind
    (1000.0, 'conductivity')
    """
    if found := find_unit(text, *(kinds or ("temperature", *_SI_OF_KINDS))):
        return found
    if not kinds:
        dimension, size = _compound(text, _any_name)
        return Unit(kind_of(dimension), size)
    # Not by pint, in which most typing mistakes are some rare unit.
    with suppress(InputError):
        dimension, size = _compound(text, _tabled)
        if "/" in text and (kind := kind_of(dimension)) in kinds:
            return Unit(kind, size)
    other = find_unit(text, *SIZES)
    cause = f"is a unit of {other.kind}, not of" if other else "is not a known unit of"
    offered = ", ".join(
        names.split()[0] for kind in kinds for names in list(SIZES.get(kind) or _units(kind))[:6]
    )
    raise InputError(
        f'"{text}" {cause} {" or ".join(kinds)}; use one of {offered}', "bad_unit", text
    )


def _compound(text: str, named: Callable[[str], _Factor]) -> _Factor:
    """All that follows a slash, up to the next, is below the line: W/m2 K is W/m2/K."""
    if len(text) > _LONGEST_UNIT:
        raise InputError(f'"{text[:_LONGEST_UNIT]}" is too long for a unit; write it like W/m2/K')
    text = unicodedata.normalize("NFKC", text).replace("·", "*").replace("−", "-").strip()
    dimension, size, at, signs, sign = NONE, 1.0, 0, [1], 1
    while at < len(text):
        if not (found := _FACTOR.match(text, at)) or (found[3] and len(signs) == 1):
            raise InputError(f'"{text}" is not a unit; write it like W/m2/K')
        operator, opens, closes, name, power = found.groups()
        sign, at = -signs[-1] if operator == "/" else sign, found.end()
        if opens:
            signs.append(sign)
        elif closes:
            sign = signs.pop()
        elif name in ("rad", "deg") and "/" in text[at:]:
            raise InputError(
                f'"{text}" is not taken, since rpm and Hz count turns; use one of those'
            )
        elif name == "mK" and sign < 0:
            raise InputError(f'mK in "{text}" could be m·K or millikelvin; write /m/K')
        else:
            (its_dimension, its_size), times = named(name), sign * int(power or 1)
            dimension, size = product(dimension, its_dimension, times), size * its_size**times
    if len(signs) > 1 or not 0 < size < math.inf:
        raise InputError(f'"{text}" is not a unit; write it like W/m2/K')
    return dimension, size


def _tabled(name: str) -> _Factor:
    if name in SI:
        return SI[name], 1.0
    if name.casefold() == "rpm":  # pint would count radians
        return SI["Hz"], 1 / 60
    known = find_unit(name, *(kind for kind in _SI_OF_KINDS if kind != "temperature"))
    # Only as spelled, since letter case tells milli from mega.
    if not (known and name in _units(known.kind)):
        raise InputError(f'"{name}" is not a known unit; part its factors like W/m/K or kg*m')
    return known.dimension, known.size


def _any_name(name: str) -> _Factor:
    with suppress(InputError):
        return _tabled(name)
    with suppress(Exception):  # pint has many kinds for a name that it does not know
        size, base = _registry().get_base_units(name)
        powers = dict(base.dimensionality)
        dimension = tuple(float(powers.pop(f"[{kind}]", 0)) for kind in BASES.values())
        if not powers and _registry().Quantity(0.0, name).to_base_units().magnitude == 0:
            return dimension, float(size)
    return _tabled(name)  # for its message


@cache
def _registry() -> Any:
    import pint  # which takes most of a second

    return pint.UnitRegistry()


def split(given: object, example: str) -> tuple[float, str]:
    """A number, and the text of its unit."""
    text = " ".join(str(given).replace("−", "-").replace("–", "-").split())
    if not (match := _NUMBER.fullmatch(text) if len(text) < 100 else None):
        shown = "an empty value" if given is None else f'"{text[:60]}"'
        raise InputError(f'{shown} is not a number with a unit; write it like "10 {example}"')
    return _number(match), match["unit"]


def parse_with_unit(given: object, *kinds: str) -> tuple[float, Unit]:
    """A number with a unit of one of these kinds, in SI. With no kinds, a bare one will do too."""
    number, spelling = split(given, example := display_unit(kinds[0]) if kinds else "W/m/K")
    text = " ".join(str(given).split())
    if kinds and not spelling:
        raise InputError(f'"{text}" has no unit; write it like "{text} {example}"', "missing_unit")
    found = unit(spelling or "1", *kinds)
    if not math.isfinite(value := number * found.size + found.zero):
        raise InputError(f'"{text}" is not a finite number; check its digits')
    if kinds and found.kind == "temperature" and value <= 0:
        raise InputError(f'"{text}" is at or below absolute zero; check its sign and unit')
    return value, found


def parse_any(given: object, *kinds: str) -> Quantity:
    value, found = parse_with_unit(given, *kinds)
    return Quantity(value, found.kind)


def _number(match: re.Match[str]) -> float:
    sign = -1.0 if match["sign"] == "-" else 1.0
    decimal = match["decimal"]
    if decimal is None:
        under = int(match["under"])
        return sign * (int(match["whole"] or 0) + int(match["over"]) / under) if under else math.nan
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", decimal):
        options = f"{decimal.replace(',', '')} or {decimal.replace(',', '.')}"
        raise InputError(f'the comma in "{decimal}" could mean two things; write {options}')
    return sign * float(decimal.replace(",", "."))


def parse(given: object, kind: str) -> float:
    """A number with a unit, in SI.

    >>> round(parse("77 F", "temperature"), 2), round(parse("3/4 in", "length"), 5)
    (298.15, 0.01905)
    """
    return parse_any(given, kind).value


def parse_rate(given: object, kind: str) -> float:
    """
    >>> parse_rate("30 K/min", "temperature difference")
    0.5
    """
    amount, slash, period = str(given).rpartition("/")
    if not slash:
        raise InputError(f'"{given}" is not a rate; write it like "30 {display_unit(kind)}/min"')
    return parse(amount, kind) / unit(period, "time").size


def display_unit(kind: str) -> str:
    return _DISPLAY.get(kind) or next(iter(_units(kind)))


def display_scale(kind: str) -> Unit:
    """The unit in which people expect to read this kind of quantity."""
    return _units(kind)[display_unit(kind)]


def to_display(value: _Values, kind: str) -> _Values:
    scale = display_scale(kind)
    return (value - scale.zero) / scale.size


def show(value: float, kind: str, digits: int = 4) -> str:
    """
    >>> show(393.15, "temperature"), show(0.003, "mass flow"), show(math.nan, "power")
    ('120 degC', '3 g/s', 'no reading')
    """
    if math.isnan(value):
        return "no reading"
    if kind.startswith(OTHER):
        return f"{value:.{digits}g} {display_unit(kind)}".removesuffix(" 1")
    return f"{round(to_display(value, kind), 9) + 0.0:.{digits}g} {display_unit(kind)}"


def show_duration(seconds: float) -> str:
    """
    >>> show_duration(45), show_duration(600), show_duration(30000)
    ('45 s', '10 min', '8 h 20 min')
    """
    if seconds < 120:
        return f"{seconds:.3g} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"

"""Any unit at all, for formulas: its size in SI, and its powers of kg, m, s, K, A and mol."""

import math
import re
import unicodedata
from functools import cache
from typing import Any, NamedTuple

from analysis import units
from analysis.errors import InputError

Dimension = tuple[float, ...]
_BASES = {"kg": "mass", "m": "length", "s": "time", "K": "temperature"}
_BASES |= {"A": "current", "mol": "substance"}
NONE: Dimension = (0.0,) * len(_BASES)
_SI = {name: tuple(float(name == other) for other in _BASES) for name in _BASES} | {
    name: (*powers, 0.0)
    for name, powers in {
        "N": (1, 1, -2, 0, 0),
        "J": (1, 2, -2, 0, 0),
        "W": (1, 2, -3, 0, 0),
        "Pa": (1, -1, -2, 0, 0),
        "V": (1, 2, -3, 0, -1),
        "ohm": (1, 2, -3, 0, -2),
        "Hz": (0, 0, -1, 0, 0),
        "rad": (0, 0, 0, 0, 0),
        "1": (0, 0, 0, 0, 0),
    }.items()
}
KELVIN = _SI["K"]
_SI_OF_KINDS = {"temperature difference": "K"} | units.SI_UNITS
_SI_OF_KINDS |= {"time": "s", "area": "m2", "volume": "m3", "frequency": "Hz", "density": "kg/m3"}
_SI_OF_KINDS |= {"thermal resistance": "K/W", "conductance": "W/K", "heat capacity": "J/K"}
_SI_OF_KINDS |= {"conductivity": "W/m/K", "film coefficient": "W/m2/K", "specific heat": "J/kg/K"}
_SI_OF_KINDS |= {"area resistance": "m2*K/W"}
_FACTOR = re.compile(r"\s*([*/]?)\s*(?:(\()|(\))|(°?[^\W\d]+|%|1(?!\d))(?:(?:\^|\*\*)?(-?\d))?)")


class AnyUnit(NamedTuple):
    dimension: Dimension
    size: float
    zero: float = 0.0


def product(first: Dimension, second: Dimension, power: float = 1.0) -> Dimension:
    return tuple(round(a + power * b, 9) + 0.0 for a, b in zip(first, second, strict=True))


def si_unit(kind: str) -> str:
    return _SI_OF_KINDS.get(kind) or (
        kind.removeprefix(units.OTHER) if kind.startswith(units.OTHER) else "1"
    )


@cache
def of_kind(kind: str) -> Dimension:
    return _compound(si_unit(kind)).dimension


def kind_of(dimension: Dimension) -> str:
    """A plain number is of no kind that has a name, and kelvin are a difference."""
    named = (kind for kind in _SI_OF_KINDS if dimension != NONE and of_kind(kind) == dimension)
    return next(named, None) or units.OTHER + spelled(dimension)


def spelled(dimension: Dimension) -> str:
    """
    >>> [spelled(parse_unit(u).dimension) for u in ("kW/cm2", "Btu/h/ft/degF", "cP", "%")]
    ['W/m2', 'W/m/K', 'kg/m/s', '1']
    """

    def written(powers: dict[str, float]) -> str:
        parts = [(p > 0, f"{name}{abs(p):g}".removesuffix("1")) for name, p in powers.items() if p]
        above = "*".join(part for is_above, part in parts if is_above) or "1"
        return "/".join([above, *(part for is_above, part in parts if not is_above)])

    options = [dict(zip(_BASES, dimension, strict=True))]
    for name in ("W", "Pa", "J", "V", "ohm"):
        for power in (1, -1):
            rest = product(dimension, _SI[name], -power)
            if not (rest[0] or rest[2] or rest[4]):
                options.append({name: power, **dict(zip(_BASES, rest, strict=True))})
    return written(min(options, key=lambda powers: sum(map(abs, powers.values()))))


def parse_unit(text: str) -> AnyUnit:
    """`degC` by itself is a temperature, and within another unit a difference."""
    if len(text) > 40:
        raise InputError(f'"{text[:40]}" is too long for a unit; write it like W/m2/K')
    if known := units.find_unit(text, "temperature", *_SI_OF_KINDS):
        return AnyUnit(of_kind(known.kind), known.size, known.zero)
    return _compound(unicodedata.normalize("NFKC", text).replace("·", "*").replace("−", "-"))


def _compound(text: str) -> AnyUnit:
    """All that follows a slash, up to the next, is below the line: W/m2 K is W/m2/K."""
    dimension, size, at, text = NONE, 1.0, 0, text.strip()
    signs, sign = [1], 1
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
            unit, times = _named(name), sign * int(power or 1)
            dimension, size = product(dimension, unit.dimension, times), size * unit.size**times
    if len(signs) > 1 or not 0 < size < math.inf:
        raise InputError(f'"{text}" is not a unit; write it like W/m2/K')
    return AnyUnit(dimension, size)


def _named(name: str) -> AnyUnit:
    if name in _SI:
        return AnyUnit(_SI[name], 1.0)
    known = units.find_unit(name, *(kind for kind in _SI_OF_KINDS if kind != "temperature"))
    if name.casefold() == "rpm":  # pint would count radians
        return AnyUnit(_SI["Hz"], 1 / 60)
    # Only as spelled, since letter case tells milli from mega.
    if known and name in units.spellings(known.kind):
        return AnyUnit(of_kind(known.kind), known.size)
    try:
        size, base = _registry().get_base_units(name)
        powers = dict(base.dimensionality)
        dimension = tuple(float(powers.pop(f"[{kind}]", 0)) for kind in _BASES.values())
        if not powers and _registry().Quantity(0.0, name).to_base_units().magnitude == 0:
            return AnyUnit(dimension, float(size))
    except Exception:  # pint has many kinds for a name that it does not know
        pass
    raise InputError(f'"{name}" is not a known unit; part its factors like W/m/K or kg*m')


@cache
def _registry() -> Any:
    import pint  # which takes most of a second

    return pint.UnitRegistry()


def parse_quantity(given: object) -> tuple[float, AnyUnit]:
    """In SI. A bare number has no dimension."""
    number, spelling = units.split(given, "W/m/K")
    unit = parse_unit(spelling or "1")
    if not math.isfinite(value := number * unit.size + unit.zero):
        raise InputError(f'"{given}" is not a finite number; check its digits')
    return value, unit

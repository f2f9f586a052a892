"""Quantities as people type them, to SI floats and back.

Every field knows which kind of quantity it wants, so `C`, `F` and `min` are never ambiguous, and
`0.2 degC` is a difference where a difference is asked for.
"""

import math
import re
import unicodedata
from functools import cache
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from analysis.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_Values = TypeVar("_Values", float, "NDArray[np.float64]")

ZERO_CELSIUS = 273.15
GAS_CONSTANT = 8.314462618
_INCH, _POUND, _US_GALLON = 0.0254, 0.45359237, 3.785411784e-3
_CELSIUS = "degC °C C celsius oC degreesC °С"  # the last is Cyrillic
_FAHRENHEIT = "degF °F F fahrenheit oF degreesF"
_TIME = {
    "s sec secs second seconds 秒 초 с сек": 1.0,
    "min mins minute minutes 分 分钟 분 мин": 60.0,
    "h hr hrs hour hours": 3600.0,
    "ms msec millis millisecond milliseconds 毫秒 мс": 1e-3,
    "us μs micros": 1e-6,
    "d day days": 86400.0,
}


def _per_time(amounts: dict[str, float]) -> dict[str, float]:
    periods = {"s sec": 1.0, "min": 60.0, "h hr": 3600.0}
    return {
        " ".join(f"{a}/{p}" for a in amount.split() for p in period.split()): size / seconds
        for amount, size in amounts.items()
        for period, seconds in periods.items()
    }


# kind -> spellings -> size in SI. The first spelling of each is the one that messages offer.
_SIZES: dict[str, dict[str, float]] = {
    "temperature": {_CELSIUS: 1.0, "K kelvin °K degK": 1.0, _FAHRENHEIT: 5 / 9},
    "temperature difference": {"K kelvin °K": 1.0, _CELSIUS: 1.0, _FAHRENHEIT: 5 / 9, "mK": 1e-3}
    | {"delta_K delta_degC ΔK Δ°C": 1.0, "delta_degF Δ°F": 5 / 9},
    "power": {"W watt watts Вт": 1.0, "kW": 1e3, "mW": 1e-3, "MW": 1e6, "kcal/h": 1.163}
    | {"Btu/h Btu/hr": 0.29307107},
    "angle": {"deg ° degree degrees o": math.pi / 180, "rad radian radians": 1.0},
    "length": {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "um μm micron microns": 1e-6}
    | {'in inch inches " ”': _INCH, "ft foot feet": 12 * _INCH},
    "time": _TIME,
    "mass": {"g gram grams": 1e-3, "kg": 1.0, "mg": 1e-6, "lb": _POUND},
    "mass flow": _per_time({"g": 1e-3, "kg": 1.0, "lb": _POUND}),
    "volume flow": _per_time({"L": 1e-3, "mL cc cm3": 1e-6, "m3": 1.0})
    | {"LPM": 1e-3 / 60, "LPH": 1e-3 / 3600}
    | {"gpm gal/min": _US_GALLON / 60, "gph gal/h": _US_GALLON / 3600},
    "pressure": {"kPa": 1e3, "Pa": 1.0, "bar": 1e5, "mbar hPa": 100.0, "psi": 6894.757293}
    | {"MPa": 1e6, "mPa": 1e-3, "atm": 101325.0, "mmHg torr": 133.3224}
    | {"mmH2O": 9.80665, "cmH2O": 98.0665, "inH2O": 249.0889},
    "voltage": {"V volt volts VAC VDC": 1.0, "mV": 1e-3, "uV μV": 1e-6},
    "current": {"A amp amps ampere amperes": 1.0, "mA": 1e-3},
    "mesh count": {"mesh /in /inch 1/in perinch": 1 / _INCH, "/cm 1/cm": 100.0}
    | {"/mm 1/mm": 1e3, "/m 1/m": 1.0},
    "fraction": {"% percent": 0.01, "ppm": 1e-6},
    "angular speed": _per_time({"deg °": math.pi / 180, "rad": 1.0}) | {"rpm": math.pi / 30},
    "electrical resistance": {"ohm ohms Ω": 1.0},
    "thermal resistance": {"K/W °C/W degC/W C/W": 1.0},
    "heat capacity": {"J/K": 1.0, "kJ/K": 1e3},
    "conductivity": {"W/m/K W/mK W/(mK) W/m-K": 1.0},
    "conductance": {"W/K W/°C W/degC": 1.0, "mW/K": 1e-3},
    "film coefficient": {"W/m2K W/m2/K W/(m2K)": 1.0, "kcal/m2hK kcal/m2/h/K kcal/(m2hK)": 1.163},
    "area resistance": {"m2K/W": 1.0, "m2hK/kcal": 1 / 1.163},
    "specific heat": {"J/kgK J/kg/K J/(kgK)": 1.0, "kJ/kgK kJ/kg/K kJ/(kgK)": 1e3}
    | {"kcal/kgK kcal/kg/K kcal/(kgK)": 4186.8},
    "density": {"kg/m3": 1.0, "g/cm3 g/mL": 1e3},
    "area": {"m2": 1.0, "cm2": 1e-4, "mm2": 1e-6, "um2 μm2": 1e-12, "in2": _INCH**2},
    "volume": {"mL cc cm3": 1e-6, "L": 1e-3, "uL μL mm3": 1e-9, "m3": 1.0, "in3": _INCH**3},
    "frequency": {"Hz /s 1/s": 1.0, "kHz": 1e3, "/min 1/min": 1 / 60},
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6, "ft/min fpm": 12 * _INCH / 60},
}
KINDS = tuple(_SIZES)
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

_NUMBER = re.compile(
    r"(?P<sign>[+-]?)\s*(?:(?:(?P<whole>\d+)[ -])?(?P<over>\d+)/(?P<under>\d+)"
    r"|(?P<decimal>(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?))\s*(?P<unit>.*)",
    re.ASCII | re.DOTALL,
)


class Unit(NamedTuple):
    kind: str
    size: float
    zero: float = 0.0


class Quantity(NamedTuple):
    value: float
    kind: str


def difference_kind(kind: str) -> str:
    return "temperature difference" if kind == "temperature" else kind


@cache
def _units(kind: str) -> dict[str, Unit]:
    if kind.startswith(OTHER):
        return {kind.removeprefix(OTHER): Unit(kind, 1.0)}
    zeros = {_CELSIUS: ZERO_CELSIUS, _FAHRENHEIT: ZERO_CELSIUS - 32 * 5 / 9}
    return {
        spelling: Unit(kind, size, zeros.get(spellings, 0.0) if kind == "temperature" else 0.0)
        for spellings, size in _SIZES[kind].items()
        for spelling in spellings.split()
    }


def spellings(kind: str) -> list[str]:
    return list(_units(kind))


def find_unit(text: str, *kinds: str) -> Unit | None:
    """The unit of one of these kinds that `text` spells. Case counts only where it must (mW)."""
    spelling = re.sub(r"[\s·*^.]", "", unicodedata.normalize("NFKC", re.sub("[˚ﾟ゜]", "°", text)))
    known = {name: unit for kind in reversed(kinds) for name, unit in _units(kind).items()}
    if spelling in known:
        return known[spelling]
    alike = {unit for name, unit in known.items() if name.casefold() == spelling.casefold()}
    return alike.pop() if len(alike) == 1 else None


def unit(text: str, *kinds: str) -> Unit:
    found = find_unit(text, *kinds)
    if found:
        return found
    other = find_unit(text, *_SIZES)
    cause = f"is a unit of {other.kind}, not of" if other else "is not a known unit of"
    offered = ", ".join(
        names.split()[0] for kind in kinds for names in list(_SIZES.get(kind) or _units(kind))[:6]
    )
    raise InputError(f'"{text}" {cause} {" or ".join(kinds)}; use one of {offered}')


def split(given: object, example: str) -> tuple[float, str]:
    """A number, and the text of its unit."""
    text = " ".join(str(given).replace("−", "-").replace("–", "-").split())
    if not (match := _NUMBER.fullmatch(text) if len(text) < 100 else None):
        shown = "an empty value" if given is None else f'"{text[:60]}"'
        raise InputError(f'{shown} is not a number with a unit; write it like "10 {example}"')
    return _number(match), match["unit"]


def parse_any(given: object, *kinds: str) -> Quantity:
    """A number with a unit of one of these kinds, in SI."""
    number, spelling = split(given, example := display_unit(kinds[0]))
    text = " ".join(str(given).split())
    if not spelling:
        raise InputError(f'"{text}" has no unit; write it like "{text} {example}"')
    found = unit(spelling, *kinds)
    value = number * found.size + found.zero
    if not math.isfinite(value):
        raise InputError(f'"{text}" is not a finite number; check its digits')
    if found.kind == "temperature" and value <= 0:
        raise InputError(f'"{text}" is at or below absolute zero; check its sign and unit')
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

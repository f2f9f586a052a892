"""A column of the table of points, declared once for the JSON, the tables and the figures."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from analysis import units


def in_unit(name: str, unit: str) -> str:
    spelled = re.sub(
        r"[^\w]", "", unit.replace("/", "_per_").replace("%", "percent").replace("°", "deg")
    )
    return name if unit == "1" else f"{name}_{spelled}"


def column_name(name: str, kind: str) -> str:
    """
    >>> column_name("flow", "mass flow")
    'flow_g_per_s'
    """
    return in_unit(name, units.display_unit(kind))


def pretty_unit(unit: str) -> str:
    """
    >>> pretty_unit("W/m2K"), pretty_unit("degC"), pretty_unit("1")
    ('W/m²K', '°C', '')
    """
    whole = {"deg": "°", "1": "", "W/mK": "W/m·K"}
    return whole.get(unit, unit.replace("degC", "°C").replace("2", "²").replace("3", "³"))


def with_unit(value: float, unit: str) -> str:
    """
    >>> with_unit(-10, "deg"), with_unit(140.0, "W")
    ('−10°', '140 W')
    """
    number = f"{value + 0.0:g}".replace("-", "−", value < 0)
    return f"{number}{'' if unit == 'deg' else ' '}{pretty_unit(unit)}".rstrip()


@dataclass(frozen=True)
class Column:
    name: str
    """As a formula and a script call it."""
    symbol: str
    unit: str = "1"
    decimals: int | None = 3
    """Where there is no uncertainty to round to. None is four significant digits."""
    formula: Callable[[Mapping[str, float]], float] | None = None
    """In SI, from the roles and the results before it. A result that it lacks leaves it empty."""
    stem: str = ""
    """The key before its unit, if that is not the name."""
    is_measured: bool = True
    """Else it comes from a model or a table, whose own error is unknown: it gets no interval."""

    @cached_property
    def key(self) -> str:
        return in_unit(self.stem or self.name, self.unit)

    @cached_property
    def scale(self) -> units.Unit:
        return units.unit(self.unit)

    @property
    def heading(self) -> str:
        return f"{self.symbol}, {pretty_unit(self.unit)}".removesuffix(", ")

    @property
    def axis_label(self) -> str:
        return f"{self.symbol} ({pretty_unit(self.unit)})".removesuffix(" ()")

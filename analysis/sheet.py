"""What a calculation has to show, as plain data for a terminal, JSON or a report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

Record = dict[str, Any]


@dataclass(frozen=True)
class Curve:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    look: Literal["line", "points", "joined", "guide"] = "line"
    errors: Sequence[float] | None = None


@dataclass(frozen=True)
class Subplot:
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log: bool = False


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    panels: Sequence[Subplot]


def figure(value: float | str | None) -> str:
    """
    >>> figure(0.123456), figure(14120.4), figure(2.5e-11), figure(None)
    ('0.1235', '14120', '2.5e-11', '–')
    """
    if value is None or isinstance(value, str):
        return value or "–"
    if math.isnan(value):
        return "–"
    return f"{float(f'{value:.4g}'):.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"


@dataclass
class Sheet:
    title: str = ""
    record: Record = field(default_factory=dict)
    tables: list[list[list[str]]] = field(default_factory=list)
    """The first row of each is its headings."""
    findings: list[str] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, heading: str, *rows: tuple[str, str, float | str | None]) -> None:
        """Each row is a JSON key, a label and a value."""
        self.record |= {key: None if value != value else value for key, _, value in rows}
        self.tables.append([[heading, ""], *([label, figure(value)] for _, label, value in rows)])


def parity(label: str, series: Sequence[Curve], band: float) -> Subplot:
    """Predicted against measured, with lines of agreement and of ± `band`."""
    values = [value for curve in series for value in (*curve.x, *curve.y)]
    ends = [0.0, 1.1 * max(values)]
    name, shares = f"agreement, ±{100 * band:g} %", (1 - band, 1.0, 1 + band)
    guides = [Curve(name, ends, [share * end for end in ends], "guide") for share in shares]
    return Subplot(f"Measured {label}", f"Predicted {label}", [*guides, *series])


def without_common(labels: Sequence[str]) -> tuple[str, list[str]]:
    """The parts that all these labels have, and what is left of each.

    >>> without_common(["Pipe B, water, 90°", "Pipe B, ethanol, 90°"])
    ('Pipe B, 90°', ['water', 'ethanol'])
    """
    parts = [label.split(", ") for label in labels]
    common = [part for part in parts[0] if all(part in each for each in parts)] if parts else []
    rest = [", ".join(part for part in each if part not in common) for each in parts]
    is_clear = all(rest) and len(set(rest)) == len(rest)
    return (", ".join(common), rest) if is_clear else ("", list(labels))

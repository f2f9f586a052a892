"""What a pipe must meet: the keys `accept` and `decision`, and the results that they can name."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from analysis import units
from analysis.channels import Channel
from analysis.columns import Column, pretty_unit
from analysis.devices.base import Device
from analysis.dimensions import Dimension
from analysis.errors import FieldError, InputError, at_key, choose, normalise
from analysis.results import built_in, own
from analysis.schema import ONE_OR_MORE, Section, one_of
from analysis.where import Span, Where

TRANSPORT_LIMIT = "transport_limit"
STEP = "accept "
"""Begins the label of the points that one step's own criteria apply to."""
Decision = Annotated[str, one_of(["guarded", "simple"], "decision rule")]


class CriterionEntry(Section):
    of: str
    min: str | None = None
    max: str | None = None
    at: dict[str, Any] = {}

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.min is None and self.max is None:
            raise InputError(f"{self.of} has no limit; give it a `min`, a `max` or both")
        return self


class AcceptKeys(Section):
    accept: Annotated[list[CriterionEntry], ONE_OR_MORE, Field(max_length=50)] = []
    decision: Decision = "guarded"


class Judged(NamedTuple):
    """A result that a criterion may name."""

    name: str
    symbol: str
    unit: str
    size: float
    zero: float
    dimension: Dimension
    is_temperature: bool
    key: str
    """Among a point's estimates."""
    is_measured: bool = True

    @classmethod
    def of(cls, column: Column, key: str = "") -> "Judged":
        scale = column.scale
        facts = (column.name, column.symbol, column.unit, scale.size, scale.zero, scale.dimension)
        return cls(*facts, bool(scale.zero), key or column.name, column.is_measured)

    def shown(self, value: float) -> float:
        return round((value - self.zero) / self.size, 12)

    def parse(self, text: str) -> float:
        value, unit = units.parse_with_unit(text)
        if unit.dimension != self.dimension:
            like = f"a unit like {self.unit}" if self.unit != "1" else "no unit, or %"
            raise InputError(f'"{text}" cannot limit {self.name}; give it {like}')
        return value if self.is_temperature else value - unit.zero


def judgeable(
    channels: Iterable[Channel], device: Device | None, formulas: own.Formulas
) -> dict[str, Judged]:
    """By their names, and by their keys in the table of points."""
    roles = {c.role for c in channels if c.role and c.kind == "temperature"}
    columns = [
        *(Column(role, role.replace("_", " ").capitalize(), "degC") for role in sorted(roles)),
        *built_in.NAMED,
        *built_in.OF_INSULATION,
        *(device.columns if device else ()),
        Column(TRANSPORT_LIMIT, "Transport limit", "W"),
    ]
    found = {name: Judged.of(c) for c in columns for name in (c.key, c.name)}
    found["power"] = Judged.of(Column("power", "P", "W"), "heater_power")
    for name, result in formulas.results.items():
        formula = result.formula
        facts = (name, name, result.unit, result.size, result.zero, formula.dimension)
        found[name] = Judged(*facts, formula.is_temperature, own.RESULT + name)
    return found


@dataclass(frozen=True)
class Criterion:
    of: Judged
    low: float
    high: float
    at: dict[str, Any]
    is_guarded: bool
    step: int = 0
    """The number of the step whose points it applies to; or 0, for all."""

    @classmethod
    def read(
        cls, entry: CriterionEntry, known: dict[str, Judged], decision: str, step: int = 0
    ) -> "Criterion":
        of, limits = known[choose(entry.of, known, "result", "of")], []
        for key, unlimited in (("min", -math.inf), ("max", math.inf)):
            with at_key(key):
                limits.append(
                    unlimited if (text := getattr(entry, key)) is None else of.parse(text)
                )
        if limits[0] > limits[1]:
            raise FieldError("is above `max`, so nothing could pass; swap the two", "min")
        at = {normalise(name): value for name, value in entry.at.items()}
        with at_key("at"):
            Where.of(at.items())
        if of.name == TRANSPORT_LIMIT and "power" in at:
            raise FieldError("the transport limit is of all powers; remove this", "at", "power")
        return cls(of, limits[0], limits[1], at, decision == "guarded", step)

    @property
    def where(self) -> Where:
        return Where.of(self.at.items())

    @property
    def label(self) -> str:
        has_range = any(isinstance(v, Span) for _, values in self.where.wanted for v in values)
        at = "at the points with" if has_range else "at"  # and not throughout the range
        place = f" {at} {str(self.where).replace('=', ' ')}" if self.at else ""
        return f"{self.of.symbol}{place}{f' ({STEP}{self.step})' if self.step else ''}"

    @property
    def limits(self) -> str:
        low, high = (f"{self.of.shown(end):g}" for end in (self.low, self.high))
        text = f"{low} to {high}"
        if not math.isfinite(self.low + self.high):
            text = f"at least {low}" if math.isfinite(self.low) else f"at most {high}"
        return f"{text} {pretty_unit(self.of.unit)}".strip()

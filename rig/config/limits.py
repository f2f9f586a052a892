"""The `limits` section of a bench file."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from analysis import units
from analysis.channels import ROLE_KINDS, Channel
from analysis.errors import InputError, Message, choose
from analysis.properties import fluids
from analysis.schema import NOT_NEGATIVE, Section, quantity
from rig.config.channel_entries import Role
from rig.config.document import Document

Condition = Literal["above", "below", "rate"]
_CONDITIONS: tuple[Condition, ...] = ("above", "below", "rate")


class LimitEntry(Section):
    role: Role | None = None
    channel: str | None = None
    above: str | None = None
    below: str | None = None
    rate: str | None = None
    grace: Annotated[float, quantity("time"), NOT_NEGATIVE] = Field(0.0, alias="for")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.role is None) == (self.channel is None):
            raise InputError("give either the `role` or the `channel` that this limit watches")
        if all(getattr(self, condition) is None for condition in _CONDITIONS):
            raise InputError(
                f"give the limit itself, as {' or '.join(_CONDITIONS)}", "no_condition"
            )
        return self


@dataclass(frozen=True)
class Limit:
    """One condition on one channel, which trips the heater once it has held for `grace`."""

    channel: Channel
    condition: Condition
    threshold: float
    grace: float

    @property
    def sign(self) -> float:
        """1 for a ceiling, and -1 for a floor."""
        is_ceiling = self.threshold > 0 if self.condition == "rate" else self.condition == "above"
        return 1.0 if is_ceiling else -1.0

    def margin(self, value: float) -> float:
        """Negative beyond the limit."""
        return self.sign * (self.threshold - value)

    def covers(self, other: "Limit") -> bool:
        """Whether this limit trips whenever the other does, and no later."""
        is_alike = (self.channel.name, self.condition) == (other.channel.name, other.condition)
        is_as_strict = self.margin(other.threshold) <= 1e-9 * abs(self.threshold)
        return is_alike and self.sign == other.sign and is_as_strict and self.grace <= other.grace

    def show_rate(self, per_second: float) -> str:
        return f"{units.show(60 * per_second, units.difference_kind(self.channel.kind))}/min"

    def __str__(self) -> str:
        held = f" for {units.show_duration(self.grace)}" if self.grace else ""
        if self.condition == "rate":
            return f"faster than {self.show_rate(self.threshold)}{held}"
        return f"{self.condition} {units.show(self.threshold, self.channel.kind)}{held}"


def read_limits(
    document: Document,
    entries: list[LimitEntry],
    channels: dict[str, Channel],
    coolant: str,
    first_index: int = 0,
) -> list[Limit]:
    limits = []
    for index, entry in enumerate(entries, first_index):
        with document.at("limits", index):
            if entry.channel:
                watched = [channels[choose(entry.channel, channels, "channel", "channel")]]
            else:
                watched = [channel for channel in channels.values() if channel.role == entry.role]
            if not watched:
                raise InputError(
                    Message(
                        f"no channel has the role {entry.role}; add one, or remove this",
                        "missing_role",
                        str(entry.role),
                    )
                )
            if any(channel.source == "constant" for channel in watched):
                raise InputError("a constant can never trip; measure it, or remove this limit")
        for condition in _CONDITIONS:
            if (given := getattr(entry, condition)) is None:
                continue
            threshold = _rate if condition == "rate" else _level
            with document.at("limits", index, condition):
                limits += [
                    Limit(channel, condition, threshold(given, channel, coolant), entry.grace)
                    for channel in watched
                ]
    return limits


def _rate(given: str, channel: Channel, _coolant: str) -> float:
    """Reads a rate such as `30 K/min`. A negative one limits a fall."""
    rate = units.parse_rate(given, units.difference_kind(channel.kind))
    if not rate:
        raise InputError("a rate of zero would trip on noise; give a larger one")
    return rate


def _level(given: str, channel: Channel, coolant: str) -> float:
    if channel.kind not in (*units.SI_UNITS, "temperature difference"):
        value, unit = units.parse_with_unit(given)
        if unit.dimension != units.dimension_of(channel.kind):
            raise InputError(f"{channel.name} is in {units.si_unit(channel.kind)}; use that unit")
        return value
    flows = ROLE_KINDS["coolant_flow"]
    value, kind = units.parse_any(given, *(flows if channel.kind in flows else [channel.kind]))
    if kind == channel.kind:
        return value
    density = fluids.fluid(coolant).nearest(298.15).rho_l
    return value / density if kind == "mass flow" else value * density

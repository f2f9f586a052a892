"""The keys of a channel in a bench file, each checked by itself."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from analysis.channels import ROLE_KINDS
from analysis.errors import FieldError, InputError
from analysis.physics.thermometry import LETTERS
from analysis.schema import NOT_NEGATIVE, POSITIVE, Date, Number, Section, one_of, quantity

PLATINUM = {"pt100": 100.0, "pt1000": 1000.0}
Role = Annotated[str, one_of(ROLE_KINDS, "role")]
Position = Annotated[float, quantity("length"), NOT_NEGATIVE]


class ScaleEntry(Section):
    readings: list[str] = Field(alias="from", min_length=2)
    to: list[str] = Field(min_length=2)


class OrificeEntry(Section):
    flow: str
    at: Annotated[float, quantity("pressure"), POSITIVE]


class ThermocoupleEntry(Section):
    type: Annotated[str, one_of(LETTERS, "thermocouple type")]
    cold_junction: str
    """A temperature channel, or a temperature."""


class ReferenceEntry(Section):
    name: str = "reference"
    accuracy: str


class CalibrationEntry(Section):
    offset: str | None = None
    polynomial: Annotated[list[Number], Field(min_length=2, max_length=10)] | None = None
    unit: str | None = None
    table: list[Annotated[list[str], Field(min_length=2, max_length=2)]] | None = None
    date: Date | None = None
    due: Date | None = None
    certificate: Annotated[str, Field(max_length=200)] = ""
    range: Annotated[list[str], Field(min_length=2, max_length=2)] | None = None
    accuracy: str | None = None
    """Replaces the channel's own. That of the `reference` comes on top."""
    reference: ReferenceEntry | None = None
    residuals: list[str] = []
    """Only for the record."""
    simulated: bool = False

    @model_validator(mode="after")
    def _is_of_one_form(self) -> Self:
        if sum(form is not None for form in (self.offset, self.polynomial, self.table)) != 1:
            raise InputError("give exactly one of offset, polynomial and table")
        if (self.polynomial is None) != (self.unit is None):
            raise InputError("a polynomial, and only that, needs the `unit` that it works in")
        if self.date and self.due and self.due < self.date:
            raise FieldError("comes before the calibration's `date`; check both", "due")
        return self


class ChannelEntry(Section):
    source: str | None = Field(None, alias="from")
    value: str | None = None
    formula: str | None = None
    volts: str | None = None
    amperes: str | None = None
    power_factor: Annotated[Number, Field(gt=0, le=1)] = 1.0
    sensor: str | None = None
    unit: str | None = None
    thermocouple: ThermocoupleEntry | None = None
    rtd: Annotated[str, one_of(PLATINUM, "thermometer")] | None = None
    role: Role | None = None
    position: Position | None = None
    accuracy: str | None = None
    scale: ScaleEntry | None = None
    orifice: OrificeEntry | None = None
    calibration: CalibrationEntry | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        sources = (self.source, self.value, self.formula, self.volts or self.amperes)
        if sum(map(bool, sources)) != 1 or bool(self.volts) != bool(self.amperes):
            raise InputError(
                "give one of `from: instrument.input`, `value`, `formula`, "
                "or `volts` with `amperes`",
                "no_single_source",
            )
        for key in ("sensor", "unit", "scale", "orifice", "thermocouple", "rtd"):
            if getattr(self, key) and not (self.source or (self.formula and key == "unit")):
                raise FieldError("applies only to a channel read `from` an instrument", key)
        if self.power_factor != 1 and not self.volts:
            raise FieldError("applies only to power from `volts` and `amperes`", "power_factor")
        return self

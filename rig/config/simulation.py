"""The `simulation` section of a bench file: the plant's truth, which the analysis never sees."""

from typing import Annotated

from pydantic import Field

from analysis.schema import (
    NOT_NEGATIVE,
    POSITIVE,
    Duration,
    Fraction,
    Number,
    Section,
    Temperature,
    one_of,
    quantity,
)
from drivers.emulators.cable import LINK_FAULTS

Capacity = Annotated[float, quantity("heat capacity"), POSITIVE]
Resistance = Annotated[float, quantity("thermal resistance"), POSITIVE]


INSTRUMENT_FAULTS = (*LINK_FAULTS, "stall", "switched_off", "swap", "output_shorted")
SENSOR_FAULTS = ("open", "frozen", "implausible", "reversed", "detached")
BENCH_FAULTS = (
    "heater_open",
    "contactor_welded",
    "heater_stuck",
    "flow_loss",
    "mains_sag",
    "sleep",
    "disk_full",
)


class FaultEntry(Section):
    kind: Annotated[str, one_of((*INSTRUMENT_FAULTS, *SENSOR_FAULTS, *BENCH_FAULTS), "fault")]
    at: Annotated[float, quantity("time"), NOT_NEGATIVE] = 0.0
    duration: Duration | None = Field(None, alias="for")
    instrument: str | None = None
    channel: str | None = None
    other: str | None = Field(None, alias="with")


class PlantSettings(Section):
    wick_factor: Annotated[Number, POSITIVE] = 1.2
    limit_factor: Annotated[Number, POSITIVE] = 1.5
    """The true transport limit over the predicted one; pipe B then carries 39 W when level."""
    rewet_below: Annotated[Fraction, Field(gt=0, le=1)] = 0.6
    """The share of its limit that a dry wick carries, and below which it re-wets."""

    gas: Annotated[Number, NOT_NEGATIVE] = 0.0
    """The non-condensable gas, in micromoles."""
    partial_dry_out: Annotated[Number, Field(ge=0, le=1)] = 0.0
    excess_liquid: Annotated[Number, Field(gt=-1, le=10)] = 0.0

    boiling_starts: Annotated[float, quantity("power"), NOT_NEGATIVE] = 0.0
    """The heat under which a pipe starts `before_boiling` times worse; and again below half."""
    before_boiling: Annotated[Number, Field(ge=1)] = 1.3

    room: Temperature = 297.15
    coolant_inlet: Temperature = 298.15
    coolant_flow: Annotated[float, quantity("mass flow"), NOT_NEGATIVE] | None = None

    chiller: Annotated[float, quantity("power"), POSITIVE] = 4000.0
    """What the cold duct of a two-stream bench loses."""

    heater_capacity: Capacity = 25.0
    wall_capacity: Capacity = 25.0
    jacket_capacity: Capacity = 60.0
    insulation_capacity: Capacity = 80.0
    heater_contact: Resistance = 0.3
    jacket_contact: Resistance = 0.42
    insulation: Resistance = 22.0

    heater_resistance: Annotated[float, quantity("electrical resistance"), POSITIVE] | None = None
    heater_coefficient: Annotated[Fraction, Field(le=0.01)] = 4e-4
    """The share by which a heater's resistance rises for each kelvin."""
    mains_drift: Annotated[Fraction, Field(le=0.2)] = 0.01
    backlash: Annotated[float, quantity("angle"), NOT_NEGATIVE] = 0.02
    noise: Annotated[float, quantity("temperature difference"), NOT_NEGATIVE] = 0.02
    pickup: Annotated[float, quantity("temperature difference"), NOT_NEGATIVE] = 0.0
    """More noise on the temperatures, while any heater is on."""
    resolution: Annotated[float, quantity("temperature difference"), NOT_NEGATIVE] = 0.0
    sensor_errors: bool = True
    """Gives each sensor a fixed error, drawn evenly from within its stated accuracy."""

    meter_behind_variac: bool = False
    """Powers an SDM120 or a PZEM-004T from the heater's own voltage, and not the mains."""
    places: dict[str, str] = {}
    """Where on the plant a temperature with no role is measured."""
    answers: list[str | None] = []
    faults: list[FaultEntry] = []

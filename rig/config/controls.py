"""The `controls` section of a bench file."""

import math
from dataclasses import dataclass
from typing import Annotated

from analysis import units
from analysis.channels import ROLE_KINDS, Accuracy, Channel
from analysis.errors import FieldError, InputError, choose, fold
from analysis.schema import Duration, Section, Temperature, TemperatureGap, quantity
from drivers.roles import HeaterSupply
from protocols.controls import ControlRange
from rig.config.channels import ChannelConfig
from rig.config.document import Document
from rig.config.instruments import InstrumentConfig, check_name

_TOLERANCES = {
    "power": Accuracy(relative=0.005),
    "angle": Accuracy(math.radians(0.05)),
    "temperature": Accuracy(0.1),
}
_TOLERANCE_BY_HAND = Accuracy(relative=0.03)
_OPEN_LOOP_APPROACH = math.radians(1)


class ControlEntry(Section):
    actuator: str
    feedback: str | None = None
    min: str | None = None
    max: str
    tolerance: str | None = None
    accuracy: str | None = None
    approach: Annotated[float, quantity("angle")] | None = None
    meter_lag: Duration = 0.6
    band: TemperatureGap = 20.0
    reset: Duration = 120.0
    touches_specimen: bool | None = None
    cool_to: Temperature = 313.15


@dataclass(frozen=True)
class ControlConfig:
    name: str
    actuator: str
    """Empty for a thermostat, which works through the `power` control."""
    range: ControlRange
    feedback: str
    """The channel that shows the control's value."""
    tolerance: Accuracy
    approach: float
    """The last part of every move starts this far above its target; below, if negative."""
    meter_lag: float
    band: float = math.nan
    """A thermostat's: the error that calls for all of the power."""
    reset: float = math.nan
    cool_to: float | None = None
    """For a change by hand that must wait until the heater is off and the pipe this cool."""

    @property
    def heats(self) -> bool:
        return self.name == "power"

    @property
    def is_thermostat(self) -> bool:
        return not math.isnan(self.band)


def read_controls(
    document: Document,
    entries: dict[str, ControlEntry],
    instruments: dict[str, InstrumentConfig],
    channels: dict[str, ChannelConfig],
) -> dict[str, ControlConfig]:
    """Also adds to `channels` the position of each actuator that reports its own."""
    controls: dict[str, ControlConfig] = {}
    for given, entry in entries.items():
        check_name(document, "controls", given)
        name = fold(given)
        if (
            name != "power"
            and fold(entry.actuator) == "power"
            and (entry.feedback or "power" not in instruments)
        ):
            with document.at("controls", given):
                controls[name] = _thermostat(name, entry, controls, instruments, channels)
            continue
        with document.at("controls", given):
            actuator = instruments[choose(entry.actuator, instruments, "instrument", "actuator")]
            if not actuator.is_manual and actuator.name in (c.actuator for c in controls.values()):
                raise FieldError("another control moves this too; give each its own", "actuator")
            kind = _kind(name, entry, actuator)
            if entry.approach is not None and (kind != "angle" or actuator.is_manual):
                raise FieldError("applies only to a motorised stage; remove it", "approach")
            cool_to = _cool_to(name, entry, actuator)
            if name == "power":
                feedback = _wattmeter(entry, channels)
            else:
                feedback = _add_position(name, entry, actuator.name, kind, channels)
        ends = []
        for key, end in (("min", entry.min), ("max", entry.max)):
            with document.at("controls", given, key):
                if end is None and kind != "power":
                    raise InputError("is missing; say how far this control may go")
                ends.append(units.parse(end, kind) if end else 0.0)
        if ends[0] >= ends[1] or (kind == "power" and ends[0] < 0):
            raise document.error("min must be below max, and no power negative", "controls", given)
        with document.at("controls", given, "tolerance"):
            tolerance = Accuracy.parse(entry.tolerance, kind) if entry.tolerance else None
        controls[name] = ControlConfig(
            name,
            actuator.name,
            ControlRange(kind, *ends),
            feedback,
            tolerance
            or (
                _TOLERANCE_BY_HAND
                if actuator.is_manual
                else _TOLERANCES.get(kind, _TOLERANCE_BY_HAND)
            ),
            _OPEN_LOOP_APPROACH * actuator.driver.is_mechanical
            if entry.approach is None
            else entry.approach,
            entry.meter_lag,
            cool_to=cool_to,
        )
    if "power" not in controls:
        raise document.error("there is no `power` control; add one for the heater", "controls")
    return controls


def _thermostat(
    name: str,
    entry: ControlEntry,
    earlier: dict[str, ControlConfig],
    instruments: dict[str, InstrumentConfig],
    channels: dict[str, ChannelConfig],
) -> ControlConfig:
    power = earlier.get("power")
    if not power or instruments[power.actuator].is_manual:
        raise FieldError("needs a `power` control above it that is not set by hand", "actuator")
    if any(control.is_thermostat for control in earlier.values()):
        raise FieldError("the power holds another temperature already; keep one", "actuator")
    if not entry.feedback:
        raise InputError('"feedback" is missing; name the temperature that the power is to hold')
    read = [n for n, c in channels.items() if c.channel.kind == "temperature" and c.input]
    feedback = choose(entry.feedback, read, "logged temperature", "feedback")
    if entry.min is None:
        raise InputError('"min" is missing; say how far this control may go')
    low, high = (units.parse(end, "temperature") for end in (entry.min, entry.max))
    if low >= high:
        raise InputError("min must be below max")
    tolerance = Accuracy.parse(entry.tolerance or "0.3 K", "temperature")
    travel = ControlRange("temperature", low, high)
    return ControlConfig(name, "", travel, feedback, tolerance, 0.0, 0.0, entry.band, entry.reset)


def _cool_to(name: str, entry: ControlEntry, actuator: InstrumentConfig) -> float | None:
    """What heatrig does not know by its name may be a fill or a clamp, so that waits."""
    given = entry.model_fields_set & {"touches_specimen", "cool_to"}
    if name == "power" or not actuator.is_manual:
        if given:
            raise FieldError("applies only to a change by hand; remove it", min(given))
        return None
    is_known = name in ROLE_KINDS or name == "coolant_temperature"
    touches = entry.touches_specimen
    return entry.cool_to if touches or (touches is None and (given or not is_known)) else None


def _kind(name: str, entry: ControlEntry, actuator: InstrumentConfig) -> str:
    if actuator.is_manual:
        kinds = {"power": ("power",), **ROLE_KINDS}.get(name, tuple(units.SI_UNITS))
        try:
            return units.parse_any(entry.max, *kinds).kind
        except InputError as error:
            raise FieldError(str(error), "max") from None
    if not actuator.is_actuator:
        raise FieldError(f"{actuator.name} only measures; name a supply or a stage", "actuator")
    is_supply = issubclass(actuator.driver, HeaterSupply)
    if is_supply != (name == "power"):
        raise FieldError(
            "the control named `power`, and no other, takes the heater's supply; "
            "rename the control or change its actuator",
            "actuator",
        )
    return "power" if is_supply else str(actuator.driver.kind)


def _wattmeter(entry: ControlEntry, channels: dict[str, ChannelConfig]) -> str:
    measured = [
        name
        for name, config in channels.items()
        if config.channel.role == "heater_power" and config.channel.source != "constant"
    ]
    if entry.accuracy:
        raise FieldError("belongs to the channel that measures the power; move it", "accuracy")
    if not measured:
        raise InputError("power is regulated on a measured channel with role heater_power; add one")
    return choose(entry.feedback or measured[0], measured, "heater_power channel", "feedback")


def _add_position(
    name: str, entry: ControlEntry, actuator: str, kind: str, channels: dict[str, ChannelConfig]
) -> str:
    if entry.feedback:
        raise FieldError(f"{actuator} reports its own position; remove this", "feedback")
    if name in map(fold, channels):
        raise InputError("its position is logged under this name; rename the channel that has it")
    measured = any(config.channel.role == name for config in channels.values())
    try:
        accuracy = Accuracy.parse(entry.accuracy, kind) if entry.accuracy else None
    except InputError as error:
        raise FieldError(str(error), "accuracy") from None
    role = name if kind in ROLE_KINDS.get(name, ()) and not measured else None
    channel = Channel(name, kind, role, accuracy=accuracy, source=actuator, raw_kind=kind)
    channels[name] = ChannelConfig(channel, actuator)
    return name

"""The `controls` section of a bench file."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

from analysis import units
from analysis.channels import ROLE_KINDS, Accuracy, Channel
from analysis.errors import FieldError, InputError, Message, at_key, choose, missing, normalise
from analysis.schema import ONE_OR_MORE, Duration, Section, Temperature, TemperatureGap, quantity
from drivers.roles import HeaterSupply
from protocols.controls import ControlRange
from rig.config.channels import ChannelConfig
from rig.config.document import Document
from rig.config.instruments import InstrumentConfig, check_name

_TOLERANCES = {
    "power": Accuracy(relative=0.005),
    "voltage": Accuracy(0.02, 0.01),
    "angle": Accuracy(math.radians(0.05)),
    "temperature": Accuracy(0.1),
}
_TOLERANCE_BY_HAND, _TOLERANCE_OF_A_HELD = Accuracy(relative=0.03), Accuracy(0.3)
_ABOVE_ICE = 278.15
_OPEN_LOOP_APPROACH = math.radians(1)


class ControlEntry(Section):
    actuator: str
    feedback: str | None = None
    follow: str | None = None
    guarded_by: Annotated[list[str], ONE_OR_MORE] | None = None
    min: str | None = None
    max: str
    safe: str | None = None
    tolerance: str | None = None
    accuracy: str | None = None
    approach: Annotated[float, quantity("angle")] | None = None
    meter_lag: Duration = 0.6
    band: TemperatureGap = 20.0
    reset: Duration = 120.0
    bath_min: Temperature | None = None
    bath_max: Temperature | None = None
    touches_specimen: bool | None = None
    cool_to: Temperature = 313.15


@dataclass(frozen=True)
class ControlConfig:
    name: str
    actuator: str
    """Empty for a thermostat, which works `through` a control of power."""
    range: ControlRange
    feedback: str
    """The channel that shows the control's value. A voltage may have none."""
    tolerance: Accuracy
    approach: float = 0.0
    """The last part of every move starts this far above its target; below, if negative."""
    meter_lag: float = 0.0
    band: float = math.nan
    """Where heat holds a temperature: the error that calls for all of the power."""
    reset: float = math.nan
    cool_to: float | None = None
    """How cool the pipe must be, with the heater off, before this is changed by hand."""
    through: str = ""
    is_supply: bool = False
    safe: float | None = None
    """The value in the safe state. None leaves the control as it is, but a supply goes off."""
    follows: str = ""
    """The channel whose reading is its setpoint."""
    bath: ControlRange | None = None
    """How far a bath may go, to bring its feedback to the setpoint."""
    guarded_by: tuple[str, ...] | None = None
    """The temperatures that are on what it heats; None if the file does not say."""

    @property
    def heats(self) -> bool:
        """Any supply may feed a heater, unless it is safe to leave on."""
        return self.name == "power" or (self.is_supply and not self.safe)

    @property
    def is_metered(self) -> bool:
        return self.heats and self.range.kind == "power"

    @property
    def no_power(self) -> float:
        """The most that its wattmeter may read with the heater off."""
        return max(0.01 * self.range.high, 0.2)

    @property
    def is_thermostat(self) -> bool:
        return bool(self.through)

    @property
    def is_bath(self) -> bool:
        return self.range.kind == "temperature" and not (self.is_supply or self.through)

    @property
    def keeps_its_value(self) -> bool:
        """Through a step that does not name it. Heat is given only where it is asked for."""
        return not (self.heats or self.is_thermostat)

    @property
    def position(self) -> str:
        """The channel that shows its actuator's own state."""
        return f"{self.name}_bath" if self.bath else self.feedback

    @property
    def is_cooling(self) -> bool:
        """Whether this is the bath on the condenser's side."""
        return self.is_bath and (self.name == "coolant_temperature" or bool(self.bath))


def read_controls(
    document: Document,
    entries: dict[str, ControlEntry],
    instruments: dict[str, InstrumentConfig],
    channels: dict[str, ChannelConfig],
) -> dict[str, ControlConfig]:
    """Reads the controls, and adds to `channels` the position of each that reports its own."""
    controls: dict[str, ControlConfig] = {}
    powers = set(map(normalise, entries)) | {"power"}
    for given, entry in entries.items():
        check_name(document, "controls", given)
        name, named = normalise(given), normalise(entry.actuator)
        is_instrument = named in map(normalise, instruments)
        is_thermostat = name != named and named in powers
        is_thermostat &= not is_instrument or (named == "power" and bool(entry.feedback))
        with document.at("controls", given):
            if is_thermostat:
                controls[name] = _thermostat(name, entry, controls, instruments, channels)
                continue
            actuator = instruments[choose(entry.actuator, instruments, "instrument", "actuator")]
            if not actuator.is_manual and actuator.name in (c.actuator for c in controls.values()):
                raise FieldError("another control moves this too; give each its own", "actuator")
            control = _direct(name, entry, actuator, channels)
            if control.feedback in (c.feedback for c in controls.values() if c.is_metered):
                raise FieldError(
                    "another heater is regulated on this; give each its own", "feedback"
                )
            controls[name] = replace(control, guarded_by=_guarded_by(entry, control, channels))
    return controls


def _guarded_by(
    entry: ControlEntry, control: ControlConfig, channels: dict[str, ChannelConfig]
) -> tuple[str, ...] | None:
    if entry.guarded_by is None:
        return None
    if not control.heats:
        raise FieldError("applies only to a heater; remove it", "guarded_by")
    fitting = _logged("temperature", channels)
    return tuple(choose(n, fitting, "logged temperature", "guarded_by") for n in entry.guarded_by)


def _direct(
    name: str, entry: ControlEntry, actuator: InstrumentConfig, channels: dict[str, ChannelConfig]
) -> ControlConfig:
    kind, is_supply = _kind(name, entry, actuator), issubclass(actuator.driver, HeaterSupply)
    is_bath = kind == "temperature" and not (is_supply or actuator.is_manual)
    for key, applies, what in (
        ("approach", kind == "angle" and not actuator.is_manual, "a motorised stage"),
        ("follow", is_supply and kind == "temperature", "a supply whose max is a temperature"),
        ("bath_min", is_bath and entry.feedback, "a bath with `feedback`"),
        ("bath_max", is_bath and entry.feedback, "a bath with `feedback`"),
    ):
        if getattr(entry, key) is not None and not applies:
            raise FieldError(f"applies only to {what}; remove it", key)
    cool_to = _cool_to(name, entry, actuator)
    if name == "power" or is_supply:
        feedback = _feedback_of_a_supply(name, entry, kind, channels)
    elif is_bath and entry.feedback:
        feedback = _measured(entry, "feedback", kind, channels)
        _add_position(f"{name}_bath", entry, actuator.name, kind, channels)
    elif entry.feedback:
        raise FieldError(f"{actuator.name} reports its own position; remove this", "feedback")
    else:
        feedback = _add_position(name, entry, actuator.name, kind, channels)
    travel = _range(entry, kind, may_omit_min=kind == "power" or is_supply)
    if (
        is_supply
        and kind == "voltage"
        and travel.high > getattr(actuator.settings, "full_scale", 0) * 1.0001
    ):
        raise FieldError(f"is above {actuator.name}'s full_scale; lower it", "max")
    is_held = kind == "temperature" and bool(entry.feedback)
    usual = _TOLERANCE_OF_A_HELD if is_held else _TOLERANCES.get(kind, _TOLERANCE_BY_HAND)
    bath = _bath_range(entry, travel) if is_bath and entry.feedback else None
    return ControlConfig(
        name,
        actuator.name,
        travel,
        feedback,
        _tolerance(entry, kind) or (_TOLERANCE_BY_HAND if actuator.is_manual else usual),
        (_OPEN_LOOP_APPROACH if actuator.driver.is_mechanical else 0.0)
        if entry.approach is None
        else entry.approach,
        entry.meter_lag,
        entry.band,
        entry.reset,
        cool_to,
        is_supply=is_supply,
        safe=_safe(entry, bath or travel, is_supply or name == "power"),
        follows=_measured(entry, "follow", kind, channels) if entry.follow else "",
        bath=bath,
    )


def _quantity(entry: ControlEntry, key: str, kind: str) -> float:
    with at_key(key):
        return units.parse(getattr(entry, key), kind)


def _range(entry: ControlEntry, kind: str, may_omit_min: bool) -> ControlRange:
    if entry.min is None and not may_omit_min:
        raise FieldError("is missing; say how far this control may go", "min")
    low, high = _quantity(entry, "min", kind) if entry.min else 0.0, _quantity(entry, "max", kind)
    if low >= high or (may_omit_min and low < 0):
        raise InputError("min must be below max, and no power negative")
    return ControlRange(kind, low, high)


def _bath_range(entry: ControlEntry, travel: ControlRange) -> ControlRange:
    low, high = entry.bath_min or min(_ABOVE_ICE, travel.low), entry.bath_max or travel.high
    if low >= high:
        raise FieldError("must be below bath_max", "bath_min")
    return ControlRange("temperature", low, high)


def _tolerance(entry: ControlEntry, kind: str) -> Accuracy | None:
    with at_key("tolerance"):
        return Accuracy.parse(entry.tolerance, kind) if entry.tolerance else None


def _safe(entry: ControlEntry, travel: ControlRange, is_supply: bool) -> float | None:
    if entry.safe is None or (is_supply and normalise(entry.safe) in ("off", "0")):
        return 0.0 if travel.kind == "power" and not is_supply else None  # a heater set by hand
    safe = _quantity(entry, "safe", travel.kind)
    if is_supply and not safe:
        return None
    if is_supply and travel.kind != "voltage":
        raise FieldError(
            "with nothing to regulate it, only a voltage can stay on; remove this", "safe"
        )
    # A heat source may well rest below the range in which it is used.
    is_colder = travel.kind == "temperature" and _ABOVE_ICE <= safe <= travel.low
    if not (is_colder or travel.low <= safe <= travel.high):
        raise FieldError("is outside the control's min and max; change one of them", "safe")
    return safe


def _thermostat(
    name: str,
    entry: ControlEntry,
    earlier: dict[str, ControlConfig],
    instruments: dict[str, InstrumentConfig],
    channels: dict[str, ChannelConfig],
) -> ControlConfig:
    power = earlier.get(through := normalise(entry.actuator))
    if not (power and power.is_metered) or instruments[power.actuator].is_manual:
        raise FieldError(
            Message(
                f"needs a `{through}` control of power above it that is not set by hand",
                "missing_control",
                through,
            ),
            "actuator",
        )
    if any(control.through == through for control in earlier.values()):
        raise FieldError("the power holds another temperature already; keep one", "actuator")
    if not entry.feedback:
        raise InputError(missing("feedback", "name the temperature that the power is to hold"))
    for key in entry.model_fields_set & {"safe", "follow", "guarded_by"}:
        raise FieldError("applies only to a control whose actuator is an instrument", key)
    return ControlConfig(
        name,
        "",
        _range(entry, "temperature", may_omit_min=False),
        _measured(entry, "feedback", "temperature", channels),
        _tolerance(entry, "temperature") or _TOLERANCE_OF_A_HELD,
        band=entry.band,
        reset=entry.reset,
        through=through,
    )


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
        with at_key("max"):
            return units.parse_any(entry.max, *kinds).kind
    if not actuator.is_actuator:
        raise FieldError(f"{actuator.name} only measures; name a supply or a stage", "actuator")
    if not issubclass(actuator.driver, HeaterSupply):
        if name == "power":
            raise FieldError("`power` takes a heater's supply; rename the control", "actuator")
        return str(actuator.driver.kind)
    with at_key("max"):
        kinds = ("power",) if name == "power" else ("power", "voltage", "temperature")
        return units.parse_any(entry.max, *kinds).kind


def _logged(kind: str, channels: dict[str, ChannelConfig]) -> list[str]:
    return [n for n, c in channels.items() if c.channel.kind == kind and (c.input or c.parts)]


def _measured(entry: ControlEntry, key: str, kind: str, channels: dict[str, ChannelConfig]) -> str:
    if not (given := getattr(entry, key)):
        raise InputError(missing(key, f"name the channel that measures its {kind}"))
    return choose(given, _logged(kind, channels), f"logged {kind}", key)


def _feedback_of_a_supply(
    name: str, entry: ControlEntry, kind: str, channels: dict[str, ChannelConfig]
) -> str:
    if entry.accuracy:
        raise FieldError(f"belongs to the channel that measures the {kind}; move it", "accuracy")
    if kind == "voltage" and not entry.feedback:
        return ""
    powers = [
        n
        for n, c in channels.items()
        if c.channel.kind == "power" and c.channel.source != "constant"
    ]
    if name != "power":
        return _measured(entry, "feedback", kind, channels)
    if entry.feedback:
        return choose(entry.feedback, powers, "channel that measures a power", "feedback")
    if not (measured := [n for n in powers if channels[n].channel.role == "heater_power"]):
        raise InputError(
            "power is regulated on a measured channel with role heater_power; add one",
            "missing_role",
            "heater_power",
        )
    return measured[0]


def _add_position(
    name: str, entry: ControlEntry, actuator: str, kind: str, channels: dict[str, ChannelConfig]
) -> str:
    if name in map(normalise, channels):
        raise InputError("its position is logged under this name; rename the channel that has it")
    measured = any(config.channel.role == name for config in channels.values())
    with at_key("accuracy"):
        accuracy = Accuracy.parse(entry.accuracy, kind) if entry.accuracy else None
    role = name if kind in ROLE_KINDS.get(name, ()) and not measured else None
    channel = Channel(name, kind, role, accuracy=accuracy, source=actuator, raw_kind=kind)
    channels[name] = ChannelConfig(channel, actuator)
    return name

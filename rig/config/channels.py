"""Follows each channel of a bench file from its source through its conversions."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from analysis import units
from analysis.channels import ROLE_KINDS, Accuracy, Channel
from analysis.conversion import LookupTable, Offset, Orifice
from analysis.errors import FieldError, InputError, Message, choose, normalise
from analysis.formula import Formula
from analysis.physics.thermometry import Platinum, Thermocouple
from analysis.results import own
from drivers.errors import InputNameError
from drivers.roles import Input, Meter
from rig.config import calibration
from rig.config.calibration import Calibration
from rig.config.channel_entries import (
    PLATINUM,
    ChannelEntry,
    OrificeEntry,
    ScaleEntry,
    ThermocoupleEntry,
)
from rig.config.document import Document
from rig.config.formulas import (
    COLDEST,
    channel_formula,
    in_order,
    read_constants,
)
from rig.config.instruments import InstrumentConfig, check_name


@dataclass(frozen=True)
class ChannelConfig:
    channel: Channel
    instrument: str | None = None
    input: Input | None = None
    """The input that is read; None for an actuator's position, a constant or a product."""
    constant: float = 1.0
    """A constant's value, or a product's power factor."""
    asked_in: str = ""
    """The unit in which the operator reads it, if it is read by hand."""
    unit: LookupTable | None = None
    scale: LookupTable | None = None
    rtd: Platinum | None = None
    orifice: Orifice | None = None
    thermocouple: Thermocouple | None = None
    cold_junction: str | float = 0.0
    calibration: Callable[[float], float] | None = None
    uncalibrated_accuracy: Accuracy | None = None
    zero: float = 0.0
    formula: Formula | None = None

    @property
    def name(self) -> str:
        return self.channel.name

    def calibrated(self, new: Calibration) -> "ChannelConfig":
        """In place of any calibration that it has."""
        channel = new.applied_to(replace(self.channel, accuracy=self.uncalibrated_accuracy))
        return replace(self, channel=channel, calibration=new.correct)

    @property
    def parts(self) -> list[str]:
        """The channels that it is worked out from, besides any reading of its own."""
        junction = [self.cold_junction] if isinstance(self.cold_junction, str) else []
        return [
            *self.channel.factors,
            *junction,
            *(own.channels_of(self.formula) if self.formula else ()),
        ]

    @property
    def conversions(self) -> list[Callable[[float], float]]:
        """The conversions from the instrument's reading to the quantity, or to a thermocouple's
        voltage."""
        return [step for step in (self.unit, self.scale, self.rtd, self.orifice) if step]

    @property
    def corrections(self) -> list[Callable[[float], float]]:
        return [step for step in (self.calibration, self.zero and Offset(self.zero)) if step]


def with_parts(channels: Mapping[str, ChannelConfig], names: Iterable[str]) -> set[str]:
    """These channels, and all that they are worked out from."""
    found, new = set[str](), set(names)
    while new:
        found |= new
        new = {part for name in new for part in channels[name].parts} - found
    return found


def read_channels(
    document: Document, entries: dict[str, ChannelEntry], instruments: dict[str, InstrumentConfig]
) -> dict[str, ChannelConfig]:
    channels: dict[str, ChannelConfig] = {}
    for name in _in_order(document, entries):
        entry = entries[name]
        check_name(document, "channels", name)
        reader = _ChannelReader(document, name, entry)
        channels[name] = reader.read(instruments, channels)
    return channels


def _in_order(document: Document, entries: dict[str, ChannelEntry]) -> list[str]:
    """The channels in an order in which each comes after those that it is worked out from."""
    plain = [name for name, entry in entries.items() if not entry.formula]
    order = sorted(plain, key=lambda name: bool(entries[name].volts or entries[name].thermocouple))
    return order + in_order(document, {n: e.formula for n, e in entries.items() if e.formula})


class _ChannelReader:
    """Follows one channel's kind of quantity from its source through each conversion."""

    def __init__(self, document: Document, name: str, entry: ChannelEntry) -> None:
        self._document, self._name, self._entry = document, name, entry
        self._at = partial(document.at, "channels", name)
        self._kind = ""
        self._platinum = normalise(entry.sensor) if normalise(entry.sensor) in PLATINUM else None
        self._config: dict[str, Any] = {}
        self._channel: dict[str, Any] = {}

    def read(
        self, instruments: dict[str, InstrumentConfig], earlier: dict[str, ChannelConfig]
    ) -> ChannelConfig:
        entry = self._entry
        if entry.source:
            self._read_source(entry.source, instruments, earlier)
        elif entry.value:
            kinds = ROLE_KINDS[entry.role] if entry.role else units.TYPED_KINDS
            with self._at("value"):
                self._config["constant"], self._kind = units.parse_any(entry.value, *kinds)
            if (
                self._kind == "temperature"
                and not entry.role
                and self._config["constant"] < COLDEST
            ):
                self._kind = "temperature difference"
            self._channel["source"] = "constant"
        elif entry.formula:
            self._read_formula(entry.formula, earlier)
        else:
            self._read_product(earlier)
        if entry.scale:
            self._read_scale(entry.scale)
        if entry.orifice:
            self._read_orifice(entry.orifice)
        if platinum := entry.rtd or self._platinum:
            self._convert("rtd", "electrical resistance", Platinum(PLATINUM[platinum]))
        if entry.thermocouple:
            self._read_thermocouple(entry.thermocouple, earlier)
        self._check_role()
        with self._at("accuracy"):
            accuracy = Accuracy.parse(entry.accuracy, self._kind) if entry.accuracy else None
        channel = Channel(
            self._name, self._kind, entry.role, entry.position, accuracy, **self._channel
        )
        config = ChannelConfig(channel, uncalibrated_accuracy=accuracy, **self._config)
        if not entry.calibration:
            return config
        place = ("channels", self._name, "calibration")
        return config.calibrated(
            calibration.read(self._document, entry.calibration, self._kind, *place)
        )

    def _read_source(
        self,
        source: str,
        instruments: dict[str, InstrumentConfig],
        earlier: dict[str, ChannelConfig],
    ) -> None:
        named, _, input_name = source.partition(".")
        wanted = Input(
            normalise(input_name), "ohms_4wire" if self._platinum else self._entry.sensor
        )
        with self._at("from"):
            instrument = instruments[choose(named, instruments, "instrument")]
        if instrument.is_manual:
            self._read_by_hand(instrument.name)
            return
        with self._at("from"):
            driver = instrument.driver
            if not issubclass(driver, Meter):
                raise InputError(f"{instrument.name} measures nothing; name a logger or a meter")
            for other in earlier.values():
                if other.channel.source == f"{instrument.name}.{wanted.name}":
                    raise InputError(f"{other.name} reads {source} too; give each its own input")
        with self._at():
            try:
                self._kind = driver.kind_of(wanted, instrument.settings)
            except InputNameError as error:
                given = wanted.sensor if error.about_sensor else wanted.name
                cause = Message(str(error), "unknown_name", given or "")
                raise FieldError(cause, "sensor" if error.about_sensor else "from") from None
        self._config |= {"instrument": instrument.name, "input": wanted}
        self._channel |= {"source": f"{instrument.name}.{wanted.name}", "raw_kind": self._kind}
        with self._at("unit"):
            if bool(self._entry.unit) != (self._kind == "number"):
                raise InputError(
                    f"{instrument.name} gives its own unit here; remove this"
                    if self._entry.unit
                    else f"{instrument.name} does not say its unit; add it, like `unit: degC`"
                )
            if self._entry.unit:
                self._kind, size, zero = units.unit(self._entry.unit, *units.TYPED_KINDS)
                self._config["unit"] = LookupTable((0.0, 1e6), (zero, zero + 1e6 * size))
        if instrument.shared_accuracy and self._kind == "temperature":
            self._channel["shared_by"] = f"{instrument.name} (shared)"
            self._channel["shared_error"] = instrument.shared_accuracy

    def _read_formula(self, text: str, earlier: dict[str, ChannelConfig]) -> None:
        entry = self._entry
        channels, constants = [c.channel for c in earlier.values()], read_constants(self._document)
        with self._at():
            self._config["formula"], self._kind = channel_formula(
                text, entry.unit, entry.role, channels, constants
            )
        self._channel["source"] = own.FORMULA + text

    def _read_by_hand(self, instrument: str) -> None:
        entry = self._entry
        with self._at("unit"):
            if not (entry.unit or entry.role):
                raise InputError("say in which `unit` the operator reads it")
            unit = entry.unit or units.display_unit(ROLE_KINDS[str(entry.role)][0])
            self._kind = units.unit(unit, *units.TYPED_KINDS).kind
        self._config |= {"instrument": instrument, "asked_in": unit}
        self._channel |= {"source": f"{instrument} (by hand)", "raw_kind": self._kind}

    def _convert(self, key: str, needs: str, thermometer: object) -> None:
        with self._at(key):
            if self._kind != needs:
                raise InputError(f"converts a {needs}, and this channel reads a {self._kind}")
        self._kind, self._config[key] = "temperature", thermometer

    def _read_thermocouple(
        self, entry: ThermocoupleEntry, earlier: dict[str, ChannelConfig]
    ) -> None:
        self._convert("thermocouple", "voltage", Thermocouple(entry.type))
        known = {n: c.channel for n, c in earlier.items() if c.channel.kind == "temperature"}
        with self._at("thermocouple", "cold_junction"):
            if entry.cold_junction[:1] in "+-−0123456789" and entry.cold_junction not in known:
                self._config["cold_junction"] = units.parse(entry.cold_junction, "temperature")
                return
            junction = known[choose(entry.cold_junction, known, "temperature channel")]
        self._config["cold_junction"] = junction.name
        if junction.accuracy:
            self._channel["shared_by"] = junction.name
            self._channel["shared_error"] = junction.accuracy.limit(298.15, "temperature")

    def _read_product(self, earlier: dict[str, ChannelConfig]) -> None:
        factors = []
        for key, kind in (("volts", "voltage"), ("amperes", "current")):
            fitting = [name for name, other in earlier.items() if other.channel.kind == kind]
            with self._at(key):
                factors.append(choose(getattr(self._entry, key), fitting, f"{kind} channel"))
        self._kind = "power"
        self._config["constant"] = self._entry.power_factor
        self._channel |= {"factors": tuple(factors), "source": " × ".join(factors)}

    def _read_scale(self, scale: ScaleEntry) -> None:
        with self._at("scale", "from"):
            readings = [units.parse(reading, self._kind) for reading in scale.readings]
        with self._at("scale", "to"):
            self._kind = units.parse_any(scale.to[0], *units.TYPED_KINDS).kind
            values = [units.parse(value, self._kind) for value in scale.to]
        with self._at("scale"):
            self._config["scale"] = LookupTable.through(readings, values)

    def _read_orifice(self, orifice: OrificeEntry) -> None:
        with self._at("orifice"):
            if self._kind != "pressure":
                raise InputError(
                    f"an orifice needs a pressure, and this channel reads a {self._kind}; "
                    "add a scale, like {from: [1 V, 5 V], to: [0 kPa, 10 kPa]}"
                )
        with self._at("orifice", "flow"):
            flow, self._kind = units.parse_any(orifice.flow, *ROLE_KINDS["coolant_flow"])
            if flow <= 0:
                raise InputError("must be above zero")
        self._config["orifice"] = Orifice(flow, orifice.at)

    def _check_role(self) -> None:
        role = self._entry.role
        if role and self._kind not in ROLE_KINDS[role]:
            wanted = " or ".join(ROLE_KINDS[role])
            way_out = "add a `sensor`, such as K" if wanted == "temperature" else "add a `scale`"
            way_out = "check the formula" if self._entry.formula else way_out
            with self._at("role"):
                raise InputError(
                    f"{role} needs a {wanted}, and this channel reads a {self._kind}; "
                    f"{way_out}, or change the role"
                )

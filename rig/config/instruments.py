"""The `instruments` section of a bench file."""

import dataclasses
import re
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from analysis.errors import FieldError, look_up, missing
from analysis.schema import POSITIVE, Duration, Section, TemperatureGap, one_of, quantity
from drivers.base import Driver
from drivers.declared.meter import Declared
from drivers.declared.stream import GenericStream
from drivers.library import LibraryDriver
from drivers.links import Line, Link, canonical
from drivers.manual import Manual
from drivers.modbus import ModbusDriver
from drivers.roles import Actuator, Clock, SamplesFast, SharesItsCase
from drivers.supply import SwitchedOutput
from rig.config import driver_settings
from rig.config.document import Document
from rig.config.plugins import find_driver

_SLOWEST, _FASTEST = 1 / 60.001, 1000.0
_PAUSES, _LONGEST_PAUSE = ("pause", "reply_pause"), 1.0  # s


class _Connection(Section):
    driver: str
    address: str = ""
    timeout: Duration | None = None
    rate: Annotated[float, quantity("frequency"), POSITIVE] | None = None
    shared_accuracy: TemperatureGap | None = None
    baud: Annotated[int, Field(gt=0)] | None = None
    data_bits: Annotated[int, Field(ge=5, le=8)] | None = None
    parity: Annotated[str, one_of(["none", "even", "odd"], "parity")] | None = None
    stop_bits: Annotated[int, Field(ge=1, le=2)] | None = None
    flow_control: Annotated[str, one_of(["none", "xon_xoff", "rts_cts"], "kind")] | None = None
    terminator: Annotated[str, one_of(["cr", "lf", "crlf", "none"], "terminator")] | None = None


class InstrumentEntry(_Connection):
    """The keys of every instrument; each driver adds its own settings."""

    pause: Duration | None = None
    reply_pause: Duration | None = None


@dataclass(frozen=True)
class InstrumentConfig:
    name: str
    driver_name: str
    driver: type[Driver[Any]]
    address: str
    line: Line
    settings: Any
    timeout: float | None = None
    shared_accuracy: float | None = None
    period: float = 0.0
    """Between two readings, if that is longer than the bench's sample interval."""
    fast_rate: float = 0.0
    bus_peers: tuple[Any, ...] = ()
    """The settings of the others at its address."""
    only_reads: bool = False
    pause: float | None = None
    reply_pause: float | None = None

    @property
    def is_manual(self) -> bool:
        return self.driver is Manual

    @property
    def is_actuator(self) -> bool:
        return issubclass(self.driver, Actuator) and not self.only_reads

    def drive(self, link: Link, clock: Clock) -> Any:
        driver = self.driver(link, clock, self.settings, self.timeout)
        if self.line.terminator:
            driver.use_terminator(self.line.terminator)
        if self.pause or self.reply_pause:
            driver.use_pauses(self.pause, self.reply_pause)
        if isinstance(driver, ModbusDriver):
            driver.use_baud(self.line.baud)
        if self.fast_rate and isinstance(driver, SamplesFast):
            driver.use_rate(self.fast_rate)
        if isinstance(driver, SharesItsCase):
            driver.share_with(self.bus_peers)
        return driver

    @property
    def port(self) -> str:
        """The same for all instruments on one line."""
        return canonical(self.address)


def check_name(document: Document, section: str, name: str) -> None:
    if not re.fullmatch(r"\w[\w -]{0,39}", name):
        raise document.error("a name is up to 40 letters, digits, _ or -; rename it", section, name)


def read_instruments(
    document: Document, entries: dict[str, dict[str, Any]], interval: float = 2.0
) -> dict[str, InstrumentConfig]:
    instruments: dict[str, InstrumentConfig] = {}
    for name, given in entries.items():
        check_name(document, "instruments", name)
        named = look_up(given, "driver")
        if named is None:
            raise document.error(
                missing("driver", "`heatrig drivers` lists them"), "instruments", name
            )
        with document.at("instruments", name, "driver"):
            driver_name, driver = find_driver(str(named), document.folder)
        model = driver_settings.model_for(driver.Settings, _keys_of(driver))
        entry: _Connection = document.validate(model, given, "instruments", name)
        overrides = {f.name: getattr(entry, f.name) for f in dataclasses.fields(Line)}
        with document.at("instruments", name):
            instrument = InstrumentConfig(
                name,
                driver_name,
                driver,
                entry.address,
                dataclasses.replace(driver.line, **{k: v for k, v in overrides.items() if v}),
                driver_settings.build(driver.Settings, entry),
                entry.timeout,
                entry.shared_accuracy,
                pause=getattr(entry, "pause", None),
                reply_pause=getattr(entry, "reply_pause", None),
            )
            _check_pauses(instrument)
            if not instrument.is_manual:
                _check_address(instrument, list(instruments.values()))
            instruments[name] = (
                _at_rate(instrument, entry.rate, interval) if entry.rate else instrument
            )
    return {
        name: dataclasses.replace(
            own,
            bus_peers=tuple(
                i.settings for i in instruments.values() if i is not own and i.port == own.port
            ),
        )
        for name, own in instruments.items()
    }


def _keys_of(driver: type[Driver[Any]]) -> type[_Connection]:
    """A user's driver may have a `pause` of its own, which keeps the meaning that it has there."""
    has_own = any(field.name in _PAUSES for field in dataclasses.fields(driver.Settings))
    return _Connection if has_own and not issubclass(driver, Declared) else InstrumentEntry


def _check_pauses(instrument: InstrumentConfig) -> None:
    for key in _PAUSES:
        if not (seconds := getattr(instrument, key)):
            continue
        if issubclass(instrument.driver, Manual | LibraryDriver | GenericStream):
            raise FieldError("applies only to an instrument that is sent commands; remove it", key)
        if seconds > _LONGEST_PAUSE:
            raise FieldError("a pause of over 1 s would hold up switching off; shorten it", key)


def _at_rate(instrument: InstrumentConfig, rate: float, interval: float) -> InstrumentConfig:
    if instrument.is_manual or instrument.is_actuator:
        raise FieldError("applies only to an instrument that just measures; remove it", "rate")
    if not _SLOWEST <= rate <= _FASTEST:
        raise FieldError("must be from 1/min to 1 kHz", "rate")
    if rate * interval <= 1 + 1e-9:
        return dataclasses.replace(instrument, period=1 / rate)
    if not issubclass(instrument.driver, SamplesFast):
        raise FieldError(
            "only NI devices are read faster than the bench; shorten sample_interval, and give "
            "the slow instruments a `rate`",
            "rate",
        )
    return dataclasses.replace(instrument, fast_rate=rate)


def _check_address(new: InstrumentConfig, earlier: list[InstrumentConfig]) -> None:
    if not new.address:
        raise FieldError(missing("address", "add it"))
    if re.fullmatch(r"\d+(\.\d+){3}(:\d+)?", new.address) and not issubclass(
        new.driver, LibraryDriver
    ):
        host, _, port = new.address.partition(":")
        ways = f"socket://{host}:{port or 5025}" + f", or TCPIP::{host}::INSTR for VXI-11" * (
            not port
        )
        raise FieldError(f"an IP address needs the way to reach it; write {ways}", "address")
    if new.line.terminator == "none" and (
        issubclass(new.driver, GenericStream) or re.match(r"usb|gpib|tcpip", new.port)
    ):
        raise FieldError(
            "here only a terminator can end a reply; give cr, lf or crlf", "terminator"
        )
    for other in (other for other in earlier if not other.is_manual and other.port == new.port):
        key = new.driver.bus_setting
        is_one_case = any(issubclass(i.driver, SwitchedOutput) for i in (new, other))
        is_one_case &= not issubclass(new.driver, ModbusDriver) or not issubclass(
            other.driver, ModbusDriver
        )
        if not (key and other.driver.bus_setting) or (
            is_one_case and new.driver is not other.driver
        ):
            raise FieldError(f"{other.name} has this address too; give each its own", "address")
        if key == other.driver.bus_setting and getattr(new.settings, key) == getattr(
            other.settings, key
        ):
            raise FieldError(
                f"{other.name} is on this line with the same {key}; give each its own", key
            )
        for field in ("baud", "data_bits", "parity", "stop_bits", "flow_control"):
            if (theirs := getattr(other.line, field)) != getattr(new.line, field):
                raise FieldError(
                    f"{other.name} is on this line with {field} {theirs}; give all on it the same",
                    field,
                )

"""Why an instrument did not answer: the port, the baud rate, the model or a missing library."""

import re
import sys
from contextlib import suppress
from dataclasses import replace

from drivers.catalog import DRIVERS
from drivers.errors import (
    BadReplyError,
    InstrumentError,
    MissingLibraryError,
    NoReplyError,
    PortError,
    WrongInstrumentError,
)
from rig.clock import RealClock
from rig.config.instruments import InstrumentConfig

_USUAL_BAUDS = (9600, 19200, 38400, 57600, 115200, 4800, 2400)
_PROBE_TIMEOUT = 0.3


def diagnose(instrument: InstrumentConfig, error: Exception, may_probe: bool) -> str:
    """`may_probe` lets it try other baud rates, on a port that must by now be closed."""
    place = f"{instrument.name} at {instrument.address}"
    is_serial = bool(re.match(r"com\d|/", instrument.port))
    if isinstance(error, MissingLibraryError):
        return f"{place}: MISSING LIBRARY: {error}"
    if isinstance(error, WrongInstrumentError):
        fitting = [
            name
            for name, driver in DRIVERS.items()
            if any(model in error.identity for model in getattr(driver, "models", ()))
        ]
        way_out = f"use `driver: {fitting[0]}`, or another address" if fitting else "check both"
        return f"{place}: WRONG MODEL for its driver: {error}; {way_out}"
    if isinstance(error, PortError):
        if sys.platform == "linux" and "permission denied" in str(error).lower():
            return (
                f"{place}: PORT NOT YOURS TO OPEN: {error}; have your user added to the group "
                "dialout, and sign in again"
            )
        if re.search(r"busy|denied|lock", str(error), re.IGNORECASE):
            return f"{place}: PORT IN USE, or not yours to open: {error}; close what has it"
        return f"{place}: WRONG PORT: {error}; {_ports() if is_serial else 'check the address'}"
    if isinstance(error, NoReplyError) and not is_serial:
        return f"{place}: NO ANSWER: {error}; check that it is on, and that the driver is its own"
    if not (is_serial and isinstance(error, NoReplyError | BadReplyError)):
        return f"{place}: {error}"
    if may_probe and (baud := _answering_baud(instrument)):
        return f"{place}: WRONG BAUD RATE: it answers at {baud}; add `baud: {baud}`"
    if "\\x" in ascii(str(error)):
        return f"{place}: WRONG BAUD RATE or parity, most likely: {error}; see its panel"
    return f"{place}: NO ANSWER: {error}; check that it is on, its cable, and its line settings"


def _ports() -> str:
    from serial.tools.list_ports import comports

    names = sorted(port.device for port in comports())
    return f"this PC has {', '.join(names)}" if names else "this PC shows no serial port"


def _answering_baud(instrument: InstrumentConfig) -> int | None:
    # At a wrong rate a query arrives as any bytes at all, which a controller might act on.
    if instrument.is_actuator:
        return None
    for baud in (baud for baud in _USUAL_BAUDS if baud != instrument.line.baud):
        link = instrument.driver.link_to(instrument.address, replace(instrument.line, baud=baud))
        driver = replace(instrument, timeout=_PROBE_TIMEOUT).drive(link, RealClock())
        try:
            with suppress(InstrumentError):
                link.open()
                for is_last in (False, True):  # the first query may only clear earlier noise
                    with suppress(*() if is_last else (InstrumentError,)):
                        driver.identify()
                        return baud
        finally:
            link.close()
    return None

"""The `instruments` section of a bench file."""

import dataclasses
import re
import typing
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field, create_model

from analysis.errors import choose, fold
from analysis.schema import POSITIVE, Duration, Section, TemperatureGap, one_of, quantity
from drivers.base import Driver
from drivers.catalog import DRIVERS
from drivers.links import Line
from rig.config.document import Document


class InstrumentEntry(Section):
    """The keys of every instrument; each driver adds its own settings."""

    driver: str
    address: Annotated[str, Field(min_length=1)]
    timeout: Duration | None = None
    shared_accuracy: TemperatureGap | None = None
    baud: Annotated[int, Field(gt=0)] | None = None
    data_bits: Annotated[int, Field(ge=5, le=8)] | None = None
    parity: Annotated[str, one_of(["none", "even", "odd"], "parity")] | None = None
    stop_bits: Annotated[int, Field(ge=1, le=2)] | None = None
    flow_control: Annotated[str, one_of(["none", "xon_xoff", "rts_cts"], "kind")] | None = None


@dataclass(frozen=True)
class InstrumentConfig:
    name: str
    driver_name: str
    driver: type[Driver[Any]]
    address: str
    line: Line
    settings: Any
    timeout: float | None
    shared_accuracy: float | None


def entry_model(driver: type[Driver[Any]]) -> type[InstrumentEntry]:
    hints = typing.get_type_hints(driver.Settings, include_extras=True)
    fields: dict[str, Any] = {
        field.name: (
            _validated(hints[field.name]),
            ... if field.default is dataclasses.MISSING else field.default,
        )
        for field in dataclasses.fields(driver.Settings)
    }
    return create_model(driver.__name__, __base__=InstrumentEntry, **fields)


def _validated(hint: Any) -> Any:
    """Turns a driver's plain annotations into checks, so that drivers need not import ours."""
    if typing.get_origin(hint) is not Annotated:
        return hint
    base, *notes = typing.get_args(hint)
    checks = [
        Field(ge=note.start, lt=note.stop)
        if isinstance(note, range)
        else POSITIVE
        if note == "positive"
        else quantity(note)
        for note in notes
    ]
    return Annotated[(base, *checks)]


def check_name(document: Document, section: str, name: str) -> None:
    if not re.fullmatch(r"\w[\w -]{0,39}", name):
        raise document.error("a name is up to 40 letters, digits, _ or -; rename it", section, name)


def read_instruments(
    document: Document, entries: dict[str, dict[str, Any]]
) -> dict[str, InstrumentConfig]:
    instruments: dict[str, InstrumentConfig] = {}
    for name, given in entries.items():
        check_name(document, "instruments", name)
        named = next((value for key, value in given.items() if fold(key) == "driver"), None)
        if named is None:
            raise document.error(
                f'"driver" is missing; use one of {", ".join(DRIVERS)}', "instruments", name
            )
        with document.at("instruments", name, "driver"):
            driver_name = choose(named, DRIVERS, "driver")
        driver = DRIVERS[driver_name]
        entry = document.validate(entry_model(driver), given, "instruments", name)
        for other in instruments.values():
            if other.address.casefold() == entry.address.casefold():
                raise document.error(
                    f"{other.name} has this address too; give each its own",
                    *("instruments", name, "address"),
                )
        instruments[name] = InstrumentConfig(
            name,
            driver_name,
            driver,
            entry.address,
            dataclasses.replace(driver.line, **_given(entry, Line)),
            driver.Settings(**_given(entry, driver.Settings)),
            entry.timeout,
            entry.shared_accuracy,
        )
    return instruments


def _given(entry: InstrumentEntry, target: type[Any]) -> dict[str, Any]:
    values = {field.name: getattr(entry, field.name) for field in dataclasses.fields(target)}
    return {name: value for name, value in values.items() if value is not None}

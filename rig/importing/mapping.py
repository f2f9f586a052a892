"""The map file, which gives the columns of foreign logs their roles, and so makes them a run."""

import hashlib
import math
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from analysis import dimensions, units
from analysis.channels import ROLE_KINDS, Accuracy, Channel
from analysis.devices.insulation import Insulation
from analysis.devices.parts import FluidName
from analysis.errors import InputError, choose, fold, suggest
from analysis.formula import words_of
from analysis.run import Event, Header, Point, RunData, Series
from analysis.schema import ONE_OR_MORE, Duration, Section, one_of
from analysis.signals import plateaus
from analysis.signals.steady import SteadySettings
from rig.config.document import Document
from rig.config.formulas import Results, Texts
from rig.config.specimen import whole
from rig.importing import joining
from rig.importing.joining import Log
from rig.importing.times import Time, find_time
from rig.tabular.reading import ReadingOptions, read_table
from rig.tabular.table import Column, Table

UNIT_KEYS = {
    "temperature": "temperature",
    "power": "power",
    "angle": "tilt",
    "mass flow": "flow",
    "speed": "speed",
}
_POSSIBLE = {"temperature": (0.0, 3000.0), "angle": (-math.tau, math.tau)}


class UnitsEntry(Section):
    temperature: str | None = None
    power: str | None = None
    tilt: str | None = None
    flow: str | None = None
    speed: str | None = None
    time: str | None = None


class MapFile(ReadingOptions):
    name: str | None = None
    rows: Annotated[str, one_of(["samples", "points"], "kind of row")] = "samples"
    join: bool = False
    specimen: str | None = None
    coolant: FluidName = "water"
    sample_interval: Duration | None = None
    columns: dict[str, Annotated[list[Any], ONE_OR_MORE]]
    constants: Texts = {}
    results: Results = {}
    units: UnitsEntry = UnitsEntry()
    column_units: Texts = {}
    """For columns with no role, whose headers give none."""
    accuracy: dict[str, str] = {}
    steady: SteadySettings = SteadySettings()
    average: Duration = 120.0
    insulation: Insulation | None = None


class MissingColumnError(InputError):
    """The file lacks a column that the map names; another logger's file may have it."""


def _is_like_a_role(name: str) -> bool:
    return suggest(name, ROLE_KINDS).startswith("did you mean")


class LogMap:
    def __init__(self, path: Path) -> None:
        self._document = document = Document.read(path).expect("map")
        self.settings = settings = document.validate(MapFile)
        named = document.beside("specimen", settings.specimen)
        self._specimen = named and whole(named)
        # Any other name is likely a slip.
        used = sorted({w for entry in settings.results.values() for w in words_of(entry.formula)})
        self._columns = self._by_role("columns", settings.columns, "time", *used)
        # A slip in a formula leaves a constant unused, and is better told of there.
        used += [fold(k) for k in settings.constants if used and not _is_like_a_role(k)]
        constants = self._by_role("constants", settings.constants, *used)
        self._constants = {name: text for name, text in constants.items() if name in ROLE_KINDS}
        self._accuracies = self._by_role("accuracy", settings.accuracy, *used)
        for name in self._columns.keys() - {*ROLE_KINDS, "time"}:
            if len(self._columns[name]) > 1:
                raise document.error("is no role, so give it one column", "columns", name)
        has_other_heat = settings.rows == "points" and (
            settings.results or "heating_in" in self._columns
        )
        for role in ("evaporator",) if has_other_heat else ("heater_power", "evaporator"):
            if not (any(self._columns.get(role, ())) or role in self._constants):
                raise document.error(f"no column has the role {role}; add it", "columns")
        for role in constants.keys() & self._columns.keys():
            raise document.error("is a column as well; remove one of the two", "constants", role)
        if settings.units.time:
            with document.at("units", "time"):
                units.unit(settings.units.time, "time")

    @property
    def _own_names(self) -> set[str]:
        return {*self._columns, *map(fold, self.settings.constants)} - set(ROLE_KINDS)

    def read(self, paths: Sequence[Path]) -> RunData:
        settings, warnings = self.settings, list[str]()
        tables = [read_table(path, settings) for path in paths]
        for table in tables:
            warnings += [
                f"{table.path.name}: {w}" if len(tables) > 1 else w for w in table.warnings
            ]
        logs = joining.join(tables, [self._time(table, warnings) for table in tables], warnings)
        chosen = [
            (role, *self._find(logs, role, name))
            for role, names in self._columns.items()
            for name in names
            if role != "time"
        ]
        base = next((log for role, log, _ in chosen if role == "evaporator"), logs[0])
        if len(logs) > 1 and not base.is_dated:
            warnings.append("the loggers' times have no dates, and are taken to have one start")
        channels, samples = self._channels(chosen, base, warnings)
        run = RunData(self._header(tables, channels), base.seconds - base.seconds[0], samples, [])
        if settings.rows == "points":
            lines = [line for table in tables for line in table.lines.tolist()]
            run.points = [
                Point("steady", {}, t, (t, t), f"line {line}")
                for t, line in zip(run.time.tolist(), lines, strict=False)
            ]
        else:
            run.points, found = plateaus.find_points(run, settings.steady, settings.average)
            warnings += found + ["no step with the heater on was found"] * (not run.points)
        run.events = [Event(0.0, "warning", warning) for warning in dict.fromkeys(warnings)]
        run.events.append(Event(float(run.time[-1]), "completed", "imported"))
        run.source = " + ".join(path.name for path in paths)
        return run

    def _header(self, tables: list[Table], channels: list[Channel]) -> Header:
        documents = {"map": self._document, "specimen": self._specimen}
        sources = {}
        for table in tables:
            with table.path.open("rb") as file:
                sources[table.path.name] = hashlib.file_digest(file, "sha256").hexdigest()
        marks = [
            c.texts[0]
            for t in tables
            for c in t.columns
            if c.name == "simulated" and c.texts is not None
        ]
        return Header(
            self.settings.name or tables[0].path.stem,
            tuple(channels),
            coolant=self.settings.coolant,
            simulated="true" in map(str.casefold, marks),
            software=f"heatrig {version('heatrig')}",
            configs={key: document.stored() for key, document in documents.items() if document},
            rows=self.settings.rows,
            sources=sources,
        )

    def _by_role(self, section: str, given: dict[str, Any], *also: str) -> dict[str, Any]:
        with self._document.at(section):
            return {choose(k, [*ROLE_KINDS, *also], "role", k): v for k, v in given.items()}

    def _time(self, table: Table, warnings: list[str]) -> Time:
        settings, own = self.settings, Log(str(table.path), table.columns, np.empty(0), False)
        if settings.rows == "points" or (settings.sample_interval and "time" not in self._columns):
            return Time(
                {"": np.arange(len(table.lines), dtype=float) * (settings.sample_interval or 1)}, ""
            )
        named = [self._find([own], "time", name)[1] for name in self._columns.get("time", ())]
        time = find_time(table, settings.date_order, named, settings.units.time)
        if time is None:
            raise self._document.error(
                f"{table.path} has no time column; name one as `time` here, or add "
                "`sample_interval: 1 s`, or `rows: points` if each row is a steady point",
                "columns",
            )
        warnings += time.warnings
        return time

    def _find(self, logs: list[Log], role: str, wanted: object) -> tuple[Log, Column]:
        files = " or ".join(log.name for log in logs)
        everything = [(log, column) for log in logs for column in log.columns]
        if isinstance(wanted, int):
            found = [(log, column) for log, column in everything if column.number == wanted]
            way_out = f'it has {len(everything)}; if that is a header, write it as "{wanted}"'
        else:
            name = " ".join(str(wanted).split())
            for same in (str, str.casefold):
                if found := [
                    (g, c) for g, c in everything if same(name) in (same(c.header), same(c.name))
                ]:
                    break
            names = [column.name for _, column in everything if column.name]
            way_out = suggest(name, names[:60]) if names else "it has no header, so give a number"
        if len(found) == 1:
            return found[0]
        if found:
            places = " and ".join(f"column {c.number} of {Path(g.name).name}" for g, c in found[:2])
            raise self._document.error(
                f'"{wanted}" is {places}; give its number or whole header', "columns", role
            )
        raise MissingColumnError(
            self._document.error(f'{files} has no column "{wanted}"; {way_out}', "columns", role)
        )

    def _channels(
        self, chosen: list[tuple[str, Log, Column]], base: Log, warnings: list[str]
    ) -> tuple[list[Channel], dict[str, Series]]:
        channels = []
        samples: dict[str, Series] = {}
        roles: dict[int, str] = {}
        for role, log, column in chosen:
            if id(column) in roles:
                raise self._document.error(
                    f"{column} is {roles[id(column)]} already; give each column one role",
                    "columns",
                    role,
                )
            if column.texts is not None:
                raise self._document.error(
                    f"{column} of {log.name} holds text, not numbers; check the column",
                    "columns",
                    role,
                )
            roles[id(column)], unit = role, self._unit(log, column, role)
            name = column.name.replace("/", "_").strip(".")
            if role not in ROLE_KINDS:
                name = role
            elif name in ("", *samples, *self._constants) or fold(name) in self._own_names:
                name = f"{role} {len(samples) + 1}"
            values = column.values * unit.size + unit.zero
            low, high = _POSSIBLE.get(unit.kind, (-math.inf, math.inf))
            if (impossible := (values <= low) | (values > high)).any():
                warnings.append(
                    f"{column} has {impossible.sum()} impossible values, taken for no reading"
                )
                values[impossible] = np.nan
            warnings += [column.doubt] * bool(column.doubt)
            samples[name] = joining.align(log, base, values)
            channels.append(
                Channel(
                    name,
                    unit.kind,
                    role if role in ROLE_KINDS else None,
                    None,
                    self._accuracy(role, unit.kind),
                    column.header.lstrip("= "),
                )
            )
        for role, given in self._constants.items():
            with self._document.at("constants", role):
                value, kind = units.parse_any(given, *ROLE_KINDS[role])
            samples[role] = np.full(base.seconds.size, value)
            channels.append(Channel(role, kind, role, None, self._accuracy(role, kind), "constant"))
        return channels, samples

    def _accuracy(self, role: str, kind: str) -> Accuracy | None:
        with self._document.at("accuracy", role):
            return (
                Accuracy.parse(self._accuracies[role], kind) if role in self._accuracies else None
            )

    def _any_unit(self, column: Column, name: str) -> units.Unit:
        stated = {fold(key): text for key, text in self.settings.column_units.items()}
        with self._document.at("columns", name):
            if not (text := stated.get(name) or column.unit):
                raise InputError(
                    f"{column} has no unit; add `column_units: {{{name}: degC}}`, or 1"
                )
            if known := units.find_unit(text, *units.SI_UNITS):
                return known
            unit = dimensions.parse_unit(text)
        return units.Unit(dimensions.kind_of(unit.dimension), unit.size)

    def _unit(self, log: Log, column: Column, role: str) -> units.Unit:
        if role not in ROLE_KINDS:
            return self._any_unit(column, role)
        kinds = ROLE_KINDS[role]
        key = UNIT_KEYS[kinds[0]]
        if own := units.find_unit(column.unit, *kinds):
            return own
        if stated := getattr(self.settings.units, key):
            with self._document.at("units", key):
                return units.unit(stated, *kinds)
        _, underscore, suffix = column.name.replace("_per_", "/").rpartition("_")
        if underscore and (own := units.find_unit(suffix, *kinds)):
            return own
        has = f'is in "{column.unit}", which is no {kinds[0]}' if column.unit else "has no unit"
        raise self._document.error(
            f"{column} of {log.name} {has}; check the column, or add "
            f"`units: {{{key}: {units.display_unit(kinds[0])}}}`",
            *("columns", role),
        )

"""The map file, which gives the columns of a foreign log their roles, and so makes it a run."""

import math
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from analysis import steps, units
from analysis.channels import ROLE_KINDS, Accuracy, Channel
from analysis.errors import InputError, choose, suggest
from analysis.run import Header, Point, RunData, Series
from analysis.schema import ONE_OR_MORE, Duration, Section, one_of
from analysis.specimen import FluidName
from analysis.steady import SteadySettings
from rig.config.document import Document
from rig.importing import times
from rig.importing.delimited import Column, Table, is_text, read_table

_UNIT_KEYS = {"temperature": "temperature", "power": "power", "angle": "tilt", "mass flow": "flow"}
_NEEDED_ROLES = ("heater_power", "evaporator", "condenser")


class UnitsEntry(Section):
    temperature: str | None = None
    power: str | None = None
    tilt: str | None = None
    flow: str | None = None
    time: str | None = None


class MapFile(Section):
    name: str | None = None
    rows: Annotated[str, one_of(["samples", "points"], "kind of row")] = "samples"
    specimen: str | None = None
    coolant: FluidName = "water"
    sample_interval: Duration | None = None
    columns: dict[str, Annotated[list[Any], ONE_OR_MORE]]
    constants: dict[str, str] = {}
    units: UnitsEntry = UnitsEntry()
    accuracy: dict[str, str] = {}
    steady: SteadySettings = SteadySettings()
    average: Duration = 120.0


class LogMap:
    def __init__(self, path: Path) -> None:
        self._document = document = Document.read(path)
        self._settings = settings = document.validate(MapFile)
        self._specimen = document.beside("specimen", settings.specimen)
        self._columns = self._by_role("columns", settings.columns, "time")
        self._constants = self._by_role("constants", settings.constants)
        self._accuracies = self._by_role("accuracy", settings.accuracy)
        for role in _NEEDED_ROLES:
            if not (self._columns.get(role) or role in self._constants):
                raise document.error(f"no column has the role {role}; add it", "columns")
        for role in self._constants.keys() & self._columns.keys():
            raise document.error("is a column as well; remove one of the two", "constants", role)

    def read(self, path: Path) -> RunData:
        table, settings = read_table(path), self._settings
        chosen = {
            role: [self._find(table, role, name) for name in names]
            for role, names in self._columns.items()
        }
        time_column = next(iter(chosen.pop("time", [])), None)
        channels, samples = self._channels(table, chosen)
        configs = {"map": self._document.stored()}
        if self._specimen:
            configs["specimen"] = self._specimen.stored()
        header = Header(
            settings.name or path.stem,
            tuple(channels),
            coolant=settings.coolant,
            simulated=any(_says_simulated(column) for column in table.columns),
            configs=configs,
        )
        run = RunData(
            header, np.arange(len(table.lines), dtype=float), samples, [], source=path.name
        )
        if settings.rows == "points":
            run.is_time_series = False
            # A row with a word in place of a number, such as "mean", is not a point.
            used = list(zip(samples, chain(*chosen.values()), strict=False))
            run.points = [
                Point("steady", {}, row, (row, row), f"line {line} of the file")
                for row, line in enumerate(table.lines)
                if not any(is_text(c.cells[row]) and math.isnan(samples[n][row]) for n, c in used)
            ]
        else:
            taken = {column.number for columns in chosen.values() for column in columns}
            run.time = self._time(table, time_column, taken)
            run.points, run.warnings = steps.find_points(run, settings.steady, settings.average)
            if not run.points:
                run.warnings.append("no step with the heater on was found")
        run.warnings[:0] = table.warnings
        return run

    def _by_role(self, section: str, given: dict[str, Any], *also: str) -> dict[str, Any]:
        with self._document.at(section):
            return {choose(k, [*ROLE_KINDS, *also], "role", k): v for k, v in given.items()}

    def _find(self, table: Table, role: str, wanted: object) -> Column:
        with self._document.at("columns", role):
            if isinstance(wanted, int):
                if not 1 <= wanted <= len(table.columns):
                    raise InputError(
                        f"{table.path} has columns 1 to {len(table.columns)}; "
                        f'if {wanted} is a header, write it as "{wanted}"'
                    )
                return table.columns[wanted - 1]
            name = " ".join(str(wanted).split())
            for same in (str, str.casefold):
                found = [c for c in table.columns if same(name) in (same(c.header), same(c.name))]
                if len(found) == 1:
                    return found[0]
                if found:
                    numbers = " and ".join(str(column.number) for column in found)
                    raise InputError(
                        f'columns {numbers} of {table.path} are both "{name}"; give the number'
                    )
            names = [column.name for column in table.columns if column.name]
            way_out = suggest(name, names) if names else "it has no header, so give a number"
            raise InputError(f'{table.path} has no column "{name}"; {way_out}')

    def _channels(
        self, table: Table, chosen: dict[str, list[Column]]
    ) -> tuple[list[Channel], dict[str, Series]]:
        channels = []
        samples: dict[str, Series] = {}
        roles: dict[int, str] = {}
        for role, columns in chosen.items():
            for column in columns:
                if column.number in roles:
                    raise self._document.error(
                        f"{column} is {roles[column.number]} already; give each column one role",
                        *("columns", role),
                    )
                roles[column.number] = role
                name = (
                    column.name if column.name not in ("", *samples) else f"column {column.number}"
                )
                unit = self._unit(table, column, role)
                samples[name] = _plausible(table, column, unit)
                channels.append(
                    Channel(name, unit.kind, role, None, self._accuracy(role, unit.kind))
                )
        for role, given in self._constants.items():
            with self._document.at("constants", role):
                value, kind = units.parse_any(given, *ROLE_KINDS[role])
            samples[role] = np.full(len(table.lines), value)
            channels.append(Channel(role, kind, role, None, self._accuracy(role, kind), "constant"))
        return channels, samples

    def _accuracy(self, role: str, kind: str) -> Accuracy | None:
        with self._document.at("accuracy", role):
            return (
                Accuracy.parse(self._accuracies[role], kind) if role in self._accuracies else None
            )

    def _unit(self, table: Table, column: Column, role: str) -> units.Unit:
        kinds = ROLE_KINDS[role]
        key = _UNIT_KEYS[kinds[0]]
        stated = getattr(self._settings.units, key)
        _, underscore, suffix = column.name.replace("_per_", "/").rpartition("_")
        if own := units.find_unit(column.unit, *kinds):
            return own
        if stated:
            with self._document.at("units", key):
                return units.unit(stated, *kinds)
        if underscore and (own := units.find_unit(suffix, *kinds)):
            return own
        has = f'is in "{column.unit}", which is no {kinds[0]}' if column.unit else "has no unit"
        raise self._document.error(
            f"{column} of {table.path} {has}; check the column, or add "
            f"`units: {{{key}: {units.display_unit(kinds[0])}}}`",
            *("columns", role),
        )

    def _time(self, table: Table, column: Column | None, taken: set[int]) -> Series:
        interval = self._settings.sample_interval
        if column is None and interval:
            return np.arange(len(table.lines), dtype=np.float64) * interval
        column = column or times.find_time(table, taken)
        if column is None:
            raise self._document.error(
                f"{table.path} has no time column; name one as `time` here, or add "
                "`sample_interval: 1 s`, or `rows: points` if each row is a steady point",
                "columns",
            )
        return times.seconds(table, column, self._settings.units.time)


def _says_simulated(column: Column) -> bool:
    return column.name.casefold() == "simulated" and "true" in map(str.casefold, column.cells)


def _plausible(table: Table, column: Column, unit: units.Unit) -> Series:
    """In SI, less the values that no sensor can have meant."""
    values = table.numbers(column) * unit.size + unit.zero
    bounds = {"temperature": (0.0, 3000.0), "angle": (-math.tau, math.tau)}
    low, high = bounds.get(unit.kind, (-math.inf, math.inf))
    impossible = (values <= low) | (values > high)
    if impossible.any():
        table.warnings.append(
            f"{column} has {impossible.sum()} impossible values, which count as no reading; "
            f"the first is on line {table.lines[int(impossible.argmax())]}"
        )
    return np.where(impossible, np.nan, values)

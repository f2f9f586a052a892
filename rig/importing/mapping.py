"""The map file, which gives the columns of foreign logs their roles, and so makes them a run."""

import datetime
import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from analysis import tags, units
from analysis.channels import ROLE_KINDS, Accuracy, Channel
from analysis.errors import InputError, Message, choose, normalise, suggest
from analysis.formula import words_of
from analysis.results.comparison_fit import thermometers_of, with_tolerance
from analysis.run import Event, Header, Point, RunData, Series
from analysis.signals import logged, plateaus
from analysis.signals.held import holds_of
from analysis.tags import Tags
from rig.config.document import ConfigError, Document
from rig.config.specimen import whole
from rig.importing import joining, per_file, row_labels
from rig.importing.cleaning import clean
from rig.importing.column_units import unit_of
from rig.importing.formula_channels import add_formula_channels
from rig.importing.joining import Log
from rig.importing.map_file import FormulaChannel, MapFile
from rig.importing.stacked import unstack
from rig.importing.times import Time, find_time
from rig.paths import typed
from rig.tabular.reading import read_table
from rig.tabular.table import Table, TableColumn

_EARLIEST, _LATEST = 3e8, 5e9  # s since 1970; a date outside these is a clock that was never set


class MissingColumnError(InputError):
    """The file lacks a column that the map names; another logger's file may have it."""


def _is_like_a_role(name: str) -> bool:
    return suggest(name, ROLE_KINDS).startswith("did you mean")


def _started(log: Log) -> Tags:
    """By the logger's own clock."""
    if not (log.is_dated and _EARLIEST < log.seconds[0] < _LATEST):
        return {}
    time = datetime.datetime.fromtimestamp(log.seconds[0], datetime.UTC)
    return {tags.STARTED: f"{time:%Y-%m-%dT%H:%M:%S}"}


def _mark_settings(run: RunData, names: set[str]) -> None:
    """A constant with no role, such as a fill, is what a campaign's points are grouped by."""
    kinds = {c.name: c.kind for c in run.header.channels if c.name in names}
    run.header = replace(run.header, controls=kinds)
    run.setpoints = {name: run.samples[name] for name in kinds}
    given = {name: float(values[0]) for name, values in run.setpoints.items()}
    run.points = [replace(point, setpoints=given) for point in run.points]


class LogMap:
    def __init__(self, path: Path) -> None:
        self._document = document = Document.read(path).expect("map")
        self.settings = settings = document.validate(MapFile)
        named = document.beside("specimen", settings.specimen)
        self._specimen = named and whole(named)
        # Any other name is likely a mistake.
        formulas = [entry.formula for entry in settings.results.values()]
        formulas += [entry.formula for entry in settings.channels.values()]
        used = sorted({word for formula in formulas for word in words_of(formula)})
        used += map(normalise, settings.columns if settings.calibrate else ())
        used = [name for name in used if name != "time"]
        self._columns = self._by_role("columns", settings.columns, "time", *used)
        # A mistake in a formula leaves a constant unused, and is better told of there.
        used += [normalise(k) for k in settings.constants if used and not _is_like_a_role(k)]
        constants = self._by_role("constants", settings.constants, *used)
        self._constants = {name: text for name, text in constants.items() if name in ROLE_KINDS}
        self._accuracies = self._by_role("accuracy", settings.accuracy, *used)
        with document.at("column_units"):
            for given in settings.column_units:
                choose(given, self._columns, "name under `columns`", given)
        for name in self._columns.keys() - {*ROLE_KINDS, "time"}:
            if len(self._columns[name]) > 1:
                raise document.error("is no role, so give it one column", "columns", name)
        for role in constants.keys() & self._columns.keys():
            raise document.error("is a column as well; remove one of the two", "constants", role)
        if isinstance(settings.tags, list) and settings.rows != "points":
            raise document.error(
                "only `rows: points` can take tags from columns; give values, as in `{day: 3}`",
                "tags",
            )
        if settings.units.time:
            with document.at("units", "time"):
                units.unit(settings.units.time, "time")

    @property
    def _own_names(self) -> set[str]:
        return {*self._columns, *map(normalise, self.settings.constants)} - set(ROLE_KINDS)

    @property
    def has_roles(self) -> bool:
        roles = (entry.role for entry in self.settings.channels.values())
        return any(self._columns.get("evaporator", ())) or "evaporator" in roles

    def timed(self, path: Path) -> tuple[Table, Time | None]:
        settings = self.settings
        labels = [normalise(name) for name in settings.tags if isinstance(settings.tags, list)]
        table = read_table(path, settings, labels)
        if settings.rows == "points":
            return table, None
        if settings.sample_interval and "time" not in self._columns:
            table, _ = unstack(table, find_time(table, settings.date_order))
            seconds = np.arange(len(table.lines), dtype=float) * settings.sample_interval
            return table, Time({"": seconds}, f"the map's interval, {settings.sample_interval:g} s")
        own = Log(str(table.path), table.columns, np.empty(0), False)
        named = [self._find([own], "time", name)[1] for name in self._columns.get("time", ())]
        return unstack(table, find_time(table, settings.date_order, named, settings.units.time))

    def read(self, paths: Sequence[Path]) -> RunData:
        settings, warnings = self.settings, list(self._document.warnings)
        constants, own_tags = self._constants_of(paths)
        tables, found = zip(*map(self.timed, paths), strict=True)
        times = [self._required(table, time) for table, time in zip(tables, found, strict=True)]
        for table, time in zip(tables, times, strict=True):
            warnings += [
                Message(w).after(f"{table.path.name}: ") if len(tables) > 1 else w
                for w in table.warnings + time.warnings
            ]
        logs = joining.join(list(tables), times, warnings)
        chosen = [
            (role, *self._find(logs, role, name))
            for role, names in self._columns.items()
            for name in names
            if role != "time"
        ]
        base = next((log for role, log, _ in chosen if role == "evaporator"), logs[0])
        if len(logs) > 1 and not base.is_dated:
            warnings.append("the loggers' times have no dates, and are taken to have one start")
        channels, samples = self._channels(chosen, base, constants, warnings)
        add_formula_channels(self._document, self._formula_channels(), channels, samples)
        named = settings.tags if isinstance(settings.tags, list) else []
        tagged = {name: self._find(logs, name, name, "tags") for name in named}
        unused = self._unused(logs, [*chosen, *((n, *at) for n, at in tagged.items())], times)
        header = replace(self._header(tables, channels), tags=_started(base) | own_tags)
        run = RunData(header, base.seconds - base.seconds[0], samples, [])
        with self._document.at("calibrate"):
            compared = (
                settings.calibrate.compared(thermometers_of(channels)) if settings.calibrate else []
            )
        if settings.rows == "points":
            lines = [line for table in tables for line in table.lines.tolist()]
            with self._document.at("tags"):
                columns = {name: column for name, (_, column) in tagged.items()}
                labels = list(row_labels.labels_of(unused, columns, len(lines)))
            run.points = [
                Point("steady", {}, t, (t, t), f"line {line}", own)
                for t, line, own in zip(run.time.tolist(), lines, labels, strict=False)
            ]
            warnings += row_labels.warnings_of(unused)
            warnings += [column.warning for column in columns.values() if column.warning]
        else:
            way_out = "give each a role, or list it as `unused`"
            if unused:
                warnings.append(f"not used: {', '.join(map(str, unused))}; {way_out}")
            warnings += self._find_points(run, compared)
        _mark_settings(run, constants.keys() - ROLE_KINDS)
        run.events = [Event.of(0.0, "warning", warning) for warning in dict.fromkeys(warnings)]
        run.events.append(Event.of(float(run.time[-1]), "completed", "imported"))
        run.source = " + ".join(path.name for path in paths)
        return run

    def _formula_channels(self) -> dict[str, FormulaChannel]:
        """An accuracy may be given by its role, as a column's is."""
        return {
            name: entry.model_copy(
                update={"accuracy": entry.accuracy or self._accuracies.get(entry.role or "")}
            )
            for name, entry in self.settings.channels.items()
        }

    def _constants_of(self, paths: Sequence[Path]) -> tuple[dict[str, units.Quantity], Tags]:
        """A file's constants and tags. Also checks that the map has the roles that it needs."""
        settings, document = self.settings, self._document
        given = {role: (text, ("constants", role)) for role, text in self._constants.items()}
        if settings.from_name:
            with document.at("from_name"):
                found = per_file.of_all(
                    per_file.from_name(settings.from_name, path) for path in paths
                )
            given |= {name: (text, ("from_name", "")) for name, text in found.items()}
        if settings.files:
            with document.at("files"):
                table = document.folder / typed(settings.files)
                found = per_file.of_all(per_file.from_table(table, path) for path in paths)
            given |= {name: (text, ("files", "")) for name, text in found.items()}
        constants = {}
        for name, (text, place) in given.items():
            with document.at(*filter(None, place)):
                if name in self._columns and per_file.is_a_number(text):
                    raise InputError(f"{name} is a column as well; remove one of the two")
                if name in ROLE_KINDS and name not in self._columns:
                    constants[name] = units.parse_any(text, *ROLE_KINDS[name])
                    continue
                with suppress(InputError):  # it is then a tag alone
                    constants[name] = units.parse_any(text, *units.SI_UNITS)
                if name in constants and _is_like_a_role(name):
                    choose(name, ROLE_KINDS, "role")
        with document.at("files" if settings.files else "from_name"):
            own = per_file.as_tags({name: text for name, (text, _) in given.items()})
        has = {*constants, *(role for role, names in self._columns.items() if any(names))}
        has |= {entry.role for entry in settings.channels.values() if entry.role}
        listed = settings.steps or settings.rows == "points"
        if (listed and (settings.results or "heating_in" in has)) or any(
            step.heater_power is not None for step in settings.steps
        ):
            has.add("heater_power")
        needed = () if settings.calibrate else ("heater_power", "evaporator")
        for role in (role for role in needed if role not in has):
            way_out = "add it, or a formula for it under `channels`"
            raise document.error(f"no column has the role {role}; {way_out}", "columns")
        return constants, tags.merged(settings.tags if isinstance(settings.tags, dict) else {}, own)

    def _find_points(self, run: RunData, compared: list[str]) -> list[str]:
        """`compared` are the reference and the sensors of a calibration."""
        settings = self.settings
        steady = with_tolerance(settings.steady) if compared else settings.steady
        if compared and not settings.steps:
            spans = holds_of(run.time, run.samples[compared[0]], steady.tolerance)
            run.points = logged.points_of(run, spans, steady, settings.average, compared)
            return [] if run.points else ["the reference never rests; list the `steps` in the map"]
        if not settings.steps:
            run.points, found = plateaus.find_points(run, settings.steady, settings.average)
            return found + (["no step with the heater on was found"] if not run.points else [])
        spans = [run.rows((step.start, step.end)) for step in settings.steps]
        for number, (step, rows) in enumerate(zip(settings.steps, spans, strict=True)):
            with self._document.at("steps", number):
                if rows.stop - rows.start < 3:
                    lasts = units.show_duration(float(run.time[-1]))
                    raise InputError(f"holds under 3 rows of a log of {lasts}; check its times")
                self._fill_in(run, rows, heater_power=step.heater_power, tilt=step.tilt)
        run.points = logged.points_of(run, spans, steady, settings.average, compared)
        return []

    def _fill_in(self, run: RunData, rows: slice, **values: float | None) -> None:
        for role, value in ((role, value) for role, value in values.items() if value is not None):
            if role in (*self._columns, *(each.role for each in self.settings.channels.values())):
                raise InputError(f"{role} is a column as well; remove one of the two")
            if role not in run.samples:
                kind, run.samples[role] = ROLE_KINDS[role][0], np.full(run.time.size, np.nan)
                channel = Channel(role, kind, role, None, self._accuracy(role, kind), "the map")
                run.header = replace(run.header, channels=(*run.header.channels, channel))
            run.samples[role][rows] = value

    def _unused(
        self, logs: list[Log], chosen: list[tuple[str, Log, TableColumn]], times: list[Time]
    ) -> list[TableColumn]:
        known = {(c.number, c.header) for time in times for c in time.columns}
        known |= {(column.number, column.header) for _, _, column in chosen}
        is_series = self.settings.rows == "samples"
        waived = {str(name).casefold() for name in self.settings.unused if is_series}
        return [
            c
            for log in logs
            for c in log.columns
            if (c.number, c.header) not in known and c.name != "simulated"
            if not waived
            & {"all", str(c.number), *(n.casefold() for n in (c.name, c.header, c.bare))}
            if c.texts is not None or np.isfinite(c.values).any()
        ]

    def _header(self, tables: Sequence[Table], channels: list[Channel]) -> Header:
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

    def _required(self, table: Table, time: Time | None) -> Time:
        if self.settings.rows == "points":
            return Time({"": np.arange(len(table.lines), dtype=float)}, "")
        if time is None:
            raise self._document.error(
                f"{table.path} has no time column; name one as `time` here, or add "
                "`sample_interval: 1 s`, or `rows: points` if each row is a steady point",
                "columns",
            )
        return time

    def _find(
        self, logs: list[Log], role: str, wanted: object, key: str = "columns"
    ) -> tuple[Log, TableColumn]:
        files = " or ".join(log.name for log in logs)
        everything = [(log, column) for log in logs for column in log.columns]
        if isinstance(wanted, int):
            found = [(log, column) for log, column in everything if column.number == wanted]
            way_out = f'it has {len(everything)}; if that is a header, write it as "{wanted}"'
        else:
            name = " ".join(str(wanted).split())
            for same in (str, str.casefold):
                if found := [
                    (g, c)
                    for g, c in everything
                    if same(name) in map(same, (c.header, c.name, c.bare or c.name))
                ]:
                    break
            names = [column.name for _, column in everything if column.name]
            way_out = suggest(name, names[:60]) if names else "it has no header, so give a number"
        if len(found) == 1 and (doubt := found[0][1].doubt) and not isinstance(wanted, int):
            way_out = "give its number, as `heatrig inspect` shows it"
            raise self._document.error(
                f'in {files}, {doubt}, so "{wanted}" may be any; {way_out}', key, role
            )
        if len(found) == 1:
            return found[0]
        if found:
            places = " and ".join(f"column {c.number} of {Path(g.name).name}" for g, c in found[:2])
            raise self._document.error(
                f'"{wanted}" is {places}; give its number or whole header', key, role
            )
        raise MissingColumnError(
            self._document.error(f'{files} has no column "{wanted}"; {way_out}', key, role).message
        )

    def _channels(
        self,
        chosen: list[tuple[str, Log, TableColumn]],
        base: Log,
        constants: dict[str, units.Quantity],
        warnings: list[str],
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
            roles[id(column)], unit = role, self._unit(log, column, role, warnings)
            name = column.name.replace("/", "_").strip(".")
            if role not in ROLE_KINDS:
                name = role
            elif name in ("", *samples, *constants) or normalise(name) in self._own_names:
                name = f"{role} {len(samples) + 1}"
            values = column.values * unit.size + unit.zero
            is_series = self.settings.rows == "samples"
            warnings += [f"{column} {said}" for said in clean(values, unit.kind, role, is_series)]
            if column.warning:
                warnings.append(column.warning)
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
        for name, (value, kind) in constants.items():
            samples[name] = np.full(base.seconds.size, value)
            role = name if name in ROLE_KINDS else ""
            accuracy = self._accuracy(name, kind)
            channels.append(Channel(name, kind, role or None, None, accuracy, "constant"))
        return channels, samples

    def _accuracy(self, role: str, kind: str) -> Accuracy | None:
        with self._document.at("accuracy", role):
            return (
                Accuracy.parse(self._accuracies[role], kind) if role in self._accuracies else None
            )

    def _unit(self, log: Log, column: TableColumn, role: str, warnings: list[str]) -> units.Unit:
        try:
            return unit_of(column, role, self.settings, self._document, warnings)
        except ConfigError:
            raise
        except InputError as error:
            raise self._document.error(f"in {log.name}, {error}", "columns", role) from None

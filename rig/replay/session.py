"""A run whose bench is a capture."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from difflib import unified_diff
from pathlib import Path

from pydantic import TypeAdapter

from analysis import tags
from analysis.errors import InputError
from analysis.run import Event, Header, Point
from rig import textfile
from rig.acquisition.calibrating import Calibrator
from rig.acquisition.capture import COMMANDS, QUERIES, VERSION, Entry
from rig.acquisition.hardware import Hardware
from rig.clock import VirtualClock
from rig.config import run_files
from rig.config.differences import values_of
from rig.config.document import Document
from rig.endings import Failed, Stopped, Tripped
from rig.engine.run_log import RunLog
from rig.engine.session import Session
from rig.replay.format_1.follower import Follower
from rig.replay.format_1.trace import Trace
from rig.replay.player import Player, misreading
from rig.replay.tape import Difference, checked
from rig.safety.safe_state import SafeState
from rig.storage import layout, runfile

_MOST_BYTES = 2 * 2**30
_POINT, _EVENT = TypeAdapter(Point), TypeAdapter(Event)
_ENDINGS = {"tripped": Tripped, "failed": Failed, "stopped": Stopped}
_FREE_KEYS = ("name", "address", "simulation", "emulated", "specimen", "zero")
"""A replay may differ in these. The last two only name files, which are compared themselves."""


class Replay(Session):
    def __init__(
        self,
        bench_path: Path,
        protocol: Path,
        out: Path,
        capture: Path,
        mounted: run_files.Mounted | None = None,
    ) -> None:
        self._path, self._line = capture, 1
        bench, loaded = run_files.load(bench_path, protocol, mounted)
        runfile.check_new(out)
        self._lines = textfile.read_text(capture, _MOST_BYTES).text.split("\n")[
            :-1
        ]  # a kill may tear
        with self._reading():
            head = json.loads(self._lines[0])
            if head["version"] > VERSION:
                raise InputError(f"{capture}: was written by a newer heatrig; upgrade to replay it")
            self._recorded = layout.header_from(head["header"]) if head["version"] > 1 else None
            self._columns = layout.columns(self._recorded) if self._recorded else []
            hardware = Hardware(bench, VirtualClock(), "replay", bool(head["simulated"]))
            self._trace = None if self._recorded else Trace(bench, self._entries())
            for entry in self._entries() if self._recorded else ():  # before anything is written
                self._parsed(entry)
        super().__init__(hardware, loaded, out)
        self.progress.total = sum(hasattr(step, "labels") for step in loaded.steps)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError(
                f"{self._path}:{self._line}: is not as `run --record` wrote it"
            ) from None

    def _entries(self) -> Iterator[Entry]:
        for self._line, line in enumerate(self._lines[1:], start=2):  # noqa: B020
            yield json.loads(line) | {"line": self._line}

    def _parsed(self, entry: Entry) -> Point | Event | Entry | tuple[float, list[float]]:
        if entry["n"] != entry["line"]:
            raise ValueError("a line is missing")
        if "point" in entry:
            _POINT.validate_python(entry["point"])
            return layout.point_from(entry["point"])
        if "event" in entry:
            _EVENT.validate_python(entry["event"])
            return layout.event_from(entry["event"])
        if "row" in entry:
            row = zip(entry["row"], self._columns, strict=True)
            return float(entry["sample"]), [float(value) for value, _ in row]
        (COMMANDS + QUERIES).index(entry["call"])
        exchanges = [checked(each, entry["line"]) for each in entry["exchanges"]]
        result = [float(value) for value in entry.get("result") or ()]
        known = {"instrument": str(entry["instrument"]), "arguments": list(entry["arguments"])}
        return entry | known | {"exchanges": exchanges, "result": result}

    def _work(self) -> None:
        header = self._header()
        if self._recorded:
            stamps = {key: getattr(header, key) for key in ("origin", "started_utc", "software")}
            stamps["tags"] = tags.merged(
                {tags.STARTED: self._recorded.started_utc}, self._recorded.tags, header.tags
            )
            self._play(self._open_log(replace(self._recorded, **stamps)))
        elif self._trace:
            self._trace.decode(self.stop)
            Follower(
                self.bench, self.protocol.plan, self._trace, self._open_log(header), self.progress
            ).run()

    def _play(self, log: RunLog) -> None:
        bench, ending = self.bench, Event.of(0.0, "stopped", "the capture ends here")
        players = {
            i.name: Player(i, bench.sockets(i.name), []) for line in bench.lines for i in line
        }
        calibrate, read = Calibrator(bench), dict[str, float]()
        for entry in map(self._parsed, self._entries()):
            self.stop.check()
            if isinstance(entry, tuple):
                if not self.progress.rows:  # by now the drivers have shown what they would send
                    self._compare_files()
                self._check_row(entry[1], read, calibrate)
                log.add_row(*entry)
            elif isinstance(entry, dict):
                if entry["instrument"] not in players:
                    raise Failed(f"the capture has {entry['instrument']}, which this bench lacks")
                read |= _call_again(players[entry["instrument"]], entry)
            elif isinstance(entry, Event) and entry.kind in layout.ENDINGS:
                ending = entry
            else:
                log.add(entry)
                self.progress.done += isinstance(entry, Point) and entry.status != "tripped"
        log.now = lambda: max(ending.time, self.progress.time)
        if ending.kind in _ENDINGS:
            raise _ENDINGS[ending.kind](ending.text, ending.code, ending.subject)

    def _check_row(self, row: list[float], read: dict[str, float], calibrate: Calibrator) -> None:
        """Each value that the run kept must come of the replies, through today's code."""
        kept: dict[str, dict[str, float]] = {"samples": {}, "raw": {}, "setpoints": {}}
        for (group, name, _), value in zip(self._columns, row, strict=True):
            kept[group][name] = value
        raw = kept["raw"] | read
        for group, now in (("raw", raw), ("samples", calibrate(raw))):
            for name, then in kept[group].items():
                if not (math.isnan(then) or math.isclose(now[name], then, abs_tol=1e-12)):
                    raise misreading(name, self._line, now[name], then)

    def _compare_files(self) -> None:
        assert self._recorded
        then, now = _meaning(self._recorded), _meaning(self._header())
        changes = [c for c in unified_diff(then, now, n=0, lineterm="") if c[:2] not in "--@@++"]
        if changes:
            shown = [f"  {'recorded' if c[0] == '-' else 'now':8}: {c[1:]}" for c in changes[:10]]
            if sorted(then) == sorted(now):
                shown = [f"  moved: {changes[0][1:]}"]
            lead = "the files have changed since the capture; replay it with its own"
            raise Failed("\n".join([lead, *shown]))

    def _shut_down(self) -> SafeState:
        return SafeState()


def _call_again(player: Player, entry: Entry) -> dict[str, float]:
    """Returns the readings, by channel."""
    tape = player.tape
    start = len(tape.entries)
    tape.entries += entry["exchanges"]
    tape.cue(start, len(tape.entries), player.stand_in)
    result, error = player.call(entry["call"], *entry["arguments"])
    if error and "error" in entry and not isinstance(error, Difference):
        return {}
    is_left_over = tape.next["op"] != "nothing more"
    if (error and tape.extras) or (is_left_over and not error):
        raise player.difference()
    if error or "error" in entry:
        raise misreading(
            player.name, entry["line"], error or result, entry.get("error", "no fault")
        )
    names = {"read": list(player.sockets.inputs), "poll": player.sockets.positions}
    readings = dict(zip(names.get(entry["call"], ()), result or (), strict=False))
    for (name, now), then in zip(readings.items(), entry["result"], strict=False):
        if not (math.isclose(now, then) or (math.isnan(now) and math.isnan(then))):
            raise misreading(name, entry["line"], now, then)
    return readings


def _meaning(header: Header) -> list[str]:
    """A line for each value in a run's files, whatever their comments and layout."""
    lines: list[str] = []
    for role, config in header.configs.items():
        is_script = config.file_name.lower().endswith(".py")
        if is_script:
            lines += config.text.splitlines()
            continue
        values = values_of(Document(role, config.text).data, _FREE_KEYS, role)
        lines += [f"{place.replace('.', ' ')}: {value}" for place, value in values]
    return lines

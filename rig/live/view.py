"""All that the page shows of one run. Only one thread at a time may use it."""

import math
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis import units
from analysis.errors import InputError
from analysis.run import Event, Series
from analysis.sheet import Record
from rig.live import charts
from rig.live.charts import pretty
from rig.live.following import Source, open_source
from rig.live.plan_grid import plan_grid
from rig.live.thinning import Overview, thinned
from rig.people.alarms import ALARM_OFF, ALARM_ON
from rig.people.mailbox import Mailbox
from rig.storage import layout
from rig.storage.journal import journal_of

if TYPE_CHECKING:
    from rig.live.results import PointResults

_MOST_ROWS_REREAD = 20_000
_ANALYSIS_TIME = 0.25  # at one go, so that the rest of the page does not wait for it
_RECENT_ROWS = 64  # in which a slow instrument has its say
_SHOWN_EVENTS = 300
_UNCONFIRMED = "The run did not confirm that the heater is off; see its events"


class View:
    def __init__(self, path: Path) -> None:
        self.path, self.mailbox = path, Mailbox(path)
        self._source: Source | None = None
        self._problem = ""
        self._recent: Series = np.empty((0, 1))

    def refresh(self) -> None:
        try:
            if not (self._source and self._source.is_current()):
                self.open()
            assert self._source
            for rows in self._source.new_rows():
                self._overview.add(rows)
                self._recent = np.vstack([self._recent, rows[-_RECENT_ROWS:]])[-_RECENT_ROWS:]
        except OSError:  # not there yet, or being finished
            return
        except InputError as error:
            self._problem = str(error)

    def open(self) -> None:
        source = open_source(self.path)
        self._source, self._problem, width = source, "", 1 + len(source.header.channels)
        self._overview, self._recent = Overview(width), np.empty((0, width))
        self._analysis: PointResults | None = None
        self._results: list[Record] = []

    @property
    def _now(self) -> float:
        return float(self._recent[-1, 0]) if len(self._recent) else 0.0

    def state(self) -> Record:
        self.refresh()
        if not (source := self._source):
            return {"state": "waiting", "title": self.path.name, "reason": self._problem}
        status = self.mailbox.status()
        row = np.full(self._recent.shape[1], math.nan)
        for column, values in enumerate(self._recent.T):
            if (read := np.flatnonzero(np.isfinite(values))).size:
                usual = np.median(np.diff(read)) if read.size > 1 else 1
                row[column] = values[read[-1]] if len(values) - read[-1] <= 3 * usual else math.nan
        return {
            "title": f"{source.header.name} · {self.path.name}",
            "simulated": source.header.simulated,
            "elapsed": units.show_duration(self._now),
            **self._condition(source, status),
            "run": status and self._progress(source, status),
            "latest": charts.latest(source.header, row),
            "profile": charts.along_the_pipe(source.header, row),
            "instruments": [
                _health(name, facts, status) for name, facts in source.header.instruments.items()
            ],
        }

    def _condition(self, source: Source, status: Record | None) -> Record:
        starts = [i for i, e in enumerate(source.events) if e.kind in ("started", "resumed")]
        events = source.events[max(starts, default=0) :]
        told = _heater(events, status) | {"reason": self._problem}
        if status and status["ending"]:
            state, reason = status["ending"]
            heater = told["heater"] or "making it safe"
            return told | {"state": state, "reason": reason, "heater": heater}
        if status and status["sampled_ago"] <= status["stale_after"]:
            return told | {"state": "live"}
        outcome = layout.outcome(events)
        if not status and (outcome != "unfinished" or source.header.origin == "import"):
            reason = "".join([e.text for e in events if e.kind == outcome][-1:])
            if source.header.controls and source.header.origin in ("bench", "sim"):
                told["heater"] = told["heater"] or _UNCONFIRMED
            return told | {"state": outcome.replace("unfinished", "completed"), "reason": reason}
        silent = status["sampled_ago"] if status else 0.0
        with suppress(OSError):
            silent = silent or time.time() - journal_of(self.path).stat().st_mtime
        cause = "has taken no sample" if status else "is silent, and has saved nothing"
        reason = f"the controller {cause} for {units.show_duration(max(round(silent), 1))}"
        return told | {"state": "stale", "reason": reason}

    def _progress(self, source: Source, status: Record) -> Record:
        where = charts.show_setpoints(source.header, status["setpoints"])
        left = {
            key: None if status[key] is None else units.show_duration(max(round(status[key]), 1))
            for key in ("point_left", "run_left")
        }
        interlocks = [
            {key: text if key == "channel" else pretty(text) for key, text in interlock.items()}
            for interlock in status["interlocks"]
        ]
        return status | left | {"where": where, "interlocks": interlocks}

    def series(self, start: float | None, end: float | None, span: float = math.inf) -> Record:
        """The readings from `start` to `end`, or else the last `span` seconds."""
        self.refresh()
        if not (source := self._source):
            return {}
        if start is None or end is None:
            start, end = max(self._now - span, 0.0), self._now
        if self._overview.most_rows(start, end) > _MOST_ROWS_REREAD:
            rows = self._overview.between(start, end)
        else:
            rows = source.between(start, end)
            rows = thinned(rows, rows)
        windows = [p.window for p in source.points if p.window and p.status == "steady"]
        shown = [(first, last) for first, last in windows if last >= start and first <= end]
        return charts.against_time(source.header, rows) | {"range": [start, end], "windows": shown}

    def points(self) -> Record:
        self.refresh()
        if not (source := self._source):
            return {}
        self._analyse(source)
        plan, _ = self.mailbox.read("plan") or (None, 0)
        status = self.mailbox.status()
        ahead = plan["ahead"][max(len(source.points) - plan["after"], 0) :] if plan else []
        is_measuring = bool(status and status["step"] and status["phase"] != "holding")
        last = next((p for p in reversed(source.points) if p.status == "steady" and p.window), None)
        profile = None
        if last and last.window and len(rows := source.between(*last.window)):
            means = np.ma.masked_invalid(rows).mean(axis=0).filled(math.nan)
            profile = charts.along_the_pipe(source.header, means)
        return {
            "plan": plan_grid(source.header, source.points, ahead, is_measuring),
            "results": self._results,
            "profile": profile,
            "earlier_events": max(len(source.events) - _SHOWN_EVENTS, 0),
            "events": [
                {"time": _clock(event.time), "kind": event.kind, "text": event.text}
                for event in source.events[-_SHOWN_EVENTS:]
            ],
        }

    def _analyse(self, source: Source) -> None:
        if len(self._results) == len(source.points):
            return
        from rig.live.results import PointResults

        try:
            self._analysis = self._analysis or PointResults(source, self.path)
            deadline = time.monotonic() + _ANALYSIS_TIME
            while (done := len(self._results)) < len(source.points) and time.monotonic() < deadline:
                self._results.append(self._analysis.of(done + 1, source.points[done]))
        except InputError as error:
            self._problem = f"no results, because {error}"


def _heater(events: list[Event], status: Record | None) -> Record:
    """What is known of the heaters, and whether that is an alarm."""
    if status and status.get("alarm"):
        return {"heater": status["alarm"], "alarm": True}
    last = next((e for e in reversed(events) if e.kind in (ALARM_ON, ALARM_OFF, "safe")), None)
    if last is None or last.kind == ALARM_OFF:
        return {"heater": "", "alarm": False}
    return {"heater": last.text, "alarm": last.kind == ALARM_ON}


def _health(name: str, facts: dict[str, str], status: Record | None) -> dict[str, Any]:
    return {
        "name": name,
        "identity": facts.get("identity", ""),
        "fault": status and status["faults"].get(name),
        "faults": status and status["fault_counts"].get(name, 0),
    }


def _clock(seconds: float) -> str:
    """
    >>> _clock(93784.2)
    '26:03:04'
    """
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"

"""How the evaporator answered in each hold: its start-up time, and its overshoot."""

from typing import NamedTuple

import numpy as np

from analysis.run import RunData
from analysis.sheet import Record
from analysis.signals.watched import role_series
from analysis.signals.windows import valid_mean

_NEAR, _LEAST_RISE = 0.05, 1.0  # of the rise; K
_ENDS = ("hold", "prompt", "paused", "interrupted", "completed", "tripped", "failed", "stopped")


class HoldSummary(NamedTuple):
    start: float
    end: float
    text: str
    start_up: float | None = None
    """The time until Te stays within a twentieth of its rise from where it ends."""
    overshoot: float | None = None


def holds(run: RunData) -> list[HoldSummary]:
    starts = [event for event in run.events if event.kind == "hold"]
    ends = [e.time for e in run.events if e.kind in _ENDS] + [point.began for point in run.points]
    found = []
    for event in starts if run.time.size else ():
        later = (time for time in ends if time > event.time + 1.0)
        found.append(
            _judged(run, HoldSummary(event.time, min(later, default=run.time[-1]), event.text))
        )
    return found


def _judged(run: RunData, hold: HoldSummary) -> HoldSummary:
    """Judges a hold that warmed. It has a start-up time only if it had come to rest by the end."""
    rows = run.rows((hold.start, hold.end))
    values = role_series(run, rows).get("evaporator", np.empty(0))
    time, values = run.time[rows][: values.size][valid := np.isfinite(values)], values[valid]
    if (tenth := values.size // 10) < 2:
        return hold
    final, before = valid_mean(values[-tenth:]), valid_mean(values[-2 * tenth : -tenth])
    if (rise := final - values[0]) < _LEAST_RISE:
        return hold
    hold = hold._replace(overshoot=max(float(values.max() - values[-tenth:].max()), 0.0))
    last_away = np.flatnonzero(np.abs(values - final) > _NEAR * rise)[-1]
    if last_away >= values.size - tenth or abs(final - before) > _NEAR * rise / 5:
        return hold
    return hold._replace(start_up=float(time[last_away + 1] - hold.start))


def hold_record(hold: HoldSummary) -> Record:
    return {
        "text": hold.text,
        "start_s": hold.start,
        "end_s": float(hold.end),
        "start_up_s": hold.start_up,
        "overshoot_K": hold.overshoot,
    }

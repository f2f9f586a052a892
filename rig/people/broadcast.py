"""A thread that posts a run's state for viewers, and hands their orders to the engine."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from analysis import units
from rig.config.bench import Bench
from rig.people.mailbox import Mailbox
from rig.people.notifying import Notifier
from rig.people.progress import Progress
from rig.people.steering import Steering

_EVERY = 0.2


class Broadcast:
    def __init__(
        self,
        out: Path,
        bench: Bench,
        progress: Progress,
        steering: Steering,
        notifier: Notifier,
    ) -> None:
        self._mailbox, self._bench, self._progress = Mailbox(out), bench, progress
        self._steering, self._notifier = steering, notifier
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._rows, self._sampled_at = 0, time.monotonic()
        self._plan: object = None
        self._notified = 0

    def __enter__(self) -> Self:
        self._mailbox.open()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join(2.0)
        self._mailbox.remove()

    def _work(self) -> None:
        progress, console = self._progress, self._steering.console
        while not self._closing.is_set():
            with suppress(OSError):  # a network drive that is away
                for order in self._mailbox.collect():
                    self._steering.give(order)
            if progress.rows != self._rows:
                self._rows, self._sampled_at = progress.rows, time.monotonic()
            if (plan := progress.plan) is not self._plan and self._mailbox.post("plan", plan):
                self._plan = plan
            if not self._mailbox.post("status", self._status()) and self._mailbox.reopen():
                self._plan = None
            if (
                (prompt := console.prompt)
                and console.needs_a_person
                and self._notified != console.asked
            ):
                self._notified = console.asked
                self._notifier.send("prompt", prompt.text)
            self._closing.wait(_EVERY)

    def _status(self) -> dict[str, Any]:
        progress, console = self._progress, self._steering.console
        # In this order, an answer can never be taken for a later question's.
        asked, prompt = console.asked, console.prompt
        step, ends = self._steering.step, progress.point_ends_at
        return {
            "phase": progress.phase,
            "ending": progress.ending,
            "alarm": progress.alarm,
            "setpoints": progress.setpoints,
            "step": step,
            "distance": progress.distance if math.isfinite(progress.distance) else None,
            "tolerance": progress.tolerance,
            "point_left": max(ends - progress.time, 0.0) if step and ends else None,
            "run_left": progress.time_left,
            "done": progress.done,
            "total": progress.total,
            "wants_pause": self._steering.wants_pause,
            "prompt": prompt and {"text": prompt.text, "action": prompt.action, "serial": asked},
            "sampled_ago": time.monotonic() - self._sampled_at,
            "stale_after": self._bench.stale_after,
            "interlocks": list(self._interlocks()),
            "faults": progress.silent_instruments.copy(),
            "fault_counts": progress.fault_counts(),
        }

    def _interlocks(self) -> Iterator[dict[str, str]]:
        progress = self._progress
        for limit, margin in zip(self._bench.limits, progress.margins, strict=False):
            kind = units.difference_kind(limit.channel.kind)
            shown = (
                limit.show_rate(margin)
                if limit.condition == "rate"
                else units.show(margin, kind, 3)
            )
            state = "clear" if margin >= 0 else "passed"
            if fault := progress.sensor_faults.get(limit.channel.name):
                state, shown = "blind", fault[1]
            elif math.isnan(margin) or progress.silent_instruments.get(
                self._bench.channels[limit.channel.name].instrument or ""
            ):
                state, shown = "blind", "no reading"
            yield {
                "channel": limit.channel.name,
                "limit": str(limit),
                "margin": shown,
                "state": state,
            }

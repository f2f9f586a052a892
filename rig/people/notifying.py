"""Tells those who have gone home, by a webhook or a command. Neither can hold up a run."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from urllib.parse import urlsplit

from analysis.errors import InputError
from rig.workers import Job, ThreadWorker

_TIMEOUT = 10.0


@dataclass(frozen=True)
class Recipients:
    """Whom to tell. They come from flags, since a run stores its bench file and a URL is secret."""

    webhook: str | None = None
    command: str | None = None

    def check(self) -> None:
        try:
            url = urlsplit(self.webhook or "http://none")
            is_sound = url.scheme in ("http", "https") and url.hostname and url.port != 0
        except ValueError:
            is_sound = False
        if not is_sound:
            raise InputError("--webhook: is not a URL; begin it with http:// or https://")
        if self.command is None:
            return
        try:
            program = shlex.split(self.command, posix=sys.platform != "win32")[0].strip('"')
        except (ValueError, IndexError):
            raise InputError("--notify: is empty, or a quote in it is not closed") from None
        if not shutil.which(program):
            raise InputError(f"--notify: there is no program {program}; give its whole path")


class Notifier:
    def __init__(
        self, to: Recipients, run: str, simulated: bool, complain: Callable[[str], None]
    ) -> None:
        self._run, self._simulated, self._complain = run, simulated, complain
        # A thread each, so that one that hangs does not silence the other.
        self._ways = {
            name: (ThreadWorker(name), partial(way, target))
            for name, way, target in (("webhook", _post, to.webhook), ("notify", _call, to.command))
            if target
        }
        self._jobs: list[tuple[str, Job]] = []

    def send(self, event: str, text: str) -> None:
        """`event` is alarm, trip, prompt or end."""
        text = f"{'SIMULATED ' * self._simulated}{self._run}: {text}"
        message = {"event": event, "text": text, "run": self._run, "simulated": self._simulated}
        self._jobs = [(kind, job) for kind, job in self._jobs if not job.done]
        for kind, job in self._jobs:  # an old question must not hold up what is newer
            job.is_cancelled = kind == "prompt"
        for name, (worker, way) in self._ways.items():
            self._jobs.append((event, worker.submit(partial(self._try, name, way, message))))

    def close(self) -> None:
        for event, job in self._jobs:
            if not job.wait(_TIMEOUT + 1):
                self._complain(f"telling of the {event} did not finish in time")
        for worker, _ in self._ways.values():
            worker.close()

    def _try(
        self, name: str, way: Callable[[dict[str, object]], None], message: dict[str, object]
    ) -> None:
        try:
            way(message)
        except Exception as error:
            self._complain(f"--{name} failed on the {message['event']}: {error}")


def _post(url: str, message: dict[str, object]) -> None:
    from urllib.request import Request, urlopen

    request = Request(url, json.dumps(message).encode(), {"Content-Type": "application/json"})
    urlopen(request, timeout=_TIMEOUT).close()


def _call(command: str, message: dict[str, object]) -> None:
    """Runs the command with no shell, and the message outside it, so that text stays text."""
    facts = {f"HEATRIG_{key.upper()}": str(message[key]) for key in ("event", "text", "run")}
    subprocess.run(
        command if sys.platform == "win32" else shlex.split(command),
        input=json.dumps(message).encode(),
        env=os.environ | {key: text.replace("\0", " ") for key, text in facts.items()},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        timeout=_TIMEOUT,
        check=True,
    )

"""Where the engine puts questions to the operator, and finds the answers."""

import os
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Literal

from rig.engine.endings import Failed


@dataclass(frozen=True)
class Prompt:
    text: str
    action: Literal["set", "read", "alarm", "do"]
    subject: str = ""
    """The control to set, or the channel to read."""
    value: float = 0.0


class Desk:
    """The operator at the terminal. `prompt` is for viewers to show."""

    def __init__(self) -> None:
        self.prompt: Prompt | None = None
        self.answers: SimpleQueue[str] = SimpleQueue()
        self.is_deserted = False
        """Standard input has ended."""
        self._is_listening = False

    def post(self, prompt: Prompt | None) -> None:
        if prompt and not self._is_listening:
            self._is_listening = True
            threading.Thread(target=self._listen, daemon=True).start()
        # What was typed before a question does not answer it; a piped script does.
        while prompt and sys.stdin and sys.stdin.isatty() and not self.answers.empty():
            self.answers.get()
        self.prompt = prompt

    def take_answer(self) -> str | None:
        was_deserted = self.is_deserted
        if not self.answers.empty():
            return self.answers.get()
        if was_deserted:
            raise Failed("it needs an operator, and its input has ended; run it in a terminal")
        return None

    def _listen(self) -> None:
        rest = b""
        with suppress(OSError):
            # Not through sys.stdin, whose lock would hold up Python's exit.
            while data := os.read(0, 4096):
                *lines, rest = (rest + data).split(b"\n")
                for line in lines:
                    self.answers.put(line.decode(errors="replace").strip().lstrip("\ufeff"))
        if rest.strip():
            self.answers.put(rest.decode(errors="replace").strip())
        self.is_deserted = True

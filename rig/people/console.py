"""Where the engine puts questions to the operator, and finds the answers."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Literal

from rig import terminal
from rig.endings import Failed
from rig.people.orders import first_serial


@dataclass(frozen=True)
class Prompt:
    text: str
    action: Literal["set", "read", "alarm", "do"]
    subject: str = ""
    """The control to set, or the channel to read."""
    value: float = 0.0
    choices: tuple[str, ...] = ()


_CONFIRMING = ("", "y", "yes", "ok", "done")
HEATER_OFF_NOW = Prompt("TURN THE HEATER OFF NOW", "alarm", "power")


def confirms(answer: str | None) -> bool:
    return answer is not None and answer.strip().rstrip(".!").casefold() in _CONFIRMING


class TypedLines:
    """Standard input, which has one reader for all the consoles that use it in turn."""

    def __init__(self) -> None:
        self.intercept: Callable[[str], bool] = lambda _line: False
        """Says whether a typed line was an order, and so no answer."""
        self.answers: SimpleQueue[str] = SimpleQueue()
        self.has_ended = self._is_listening = False

    def listen(self) -> None:
        if not self._is_listening:
            self._is_listening = True
            threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        for line in terminal.input_lines():
            if not self.intercept(line):
                self.answers.put(line)
        self.has_ended = True


class OperatorConsole:
    """The operator at the terminal or the page. `prompt` is for viewers to show."""

    def __init__(self) -> None:
        self.prompt: Prompt | None = None
        self.asked = first_serial()
        """The serial number of the latest prompt."""
        self.typed = TypedLines()
        self.has_page = False

    @property
    def answers(self) -> SimpleQueue[str]:
        return self.typed.answers

    @property
    def needs_a_person(self) -> bool:
        return True

    @property
    def is_deserted(self) -> bool:
        return self.typed.has_ended and not self.has_page

    def post(self, prompt: Prompt | None) -> None:
        if prompt and self.needs_a_person:
            self.typed.listen()
        # What was typed before a question does not answer it; a piped script does.
        is_by_hand = self.has_page or terminal.is_typed_into()
        while prompt and is_by_hand and not self.answers.empty():
            self.answers.get()
        self.prompt = prompt
        self.asked += prompt is not None

    def idle(self) -> None:
        """Between two samples that are taken while a person is awaited."""

    def take_answer(self) -> str | None:
        was_deserted = self.is_deserted
        if not self.answers.empty():
            return self.answers.get()
        if was_deserted:
            raise Failed(
                "it needs an operator, and its input has ended; run it in a terminal, or with "
                "--live",
                "no_operator",
            )
        return None

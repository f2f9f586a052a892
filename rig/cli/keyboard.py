"""Orders typed into the terminal of a run."""

import math
import time
from collections.abc import Callable

from analysis.errors import InputError
from rig import terminal
from rig.engine.session import Session
from rig.people.orders import ACTIONS, Order

_MENU = (
    "Type stop, pause, continue, accept, extend [30 min], skip or note TEXT; or Enter to go back."
)
_WITH_TEXT = ("note", "extend", "answer")
_OPEN_FOR = 60.0


class Keyboard:
    """Enter stills the progress display, which would wipe what is being typed."""

    def __init__(self, session: Session, say: Callable[[str], None]) -> None:
        self._steering, self._console, self._say = session.steering, session.hardware.console, say
        self._opened_at = -math.inf
        self._console.typed.intercept = self._take
        # A pipe is left alone until a question needs it: it may be a shell loop's.
        self._is_terminal = terminal.is_typed_into()
        if self._is_terminal:
            self._console.typed.listen()

    @property
    def hint(self) -> list[str]:
        text = "Press Enter to stop, pause, accept, extend, skip or note."
        if self._console.prompt:
            text = "Enter confirms. Or type just stop or skip, though it will not show."
        return [text] if self._is_terminal else []

    @property
    def is_open(self) -> bool:
        return time.monotonic() - self._opened_at < _OPEN_FOR

    def _take(self, line: str) -> bool:
        word, _, text = line.partition(" ")
        word = word.rstrip(".!")
        # An answer may begin like an order, as "stop valve is open" does.
        is_order = word.lower() in (_WITH_TEXT if text.strip() else ACTIONS)
        is_order |= self.is_open and not line  # it goes back, though a question has come since
        if not is_order and (self._console.prompt or not self._is_terminal):
            self._opened_at = -math.inf
            return False
        was_open, self._opened_at = self.is_open, -math.inf
        if line:
            try:
                self._steering.give(Order.checked(word, text, "the terminal"))
            except InputError as error:
                self._say(str(error))
        elif not was_open:
            self._opened_at = time.monotonic()
            self._say(_MENU)
        return True

"""What a person may tell a run, from the page or from a terminal."""

import secrets
from typing import NamedTuple

from analysis import units
from analysis.errors import InputError, choose

ACTIONS = ("stop", "pause", "continue", "accept", "extend", "skip", "note", "answer")
ON_A_POINT = ("accept", "extend", "skip")
_USUAL_EXTENSION, _LONGEST_EXTENSION = "10 min", 86400.0
_LONGEST_TEXT = 2000


def first_serial() -> int:
    """A first number for steps and prompts, unlike those that a page had before a resume."""
    return secrets.randbelow(10**9) * 10**6


class Order(NamedTuple):
    action: str
    text: str
    source: str
    about: int | None = None
    """The serial number of the step or prompt that was in sight, so that no later one gets it."""

    @classmethod
    def checked(cls, action: object, text: object, source: object, about: object = None) -> "Order":
        action = choose(str(action), ACTIONS, "action")
        if not (isinstance(text, str) and len(text) <= _LONGEST_TEXT):
            raise InputError(f"{action}: takes a text of at most {_LONGEST_TEXT} characters")
        if not isinstance(about, int | None):
            raise InputError(f"{action}: `about` is not a whole number")
        # Control characters could rewrite the terminal that shows them.
        text = "".join(c if c.isprintable() else " " for c in text).strip()
        if action == "extend":
            text = text or _USUAL_EXTENSION
            if not 0 < units.parse(text, "time") <= _LONGEST_EXTENSION:
                raise InputError("extend: takes a time above zero, and of at most 24 h")
        elif action == "note" and not text:
            raise InputError("note: is empty; add its text")
        return cls(action, text, str(source)[:100], about)

    def as_meant(self) -> "Order":
        """An answer that is only `stop`, `skip` or `pause` is that order, wherever it is typed."""
        word = self.text.rstrip(".!").casefold()
        if self.action == "answer" and word in ("stop", "skip", "pause"):
            return Order(word, "", self.source)
        return self

    def __str__(self) -> str:
        return f"{self.action} {self.text}".strip() + f" (from {self.source})"

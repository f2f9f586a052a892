"""Messages and errors. A person reads their text, and a program their code and subject."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any
from unicodedata import normalize


class Message(str):
    """A sentence with a `code` that names its kind, and the `subject` that it is about.

    >>> told = Message("te1 is frozen", "left_out", "te1").after("point 2: ")
    >>> told, told.code, told.subject
    ('point 2: te1 is frozen', 'left_out', 'te1')
    """

    code: str
    subject: str
    suggestion = ""
    """The name that may have been meant, if the subject is an unknown one."""

    def __new__(cls, text: str, code: str = "", subject: str = "") -> "Message":
        """A text that is a message already keeps its own code and subject."""
        message = super().__new__(cls, text)
        own = vars(text) if isinstance(text, Message) and text.code else {}
        vars(message).update({"code": code, "subject": subject} | own)
        return message

    def after(self, lead: str) -> "Message":
        return Message(lead + self, self.code, self.subject)


class CodedError(Exception):
    """An error whose `message` has a code. Each subclass has a general one of its own."""

    code = "error"

    def __init__(self, text: str = "", code: str = "", subject: str = "") -> None:
        self.message = Message(text, code or self.code, subject)
        self.code, self.subject = self.message.code, self.message.subject
        super().__init__(str(text))


class InputError(CodedError, ValueError):
    """Bad input. The message names the place, the cause and the way out."""

    code = "bad_input"


class FieldError(InputError):
    """Bad input at a key of a config file; whoever holds the file turns `path` into a line."""

    def __init__(self, text: str, *path: str | int) -> None:
        super().__init__(text)
        self.path = path


@contextmanager
def at_key(*path: str | int) -> Iterator[None]:
    """Puts the bad input that is found within at this key."""
    try:
        yield
    except InputError as error:
        raise FieldError(error.message, *path) from None


def missing(key: str, way_out: str) -> Message:
    return Message(f'"{key}" is missing; {way_out}', "missing_key", key)


def unknown(lead: str, code: str, given: object, choices: Iterable[str]) -> Message:
    """`lead` says what is not known, and the nearest of the choices is added to it."""
    choices = list(choices)
    message = Message(f"{lead}; {suggest(given, choices)}", code, str(given))
    message.suggestion = _nearest(given, choices)
    return message


def _nearest(given: object, choices: Iterable[str]) -> str:
    by_lower_case = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(str(given).casefold(), by_lower_case, n=1, cutoff=0.75)
    return by_lower_case[close[0]] if close else ""


def suggest(given: object, choices: Iterable[str]) -> str:
    """The way out of an unknown name.

    >>> suggest("tolerence", ["tolerance", "timeout"])
    'did you mean "tolerance"?'
    >>> suggest("KK", "JKT")
    'use one of J, K, T'
    """
    choices = {choice.casefold(): choice for choice in choices}.values()
    if nearest := _nearest(given, choices):
        return f'did you mean "{nearest}"?'
    return f"use one of {', '.join(choices)}" if choices else "none is defined"


def choose(given: object, choices: Iterable[str], what: str, *path: str | int) -> str:
    """The choice that `given` names, whatever its letter case or word separators."""
    choices = list(choices)
    if given in choices:
        return str(given)
    for choice in choices:
        if normalise(choice) == normalise(given):
            return choice
    raise FieldError(
        unknown(f'"{given}" is not a known {what}', "unknown_name", given, choices), *path
    )


def normalise(name: object) -> str:
    """A key or a name as it is compared: `Sample interval` is `sample_interval`."""
    return "_".join(normalize("NFKC", str(name)).casefold().replace("-", " ").split())


def look_up(data: object, name: object) -> Any:
    """The value under that key, however it is spelled; None if there is none, or no mapping."""
    items = data.items() if isinstance(data, dict) else ()
    return next((value for key, value in items if normalise(key) == normalise(name)), None)


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "point"), counted(0, "steady point")
    ('1 point', '0 steady points')
    """
    return f"{count} {noun}{'' if count == 1 else 's'}"

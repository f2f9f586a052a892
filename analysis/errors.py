"""Errors that blame the input, worded for the person who wrote it."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any
from unicodedata import normalize


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the way out."""


class FieldError(InputError):
    """Bad input at a key of a config file; whoever holds the file turns `path` into a line."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


def suggest(given: object, choices: Iterable[str]) -> str:
    """The way out of an unknown name.

    >>> suggest("tolerence", ["tolerance", "timeout"])
    'did you mean "tolerance"?'
    >>> suggest("KK", "JKT")
    'use one of J, K, T'
    """
    by_lower_case = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(str(given).casefold(), by_lower_case, n=1, cutoff=0.75)
    if close:
        return f'did you mean "{by_lower_case[close[0]]}"?'
    return f"use one of {', '.join(by_lower_case.values())}" if by_lower_case else "none is defined"


def choose(given: object, choices: Iterable[str], what: str, *path: str | int) -> str:
    """The choice that `given` names, whatever its letter case or word separators."""
    choices = list(choices)
    if given in choices:
        return str(given)
    for choice in choices:
        if normalise(choice) == normalise(given):
            return choice
    raise FieldError(f'"{given}" is not a known {what}; {suggest(given, choices)}', *path)


def normalise(name: object) -> str:
    """A key or a name as it is compared: `Sample interval` is `sample_interval`."""
    return "_".join(normalize("NFKC", str(name)).casefold().replace("-", " ").split())


def look_up(data: object, name: object) -> Any:
    """The value under that key, however it is spelled; None if there is none, or no mapping."""
    items = data.items() if isinstance(data, dict) else ()
    return next((value for key, value in items if normalise(key) == normalise(name)), None)

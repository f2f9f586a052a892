"""Finds all the problems in a file, by leaving out each entry that has one and reading it again."""

from collections.abc import Callable
from typing import TypeVar

from analysis.errors import InputError, look_up, normalise
from rig.config.document import MOST_PROBLEMS, ConfigError, ConfigProblem

T = TypeVar("T")
_MOST_ROUNDS = 80
_OF_ENTRIES = ("instruments", "channels", "controls", "results", "constants", "sweep", "hold")
"""Sections whose entries stand alone."""
_OF_LOST_NAMES = ("unknown_name", "missing_role", "missing_control", "missing_key")


def at_once(load: Callable[[], T]) -> T:
    """What `load` gives, or else an error that lists every problem that can be told."""
    loaded, problems = sound_part(load)
    if problems:
        raise ConfigError(
            sorted(problems, key=lambda s: (s.document.name, s.document.line_of(s.path)))
        )
    assert loaded is not None
    return loaded


def sound_part(load: Callable[[], T]) -> tuple[T | None, list[ConfigProblem]]:
    """Loads what it can, by leaving out each entry at fault. Ignores what follows from that."""
    problems: list[ConfigProblem] = []
    lost: set[str] = set()
    for _ in range(_MOST_ROUNDS):
        try:
            return load(), problems
        except ConfigError as error:
            problems += [s for s in error.problems if not (s in problems or _follows_from(lost, s))]
            left_out = [words for problem in error.problems if (words := _leave_out(problem))]
            if not left_out or len(problems) > MOST_PROBLEMS:
                break
            lost = lost.union(*left_out)
        except InputError:
            if not problems:
                raise
            break
    return None, problems


def _follows_from(lost: set[str], problem: ConfigProblem) -> bool:
    code, subject = problem.cause.code, problem.cause.subject
    if code == "unused_instrument" and lost & {"in controls", "controls"}:
        return True
    is_of_a_whole = bool(lost) and len(problem.path) < 2 and code != "unknown_key"
    names = map(normalise, (subject, *subject.split("."))) if code in _OF_LOST_NAMES else ()
    return is_of_a_whole or not lost.isdisjoint(names)


def _leave_out(problem: ConfigProblem) -> set[str]:
    """Returns the words by which other entries may have relied on it."""
    holder, path = problem.document.data, problem.path
    if problem.cause.code == "wrong_type":  # without its type, the other keys would be unknown
        return set()
    if len(path) > 1 and normalise(path[0]) in _OF_ENTRIES:
        section = look_up(holder, path[0])
        if isinstance(section, dict):
            holder, path = section, path[1:]
    if not (key := next((k for k in holder if path and normalise(k) == normalise(path[0])), None)):
        return set()
    entry = holder.pop(key)
    keys = entry.items() if isinstance(entry, dict) else ()
    roles = [value for name, value in keys if normalise(name) == "role"]
    words = [key, *roles, *filter(None, [problem.cause.suggestion])]
    return {*map(normalise, words), f"in {normalise(problem.path[0])}"}

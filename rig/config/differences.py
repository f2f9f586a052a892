"""What two versions of a config file say differently, whatever their comments and layout."""

import json
from collections.abc import Container, Iterator

from analysis.errors import normalise

_LONGEST_VALUE = 80


def values_of(
    data: object, ignored: Container[str] = (), *path: str
) -> Iterator[tuple[str, object]]:
    """Each value that is no mapping, under its keys: ("controls.power.max", "60 W")."""
    if not isinstance(data, dict):
        yield ".".join(path), data
        return
    for key, value in data.items():
        if normalise(key) not in ignored:
            yield from values_of(value, ignored, *path, normalise(key))


def differences(before: object, now: object, ignored: Container[str] = ()) -> list[str]:
    """
    >>> differences({"a": {"max": "6 W"}, "b": 1}, {"A": {"max": "5 W"}, "c": [2]})
    ['a.max is now 5 W, and was 6 W', 'b is gone, and was 1', 'c is new, as [2]']
    """
    old, new = dict(values_of(before, ignored)), dict(values_of(now, ignored))
    found = []
    for key in old | new:
        if key not in new:
            found.append(f"{key} is gone, and was {shown(old[key])}")
        elif key not in old:
            found.append(f"{key} is new, as {shown(new[key])}")
        elif old[key] != new[key]:
            found.append(f"{key} is now {shown(new[key])}, and was {shown(old[key])}")
    return found


def shown(value: object) -> str:
    text = (
        value if isinstance(value, str) else json.dumps(value, ensure_ascii=False).replace('"', "")
    )
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."

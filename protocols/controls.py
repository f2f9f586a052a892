"""What a protocol knows of a bench: the controls it may set, and how their values are written."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from analysis import units
from analysis.errors import FieldError, Message, at_key, choose, missing, normalise, unknown

MOST_POINTS = 10_000
Path = tuple[str | int, ...]


@dataclass(frozen=True)
class ControlRange:
    kind: str
    low: float
    high: float


Controls = Mapping[str, ControlRange]


def describe(setpoints: Mapping[str, float], controls: Controls) -> str:
    return ", ".join(
        f"{name} {units.show(value, controls[name].kind)}" for name, value in setpoints.items()
    )


def control_named(name: str, controls: Controls, path: Path) -> str:
    return choose(name, controls, "control of this bench", *path)


def setpoint(given: object, control: ControlRange, path: Path) -> float:
    """One value, which must be within the control's range."""
    value = _parse(given, control.kind, path)
    slack = 1e-9 * (control.high - control.low)
    if not control.low - slack <= value <= control.high + slack:
        low, high = (units.show(end, control.kind) for end in (control.low, control.high))
        cause = f"{given} is outside what the bench allows, {low} to {high}; change it, or the "
        cause += "control's min and max in the bench file"
        raise FieldError(Message(cause, "outside_control"), *path)
    return value


def setpoints(given: object, control: ControlRange, path: Path) -> list[float]:
    """One value, a range `{from, to, step}`, or a list of either."""
    if isinstance(given, dict):
        return _range(given, control, path)
    if not isinstance(given, list):
        return [setpoint(given, control, path)]
    if not given:
        raise FieldError("the list is empty; give at least one value", *path)
    values: list[float] = []
    for index, item in enumerate(given):
        values += setpoints(item, control, (*path, index))
        if len(values) > MOST_POINTS:
            raise FieldError(f"more than {MOST_POINTS} values; use fewer", *path)
    return values


def _parse(given: object, kind: str, path: Path) -> float:
    with at_key(*path):
        return units.parse(given, kind)


def _range(given: dict[str, object], control: ControlRange, path: Path) -> list[float]:
    keys, parts = ("from", "to", "step"), {normalise(key): value for key, value in given.items()}
    for key in parts.keys() - keys:
        raise FieldError(unknown("unknown key", "unknown_key", key, keys), *path, key)
    for key in keys - parts.keys():
        raise FieldError(missing(key, "a range needs from, to and step"), *path)
    first, last = (setpoint(parts[key], control, (*path, key)) for key in ("from", "to"))
    step = abs(_parse(parts["step"], units.difference_kind(control.kind), (*path, "step")))
    steps = abs(last - first) / step if step else math.inf
    if steps > MOST_POINTS:
        raise FieldError(f"more than {MOST_POINTS} values; use a larger step", *path, "step")
    if abs(steps - round(steps)) > 1e-6:
        raise FieldError(
            f"steps of {parts['step']} from {parts['from']} do not land on {parts['to']}; "
            "change one of the three, or list the values",
            *path,
            "step",
        )
    count = round(steps)
    return [first + (last - first) * index / count for index in range(count)] + [last]

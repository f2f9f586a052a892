"""Protocols one after another, with holds, operator steps and repeats."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Annotated, Any

from pydantic import Field

from analysis.run import Labels
from analysis.schema import Duration, Section
from protocols.common import ProtocolFile
from protocols.plan import Cursor, Measure, Plan, Planner, Skip, Step, Varying


class SequenceFile(ProtocolFile):
    """A list of steps.

    The file's `steady`, `average`, `dry_out` and `hold` apply to each step that has none."""

    steps: Annotated[list[dict[str, Any]], Field(min_length=1)]
    repeat: Annotated[int, Field(ge=1, le=1000)] = 1


class HoldEntry(Section):
    hold: dict[str, Any]
    duration: Duration = Field(alias="for")


class OperatorEntry(Section):
    operator: str
    keep_power: bool = False


class IncludeEntry(Section):
    protocol: str


def single(step: Step) -> Planner:
    def plan() -> Plan:
        yield step

    return plan


def chained(parts: Sequence[Planner], repeat: int) -> Planner:
    """Each point is labelled with its part, such as 2 or 2.1, so that parts are analysed apart."""

    def plan(outer_repeat: int) -> Plan:
        repeats = range(outer_repeat * repeat, (outer_repeat + 1) * repeat)
        for number, (each, part) in enumerate(product(repeats, parts), start=1):
            yield from _relabelled(part, each, partial(_in_part, number))

    return Varying(plan)


def _in_part(number: int, labels: Labels) -> Labels:
    return {**labels, "part": ".".join(map(str, filter(None, (number, labels.get("part")))))}


def labelled(part: Planner, own: Labels) -> Planner:
    """A step's labels go to its points, unless a step within it has its own."""
    return Varying(lambda repeat: _relabelled(part, repeat, own.__or__)) if own else part


def _relabelled(part: Planner, repeat: int, relabel: Callable[[Labels], Labels]) -> Plan:
    cursor = Cursor(part.of_repeat(repeat) if isinstance(part, Varying) else part())
    while (step := cursor.step) is not None:
        if isinstance(step, Measure | Skip):
            step = replace(step, labels=relabel(step.labels))
        cursor.send((yield step))

"""Reads criteria from a protocol, a study or a file of results, and keeps a protocol's in its run.

A protocol may be spread over files, or be a script. So a run holds its criteria in one text of
their own, which the analysis reads."""

import json
from collections.abc import Iterable

from analysis import units
from analysis.columns import column_name
from analysis.errors import FieldError, choose, normalise
from analysis.results.criteria import AcceptKeys, Criterion, CriterionEntry, Decision, Judged
from analysis.run import PLACE_LABELS, TAG, ConfigText
from analysis.schema import Section
from analysis.where import Where
from protocols.plan import Measure
from rig.config.document import Document, Key

ROLE = "protocol_criteria"
"""The name under which a run keeps that text."""


class KeptCriterion(CriterionEntry):
    decision: Decision
    step: int


class KeptCriteria(Section):
    criteria: list[KeptCriterion]


def keys_in(document: Document) -> AcceptKeys:
    given = {k: v for k, v in document.data.items() if normalise(k) in AcceptKeys.model_fields}
    return document.validate(AcceptKeys, given)


def read(
    document: Document, keys: AcceptKeys, known: dict[str, Judged], *path: Key
) -> list[Criterion]:
    found = []
    for index, entry in enumerate(keys.accept):
        with document.at(*path, "accept", index):
            found.append(Criterion.read(entry, known, keys.decision))
    return found


def as_kept(steps: Iterable[tuple[int, AcceptKeys]]) -> ConfigText:
    entries = (
        entry.model_dump(exclude_defaults=True) | {"decision": keys.decision, "step": step}
        for step, keys in steps
        for entry in keys.accept
    )
    lines = (f"  - {json.dumps(entry, ensure_ascii=False)}\n" for entry in entries)
    return ConfigText("criteria.yaml", "criteria:\n" + "".join(lines))


def read_kept(document: Document, known: dict[str, Judged]) -> list[Criterion]:
    found = []
    for index, entry in enumerate(document.validate(KeptCriteria).criteria):
        with document.at("criteria", index):
            found.append(Criterion.read(entry, known, entry.decision, entry.step))
    return found


def check_settings(criterion: Criterion, steps: list[Measure], kinds: dict[str, str]) -> None:
    """A setting that the plan never measures is better told before the night."""
    if not steps:
        raise FieldError("this protocol measures no point to judge; add one, or remove this")
    tagged = {k.removeprefix(TAG) for step in steps for k in step.labels if k.startswith(TAG)}
    names = dict.fromkeys([*kinds, "power", "tilt", *PLACE_LABELS, *sorted(tagged)])
    for name, values in criterion.where.wanted:
        choose(name, names, "setting", "at", name)
        is_adaptive = any(
            s.wants_results or ("search" in s.labels and name == "power") for s in steps
        )
        if is_adaptive or not all(name in step.setpoints for step in steps):
            continue
        key = column_name(f"set_{name}", kinds[name])
        planned = {round(units.to_display(step.setpoints[name], kinds[name]), 9) for step in steps}
        for where in (Where(((name, (value,)),)) for value in values):
            if not any(where.holds_for({key: value}) for value in planned):
                way_out = "add that point to the protocol, or change this"
                raise FieldError(f"no point is measured at {where}; {way_out}", "at", name)

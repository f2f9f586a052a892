"""The plan as a grid: a column for each value of the control that changes most."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from analysis import units
from analysis.run import PLACE_LABELS, RECHECK, Header, Labels, Point
from rig.live.charts import pretty, status_of

Planned = tuple[dict[str, float], Labels]


def plan_grid(
    header: Header, points: Sequence[Point], ahead: Sequence[Planned], is_measuring: bool
) -> list[dict[str, Any]]:
    steps = [*((point.setpoints, point.labels) for point in points), *ahead]
    statuses = [status_of(point) for point in points]
    statuses += ["current" if is_measuring and not i else "planned" for i in range(len(ahead))]
    inner = max(
        header.controls,
        key=lambda name: (
            sum(a.get(name) != b.get(name) for (a, _), (b, _) in pairwise(steps)),
            name == "power",
        ),
        default="",
    )
    rows: dict[str, dict[int, dict[str, str]]] = {}
    columns: dict[object, int] = {}  # so that a row which is measured backwards lines up
    for number, ((setpoints, labels), status) in enumerate(zip(steps, statuses, strict=True), 1):
        shown = {name: units.show(v, header.controls[name]) for name, v in setpoints.items()}
        text = pretty(shown.pop(inner, f"#{number}"))
        place = [
            key if key == RECHECK else f"{key} {labels[key]}"
            for key in PLACE_LABELS
            if key in labels
        ]
        label = ", ".join([*place, *(f"{name} {value}" for name, value in shown.items())])
        cells = rows.setdefault(pretty(label), {})
        visits = sum(cell["text"] == text for cell in cells.values())
        column = columns.setdefault((*place, labels.get("search"), text, visits), number)
        cells[column] = {"text": text, "status": status}
    return [
        {"label": label, "cells": [cells[column] for column in sorted(cells)]}
        for label, cells in rows.items()
    ]

"""Figures of what hysteresis runs and dry-out searches found."""

import math
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from analysis import units
from analysis.columns import with_unit
from analysis.report import style
from analysis.report.performance import u95
from analysis.results import factors
from analysis.results.brackets import set_power
from analysis.results.hysteresis import HysteresisLoop
from analysis.results.whole_run import Results
from analysis.where import SAME_TILT


def hysteresis(loop: HysteresisLoop) -> Figure:
    figure, (branches, gaps) = style.panels(1, 2, height=3.1)
    label = factors.control(loop.control, loop.kind).column.axis_label
    for index, (direction, marker) in enumerate((("up", "^"), ("down", "v"))):
        for cycle in sorted({int(p.point.labels["cycle"]) for p in loop.points}):
            wanted = {"direction": direction, "cycle": cycle}
            leg = [p for p in loop.points if wanted.items() <= p.point.labels.items()]
            wet = [p for p in leg if "resistance" in p.estimates and p.point.status != "excluded"]
            branches.errorbar(
                [units.to_display(loop.setting(p), loop.kind) for p in wet],
                [p.value("resistance") for p in wet],
                [u95(p, "resistance") for p in wet],
                color=style.COLOURS[index],
                marker=marker,
                linestyle="-" if cycle % 2 else "--",
                elinewidth=0.6,
                label=f"going {direction}" if cycle == 1 else None,
            )
            dry = [
                units.to_display(loop.setting(p), loop.kind)
                for p in leg
                if p.point.status == "dry_out"
            ]
            if dry:
                where = branches.get_xaxis_transform()
                branches.plot(
                    dry,
                    [1.03] * len(dry),
                    "X",
                    color=style.COLOURS[index],
                    ms=7,
                    transform=where,
                    clip_on=False,
                    label=f"dry, going {direction}",
                )
    for index, cycle in enumerate(sorted({pair.cycle for pair in loop.pairs})):
        found = [(p.value, gap) for p in loop.pairs if p.cycle == cycle and (gap := p.gap)]
        gaps.errorbar(
            [units.to_display(value, loop.kind) for value, _ in found],
            [gap.value for _, gap in found],
            [gap.u95 or 0.0 for _, gap in found],
            elinewidth=0.7,
            label=f"cycle {cycle}" if index < 6 else None,
            **style.series(index + 2),
        )
    gaps.axhline(0, color="black", linewidth=0.8)
    branches.set(xlabel=label, ylabel="R (K/W)")
    gaps.set(xlabel=label, ylabel="R down − R up (K/W)", xlim=branches.get_xlim())
    style.legend(figure)
    return figure


def search(results: Results) -> Figure | None:
    found = sorted((b for b in results.brackets if b.passed), key=lambda b: b.tilt)
    passed = [b.passed for b in found if b.passed and "heat" in b.passed.estimates]
    if len(passed) != len(found) or not found:
        return None
    figure, (axes,) = style.panels(1, 1, height=3.1)
    tilts = [0.0 if math.isnan(b.tilt) else math.degrees(b.tilt) for b in found]
    below = [u95(p, "heat") for p in passed]
    gaps = [
        set_power(b.failed) - set_power(p) if b.failed else 0.0
        for b, p in zip(found, passed, strict=True)
    ]
    above = [low + gap for low, gap in zip(below, gaps, strict=True)]
    heats = [p.value("heat") for p in passed]
    axes.errorbar(tilts, heats, [below, above], label="measured", **style.series(0))
    for tilt, heat, bracket in zip(tilts, heats, found, strict=True):
        if not bracket.failed:
            axes.annotate("or more", (tilt, heat), xytext=(5, 5), textcoords="offset points")
    if results.pipe and all(p.limits for p in passed):
        predicted = [min(p.limits.values()) for p in passed]
        axes.plot(tilts, predicted, "--", label="predicted", **style.series(1))
        length = results.pipe.lengths.effective
        right = axes.secondary_yaxis(
            "right", functions=(partial(np.multiply, length), partial(np.multiply, 1 / length))
        )
        right.set_ylabel("Q max × effective length (W·m)")
    axes.set(xlabel="Tilt (°)", ylabel="Q max (W)", ylim=(0, None))
    if max(tilts) - min(tilts) < SAME_TILT:
        axes.set(xticks=[], xlabel=f"At {with_unit(round(tilts[0], 1), 'deg')}")
    style.legend(figure)
    return figure

"""What a paper's methods section needs: how these results, and no others, were worked out."""

from collections import Counter
from collections.abc import Iterator

from analysis import units
from analysis.channels import Accuracy, by_role
from analysis.errors import Message, counted
from analysis.results.reduction import CALORIMETER, HEATING
from analysis.results.whole_run import Results
from analysis.run import Series
from analysis.signals.windows import valid_mean

_RULES = {"dwell": "after a fixed wait", "slope": "by its slope", "range": "by its range"}


def paragraphs(results: Results) -> list[tuple[str, str]]:
    parts = {
        "Definitions": _definitions,
        "Steady state": _steady_state,
        "Left out": _left_out,
        "Uncertainty": _uncertainty,
        "Heat loss": _loss,
    }
    return [(title, " ".join(write(results))) for title, write in parts.items()]


def _definitions(results: Results) -> Iterator[str]:
    header = results.run.header
    roles, found = by_role(header.channels), {n for p in results.points for n in p.estimates}
    for symbol, role in (("Te", "evaporator"), ("Ta", "adiabatic"), ("Tc", "condenser")):
        if names := roles.get(role):
            yield f"{symbol} is {'the mean of ' if names[1:] else ''}{', '.join(names)}."
    if roles.keys() >= set(CALORIMETER):
        yield f"Q = G·cp·ΔT of the coolant, {header.coolant}, with cp at its mean temperature."
    elif roles.keys() >= set(HEATING):
        yield "Q = G·cp·ΔT of the hot stream."
    elif "hot_heat" in found:
        yield "Q is the mean of the two air streams' heat."
    elif results.insulation and results.insulation.measured:
        yield f"Q = P − {results.insulation.measured:g} W/K × (Te − ambient)."
    elif "heat" in found:
        yield "Q is taken as the heater power P."
    if "resistance" in found:
        yield "R = (Te − Tc)/Q."
    if "coefficient" in found:
        yield "U = 1/(R × the outer cross-section)."
    for name, own in results.formulas.results.items():
        yield f"{name} = {own.formula.text}."


def _steady_state(results: Results) -> Iterator[str]:
    points = [result.point for result in results.steady]
    if not (results.run.is_time_series and points):
        yield "No point is steady." if not points else "Each row was taken as steady, unchecked."
        return
    tolerances = " or ".join(sorted({f"{p.tolerance:g} K" for p in points if p.tolerance}))
    usual = f"by being within {tolerances or 'its tolerance'} of where its curve was heading"
    ways = Counter(
        "by hand" if p.is_accepted_by_hand else _RULES.get(p.rule, usual) for p in points
    )
    yield (
        "A point's temperature differences were judged steady "
        + "; ".join(f"{way} ({counted(n, 'point')})" for way, n in ways.items())
        + "."
    )
    if boosted := sum(p.was_boosted for p in points):
        yield f"On the way to {boosted} of them, the power was driven past its setpoint."
    lengths = sorted(p.window[1] - p.window[0] for p in points if p.window)
    shown = dict.fromkeys(units.show_duration(length) for length in (lengths[0], lengths[-1]))
    yield f"Results are means over its last {' to '.join(shown)}."


def _left_out(results: Results) -> Iterator[str]:
    others = Counter(p.point.status for p in results.points if p.point.status != "steady")
    said = [
        f"{counted(n, f'{s} point'.replace('_', '-'))}, from the fit" for s, n in others.items()
    ]
    if unfitted := [str(p.number) for p in results.steady if results.fit and not p.fitted]:
        said.append(f"steady points {', '.join(unfitted)}, from the fit")
    said += [w for w in results.warnings if Message(w).code == "left_out"]
    yield f"{'; '.join(said) or 'Nothing'}."


def _uncertainty(results: Results) -> Iterator[str]:
    yield (
        "Intervals are 95 %, by the GUM. They hold the stated accuracies as rectangular limits, "
        "the scatter and slow wander in each window, and what was left to settle."
    )
    stated = dict.fromkeys(
        f"{_limit(whole, c.kind, results.run.samples[c.name])} for {c.role.replace('_', ' ')}"
        for c in results.run.header.channels
        if (whole := c.whole_accuracy) and c.role
    )
    yield (
        f"At the mean reading, those limits are {', '.join(stated)}."
        if stated
        else "No accuracy was stated."
    )
    yield (
        "They do not say whether a few sensors represent a whole section. For that, the table "
        "gives the least and the greatest R when any one wall sensor is left out."
    )


def _limit(accuracy: Accuracy, kind: str, values: Series) -> str:
    limit = accuracy.limit(valid_mean(values), kind)
    return units.show(limit, units.difference_kind(kind), 2)


def _loss(results: Results) -> Iterator[str]:
    for key, supplied in (("efficiency", "the heater power"), ("balance", "the heat that went in")):
        if lost := [100 * (1 - p.value(key)) for p in results.steady if key in p.estimates]:
            yield f"{min(lost):.0f} to {max(lost):.0f} % of {supplied} did not reach the coolant."
            return
    if results.insulation and results.insulation.measured:
        yield "It was taken off as under Definitions."
    else:
        yield "It was not measured, and is counted in Q."

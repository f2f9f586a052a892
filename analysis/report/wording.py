"""Results rounded and worded for reading, in a terminal or a report."""

import math
from collections.abc import Sequence

from analysis import units
from analysis.results.campaign import CampaignResults
from analysis.results.effects_fit import EffectsFit
from analysis.results.every_channel import channels_in
from analysis.results.holds import holds
from analysis.results.records import (
    bracket_record,
    column_name,
    flat,
    further_columns,
    loop_record,
    own_results,
    point_records,
    sheets,
    swept_controls,
)
from analysis.results.whole_run import Results
from analysis.sheet import Record


def plus_minus(value: float | None, u95: float | None, decimals: int = 3) -> str:
    """A value rounded to two digits of its uncertainty, as the GUM advises (7.2.6).

    >>> plus_minus(0.41234, 0.0127), plus_minus(48213.0, 1460.0), plus_minus(None, None)
    ('0.412 ± 0.013', '48200 ± 1500', '–')
    """
    if value is None:
        return "–"
    if not u95:
        return f"{value:.{decimals}f}"
    places = 1 - math.floor(math.log10(float(f"{u95:.2g}")))
    shown = max(places, 0)
    return f"{round(value, places):.{shown}f} ± {round(u95, places):.{shown}f}"


INTERVALS = "± is a 95 % interval."
BEST_TILT = (
    "The best tilt has the least mean R over the powers that most tilts share; those in brackets "
    "are within its uncertainty."
)
RANGE = "range"
SWEPT = "swept"
"""Among a table's keys, it stands for each control that was swept, but power and tilt."""
_WIDEST = 6
HEADINGS = {  # key -> heading, decimals where there is no uncertainty to round to
    "point": ("#", 0),
    "status": ("Status", 0),
    "cycle": ("Cycle", 0),
    "recheck": ("Recheck", 0),
    "direction": ("Going", 0),
    "tilt_deg": ("Tilt, °", 1),
    "power_W": ("P, W", 1),
    "heat_W": ("Q, W", 1),
    "efficiency": ("Q/P", 3),
    "evaporator_degC": ("Te, °C", 1),
    "condenser_degC": ("Tc, °C", 1),
    "resistance_K_per_W": ("R, K/W", 3),
    RANGE: ("R less one sensor", 3),
    "evaporator_spread_K": ("Te spread, K", 1),
    "condenser_spread_K": ("Tc spread, K", 1),
    "evaporator_resistance_K_per_W": ("R evaporator, K/W", 3),
    "condenser_resistance_K_per_W": ("R condenser, K/W", 3),
    "U_W_per_m2K": ("U, W/m²K", 0),
    "model_resistance_K_per_W": ("Model R, K/W", 3),
    "model_heat_W": ("Model Q, W", 1),
    "model_evaporator_degC": ("Model Te, °C", 1),
    "fitted_heat_W": ("Fitted Q, W", 1),
    "left_out_heat_W": ("Left-out Q, W", 1),
    "wick_factor": ("Wick factor", 3),
    "capillary_limit_W": ("Capillary limit, W", 1),
    "flooding_limit_W": ("Flooding limit, W", 1),
    "reason": ("Why", 0),
}


def as_text(results: Results, keys: Sequence[str]) -> list[list[str]]:
    """Headings, then a row a point, rounded for reading. Empty columns are left out."""
    records, headings = list(map(flat, point_records(results))), dict(HEADINGS)
    headings |= {c.key: (c.heading, c.decimals) for c in further_columns(results).values()}
    for record in (r for r in records if r["resistance_least_K_per_W"] is not None):
        record[RANGE] = (
            "{resistance_least_K_per_W:.3g} to {resistance_greatest_K_per_W:.3g}".format(**record)
        )
    if results.pipe:
        headings["wick_factor"] = (results.pipe.factor_name, 3)
    kinds, swept = results.run.header.controls, []
    for name in swept_controls(results, ("fill",)):
        swept.append(key := column_name(f"set_{name}", kinds[name]))
        headings[key] = (
            _heading(name.replace("_", " ").capitalize(), units.display_unit(kinds[name])),
            -1,
        )
    keys = [each for key in keys for each in (swept if key == SWEPT else [key])]
    keys = [key for key in keys if not records or any(r.get(key) is not None for r in records)]
    rows = [[_cell(record, key, headings[key][1]) for key in keys] for record in records]
    return [[headings[key][0] for key in keys], *rows]


def _heading(name: str, unit: str) -> str:
    return f"{name}, {unit.replace('degC', '°C')}".removesuffix(", 1")


def further_tables(results: Results) -> list[list[list[str]]]:
    """The device's results, and then the lab's own."""
    keys = [column.key for column in further_columns(results).values()]
    found = [
        as_text(results, ["point", *keys[i : i + _WIDEST]]) for i in range(0, len(keys), _WIDEST)
    ]
    own = [own_results(result, results) for result in results.points]
    columns = {
        _heading(name, wanted.unit): [
            _rounded(each[name]["value"], each[name]["u95"]) for each in own
        ]
        for name, wanted in results.formulas.results.items()
    }
    return [
        table
        for table in found + _side_by_side(results, columns)
        if len(table[0]) > 1 and table[1:]
    ]


def channel_tables(results: Results) -> list[list[list[str]]]:
    columns: dict[str, list[str]] = {}
    for result in results.points:
        for name, channel in channels_in(results.run, result.point.window).items():
            spread = "" if channel["sd"] is None else f" ({round(channel['sd'], 12):.2g})"
            columns.setdefault(_heading(name, channel["unit"]), []).append(
                _rounded(channel["mean"], None, 5) + spread
            )
    return _side_by_side(results, columns)


def _rounded(value: float | None, u95: float | None, digits: int = 4) -> str:
    return plus_minus(value, u95) if u95 or value is None else f"{value:.{digits}g}"


def _side_by_side(results: Results, columns: dict[str, list[str]]) -> list[list[list[str]]]:
    numbers = ["#", *(str(result.number) for result in results.points)]
    each = [[heading, *cells] for heading, cells in columns.items()]
    return [
        list(map(list, zip(numbers, *each[start : start + _WIDEST], strict=True)))
        for start in range(0, len(each), _WIDEST)
    ]


def _cell(record: Record, key: str, decimals: int) -> str:
    value = record.get(key)
    if key == "status" and record.get("accepted_by_hand"):
        return f"{value}, by hand"
    if isinstance(value, str):
        return value
    if decimals < 0:
        return _rounded(value, None, 6)
    u95 = None if key == "tilt_deg" else record.get(f"{key}_u95")
    return plus_minus(value, u95, decimals)


def describe_fit(results: Results) -> str:
    if not (results.fit and results.pipe):
        return ""
    factor, count = results.fit.wick_factor, results.fit.count
    shown = plus_minus(factor.value, factor.u95)
    text = f"{results.pipe.factor_name} {shown}, from {count} steady point"
    if (error := results.leave_one_out_error) is None:
        return f"{text}."
    return f"{text}s; each one's Q is predicted from the others to {100 * error:.1f} % RMS." + (
        _describe_effects(results.effects) if results.effects else ""
    )


def _describe_effects(found: EffectsFit) -> str:
    gas, dry_out, liquid = found.effects
    taken = [f"{1e6 * gas:.2g} µmol of gas"] if gas else []
    if dry_out:
        taken.append(f"partial dry-out with an exponent of {dry_out:.2g}")
    if liquid:
        taken.append(
            f"excess liquid that changes the evaporator's R by {100 * liquid:+.0f} % when tilted"
        )
    names = {"none": "no effect", "dry_out": "dry-out", "excess_liquid": "excess liquid"}
    each = ", ".join(f"{names.get(n, n)} {100 * e:.0f} %" for n, e in found.errors.items())
    return f" The fit has {' and '.join(taken) or 'no further effect'}. With each alone: {each}."


def findings(results: Results) -> list[str]:
    """What the device, the cycles, searches, holds and spectra showed, a sentence each."""
    lines = [line for sheet in sheets(results).values() for line in sheet.findings]
    for loop in map(loop_record, results.loops):
        unit, pairs = loop["unit"], [p for p in loop["pairs"] if p["gap_K_per_W"] is not None]
        verdict = "none found" if pairs else "cannot be judged, since no pair has an R"
        parts = [f"Hysteresis in {loop['control']}: {'found' if loop['significant'] else verdict}"]
        if pairs:
            widest = max(pairs, key=lambda p: abs(p["gap_K_per_W"]) / (p["gap_K_per_W_u95"] or 1.0))
            gap = f"{_cell_of(widest, 'gap_K_per_W')} K/W, at {widest['value']:g} {unit}"
            said = (
                "the clearest gap in R is"
                if widest["significant"]
                else "no gap in R is clearer than"
            )
            parts.append(f"{said} {gap}")
        if loop["area"] is not None:
            parts.append(f"the loop's area is {_cell_of(loop, 'area')} K/W × {unit}")
        if loop["dries_out_at"] is not None:
            wet = (
                "stays dry"
                if loop["rewets_at"] is None
                else f"re-wets at {loop['rewets_at']:g} {unit}"
            )
            parts.insert(1, f"the wick dries out at {loop['dries_out_at']:g} {unit}, and {wet}")
        if loop["repeatability_K_per_W"] is not None:
            parts.append(f"R repeats to {loop['repeatability_K_per_W']:.2g} K/W between cycles")
        lines.append("; ".join(parts) + ".")
    for limit in (bracket_record(bracket, results) for bracket in results.brackets):
        where = "" if limit["tilt_deg"] is None else f" at {limit['tilt_deg']:g}°"
        parts = [
            f"{word} {limit[f'{word}_W']:g} W"
            for word in ("passed", "failed")
            if limit[f"{word}_W"]
        ]
        if limit["heat_W"]:
            parts.append(
                f"Q max {_cell_of(limit, 'heat_W')} W"
                + (" or more" if not limit["failed_W"] else "")
            )
        if limit["transport_W_m"]:
            parts.append(f"Q max × L eff {_cell_of(limit, 'transport_W_m')} W·m")
        if limit["predicted_W"] is not None:
            parts.append(f"predicted {limit['predicted_W']:.3g} W")
        lines.append(f"Limit{where}: {'; '.join(parts)}.")
    for hold in holds(results.run):
        named = f"{hold.text[:1].upper()}{hold.text[1:]}"
        if hold.start_up is not None:
            took, over = units.show_duration(hold.start_up), hold.overshoot
            lines.append(f"{named}: start-up took {took}, and Te overshot by {over:.1f} K.")
        elif hold.overshoot is not None:
            lines.append(f"{named}: Te had not come to rest, so there is no start-up time.")
    for name in results.run.fast:
        found = [
            channels_in(results.run, p.point.window)[name].get("dominant_Hz")
            for p in results.points
        ]
        peaks = [f"{hertz:.3g} Hz at point {n}" for n, hertz in enumerate(found, 1) if hertz]
        lines.append(f"Dominant frequency of {name}: {', '.join(peaks) or 'none stands out'}.")
    return lines


def _cell_of(record: Record, key: str) -> str:
    return plus_minus(record[key], record[f"{key}_u95"])


def campaign_table(campaign: CampaignResults) -> list[list[str]]:
    rows = [
        [
            "Specimen",
            "Runs",
            "Steady",
            "Best tilt, °",
            "R there, K/W",
            "Repeatability",
            "Wick factor",
        ]
    ]
    rows[0].insert(4, "Compared over, W")
    for group in campaign.groups.values():
        record = group.record()
        tilt, spread = record["best_tilt_deg"], record["repeatability"]
        rivals = ", ".join(f"{other:g}" for other in record["as_good_tilts_deg"] if other != tilt)
        powers = [f"{power:g}" for power in dict.fromkeys(record["compared_powers_W"] or ())]
        rows.append(
            [
                group.label + " (simulated)" * record["simulated"],
                str(group.runs),
                f"{group.statuses['steady']} of {group.statuses.total()}",
                "–" if tilt is None else f"{tilt:g}" + (f" ({rivals})" if rivals else ""),
                " to ".join(powers) or "–",
                _cell_of(record, "best_resistance_K_per_W")
                + (f" at {powers[-1]} W" if powers else ""),
                "–" if spread is None else f"{100 * spread:.2g} %",
                _cell_of(record, "wick_factor"),
            ]
        )
    return rows


def campaign_findings(campaign: CampaignResults) -> list[str]:
    lines, pools = [], set[int]()
    for group in campaign.groups.values():
        if apart := ", ".join(f"{t:g}°" for t in group.steady.record()["uncompared_tilts_deg"]):
            lines.append(f"{group.label}: not compared, for lack of those powers: {apart}.")
        if (found := group.pool.effects) and id(found) not in pools and found.error is not None:
            pools.add(id(found))
            error = f"each point's Q is predicted from the others to {100 * found.error:.1f} % RMS."
            lines.append(f"{group.facts['specimen']}: {error}{_describe_effects(found)}")
    return lines

"""Results rounded and worded for reading, in a terminal or a report."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from analysis import tags, units
from analysis.columns import Column
from analysis.results import built_in, factors
from analysis.results.effects_fit import EffectsFit
from analysis.results.every_channel import channels_in
from analysis.results.holds import holds
from analysis.results.records import (
    bracket_record,
    flat,
    further_columns,
    loop_record,
    own_columns,
    point_records,
    sheets,
    swept_controls,
)
from analysis.results.table import Row
from analysis.results.whole_run import Results
from analysis.sheet import Record

# Of the value. No bench is that good: it is a typed flow, say, with the scatter of its density.
_NEGLIGIBLE = 3e-6


def plus_minus(value: float | None, u95: float | None, decimals: int = 3) -> str:
    """A value rounded to two digits of its uncertainty, as the GUM advises (7.2.6).

    >>> plus_minus(0.41234, 0.0127), plus_minus(48213.0, 1460.0), plus_minus(None, None)
    ('0.412 ± 0.013', '48200 ± 1500', '–')
    >>> plus_minus(0.00249551, 1.2e-9)
    '0.00249551'
    """
    if value is None:
        return "–"
    if not u95:
        return f"{value:.{decimals}f}"
    if u95 < _NEGLIGIBLE * abs(value):
        return f"{value:.6g}"
    places = 1 - math.floor(math.log10(float(f"{u95:.2g}")))
    shown = max(places, 0)
    return f"{round(value, places):.{shown}f} ± {round(u95, places):.{shown}f}"


INTERVALS = "± is a 95 % interval."
RANGE = "range"
_WIDEST = 6
_POINT = Column("point", "#", decimals=0)
_OTHERS = {
    column.key: column
    for column in (
        Column("reason", "Why"),
        Column(RANGE, "R with a sensor left out"),
        Column("evaporator_spread", "Te spread", "K", 1),
        Column("condenser_spread", "Tc spread", "K", 1),
        Column("model_resistance", "Model R", "K/W"),
        Column("model_heat", "Model Q", "W", 1),
        Column("model_evaporator", "Model Te", "degC", 1),
        Column("fitted_heat", "Fitted Q", "W", 1),
        Column("left_out_heat", "Left-out Q", "W", 1),
        Column("wick_factor", "Wick factor"),
        Column("capillary_limit", "Capillary limit", "W", 1),
        Column("flooding_limit", "Flooding limit", "W", 1),
    )
}
MEASURED = (
    "heat_W",
    "efficiency",
    "evaporator_degC",
    "condenser_degC",
    "wall_difference_K",
    "resistance_K_per_W",
)


def place_columns(settings: Iterable[Column]) -> list[Column]:
    """Those that say which point a row is."""
    labels = {"status": "Status", "cycle": "Cycle", "direction": "Going", "recheck": "Recheck"}
    tilt, power = Column("tilt", "Tilt", "deg", 1, is_measured=False), Column("power", "P", "W", 1)
    return [
        _POINT,
        *(Column(*label, decimals=0) for label in labels.items()),
        *settings,
        tilt,
        power,
    ]


def table_of(rows: Sequence[Row], columns: Iterable[Column]) -> list[list[str]]:
    """Headings, then a row a point, rounded for reading. Empty columns are left out."""
    shown = [c for c in columns if not rows or any(row.get(c.key) is not None for row in rows)]
    return [[c.heading for c in shown], *([_cell(row, c) for c in shown] for row in rows)]


def as_text(results: Results, keys: Sequence[str], is_placed: bool = False) -> list[list[str]]:
    """A run's table of these columns. Each row has its number, or else its whole place."""
    rows = list(map(flat, point_records(results)))
    for row in (r for r in rows if r["resistance_least_K_per_W"] is not None):
        row[RANGE] = "{resistance_least_K_per_W:.3g} to {resistance_greatest_K_per_W:.3g}".format(
            **row
        )
    known = _OTHERS | {column.key: column for column in built_in.COMMON}
    if results.pipe:
        known["wick_factor"] = Column("wick_factor", results.pipe.factor_name)
    kinds = results.run.header.controls
    swept = (factors.control(n, kinds[n]).column for n in swept_controls(results, ("fill",)))
    settings = (replace(column, stem=f"set_{column.name}", decimals=None) for column in swept)
    return table_of(
        rows, [*(place_columns(settings) if is_placed else [_POINT]), *map(known.__getitem__, keys)]
    )


def further_tables(results: Results) -> list[list[list[str]]]:
    """The device's results, and then the lab's own."""
    records = point_records(results)
    rows, own = list(map(flat, records)), own_columns(records[0]) if records else []
    found = [
        table_of(rows, [_POINT, *columns[i : i + _WIDEST]])
        for columns in (further_columns(results), own)
        for i in range(0, len(columns), _WIDEST)
    ]
    return [table for table in found if len(table[0]) > 1 and table[1:]]


def channel_tables(results: Results) -> list[list[list[str]]]:
    columns: dict[str, list[str]] = {}
    for result in results.points:
        for name, channel in channels_in(results.run, result.point.window).items():
            spread = "" if channel["sd"] is None else f" ({round(channel['sd'], 12):.2g})"
            columns.setdefault(Column(name, name, channel["unit"]).heading, []).append(
                plain(channel["mean"], 5) + spread
            )
    return _side_by_side(results, columns)


def plain(value: float | None, digits: int = 4) -> str:
    """
    >>> plain(140.0, 2), plain(12345.6), plain(None)
    ('140', '12350', '–')
    """
    return "–" if value is None else f"{float(f'{value:.{digits}g}') + 0.0:g}"


def _side_by_side(results: Results, columns: dict[str, list[str]]) -> list[list[list[str]]]:
    numbers = ["#", *(str(result.number) for result in results.points)]
    each = [[heading, *cells] for heading, cells in columns.items()]
    return [
        list(map(list, zip(numbers, *each[start : start + _WIDEST], strict=True)))
        for start in range(0, len(each), _WIDEST)
    ]


def _cell(row: Row, column: Column) -> str:
    value, u95 = row.get(column.key), row.get(f"{column.key}_u95") if column.is_measured else None
    if column.key == "status" and row.get("accepted_by_hand"):
        return f"{value}, by hand"
    if isinstance(value, str | int):
        return str(value)
    if column.decimals is None and not u95:
        return plain(value, 6 if column.key.startswith("set_") else 4)
    return plus_minus(value, u95, column.decimals or 0)


def describe_tags(results: Results) -> str:
    return ", ".join(
        f"{name} = {value}" for name, value in tags.listed(results.run.header.tags).items()
    )


def describe_fit(results: Results) -> str:
    if not (results.fit and results.pipe):
        return ""
    factor, count = results.fit.wick_factor, results.fit.count
    shown = plus_minus(factor.value, factor.u95)
    text = f"{results.pipe.factor_name} {shown}, from {count} steady point"
    if (error := results.leave_one_out_error) is None:
        return f"{text}."
    return f"{text}s; each one's Q is predicted from the others to {100 * error:.1f} % RMS." + (
        describe_effects(results.effects) if results.effects else ""
    )


def describe_effects(found: EffectsFit) -> str:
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


def describe_loop(loop: Record) -> str:
    unit, pairs = loop["unit"], [p for p in loop["pairs"] if p["gap_K_per_W"] is not None]
    verdict = "none found" if pairs else "cannot be judged, since no pair has an R"
    parts = [f"Hysteresis in {loop['control']}: {'found' if loop['significant'] else verdict}"]
    if pairs:
        widest = max(pairs, key=lambda p: abs(p["gap_K_per_W"]) / (p["gap_K_per_W_u95"] or 1.0))
        gap = f"{cell_of(widest, 'gap_K_per_W')} K/W, at {widest['value']:g} {unit}"
        said = (
            "the clearest gap in R is" if widest["significant"] else "no gap in R is clearer than"
        )
        parts.append(f"{said} {gap}")
    if loop["area"] is not None:
        parts.append(f"the loop's area is {cell_of(loop, 'area')} K/W × {unit}")
    if loop["dries_out_at"] is not None:
        wet = (
            "stays dry" if loop["rewets_at"] is None else f"re-wets at {loop['rewets_at']:g} {unit}"
        )
        parts.insert(1, f"the wick dries out at {loop['dries_out_at']:g} {unit}, and {wet}")
    if loop["repeatability_K_per_W"] is not None:
        parts.append(f"R repeats to {loop['repeatability_K_per_W']:.2g} K/W between cycles")
    return "; ".join(parts) + "."


def findings(results: Results) -> list[str]:
    """What the device, the cycles, searches, holds, spectra and notes showed, a sentence each."""
    lines = [line for sheet in sheets(results).values() for line in sheet.findings]
    lines += [describe_loop(loop_record(loop)) for loop in results.loops]
    for limit in (bracket_record(bracket, results) for bracket in results.brackets):
        where = "" if limit["tilt_deg"] is None else f" at {limit['tilt_deg']:g}°"
        parts = [
            f"{word} {limit[f'{word}_W']:g} W"
            for word in ("passed", "failed")
            if limit[f"{word}_W"]
        ]
        if limit["heat_W"]:
            parts.append(
                f"Q max {cell_of(limit, 'heat_W')} W"
                + (" or more" if not limit["failed_W"] else "")
            )
        if limit["transport_W_m"]:
            parts.append(f"Q max × L eff {cell_of(limit, 'transport_W_m')} W·m")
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
    return lines + [f"Note: {event.text}" for event in results.run.events if event.kind == "note"]


def cell_of(record: Record, key: str) -> str:
    return plus_minus(record[key], record[f"{key}_u95"])

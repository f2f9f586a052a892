"""A study's tables and findings, rounded and worded, and its tables as LaTeX."""

import unicodedata
from collections.abc import Iterator
from dataclasses import replace

from analysis.columns import Column, pretty_unit
from analysis.errors import counted
from analysis.report import wording
from analysis.results.campaign import CampaignResults
from analysis.sheet import Record
from analysis.study.effects import SIGNIFICANT, StudiedEffects
from analysis.study.fits import FormulaFit
from analysis.study.points import Variable
from analysis.study.tables import MeanTable
from analysis.study.whole import StudyResults

Table = list[list[str]]
UNCERTAINTY = "uncertainty"
"""The name of the table of instruments, which every study has."""
_IN_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "°": r"$^\circ$",
    **{sign: f"$^{digit}$" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{c: f"$\\{unicodedata.name(c).split()[-1].lower()}$" for c in "αβγδεζηθικνξπρστυφχψω"},
    **{c: f"$\\{unicodedata.name(c).split()[-1].title()}$" for c in "ΓΔΘΞΠΣΦΨΩ"},
    "λ": r"$\lambda$",
    "·": r"$\cdot$",
    "–": "--",
    "−": "$-$",
    "µ": r"$\mu$",
    "μ": r"$\mu$",
    "×": r"$\times$",
    "\n": " ",
}
_LAST_LATIN = "\u017f"  # LaTeX has no glyph for most letters beyond, unless a package is loaded


def rounded(table: MeanTable) -> Table:
    columns = []
    for variable in table.variables:
        column = Column(variable.key, variable.column.symbol) if variable.typed else variable.column
        columns.append(replace(column, decimals=None))
    return wording.table_of(table.rows, [*columns, Column("n", "Runs")])


def tables(study: StudyResults, campaign: CampaignResults) -> dict[str, Table]:
    own = {name: rounded(table) for name, table in study.tables.items()}
    return own | ({} if UNCERTAINTY in own else {UNCERTAINTY: _uncertainty(study, campaign)})


def _uncertainty(study: StudyResults, campaign: CampaignResults) -> Table:
    """Each measured quantity with its instrument, and then each result."""
    sensors = dict.fromkeys(sensor for subject in campaign.subjects for sensor in subject.sensors)
    rows = [["Quantity", "Instrument", "Accuracy, or 95 % uncertainty"], *map(list, sensors)]
    for column in study.columns:
        known = [row for row in study.rows if row.get(f"{column.key}_u95") and row[column.key]]
        is_share = column.unit != "degC"
        sizes = [
            row[f"{column.key}_u95"] * (100 / abs(row[column.key]) if is_share else 1)
            for row in known
        ]
        if sizes:
            ends = dict.fromkeys(wording.plain(size, 2) for size in (min(sizes), max(sizes)))
            rows.append(
                [column.symbol, "derived", f"±{' to '.join(ends)} {'%' if is_share else 'K'}"]
            )
    return rows


def as_latex(table: Table, is_simulated: bool) -> str:
    """A tabular that needs no package."""
    head, *body = (" & ".join(map(_escaped, row)) + r" \\" for row in table)
    mark = [rf"\multicolumn{{{len(table[0])}}}{{l}}{{Simulated data}} \\"] * is_simulated
    lines = [rf"\begin{{tabular}}{{{'l' * len(table[0])}}}", r"\hline", head, r"\hline", *body]
    return "\n".join([*lines, r"\hline", *mark, r"\end{tabular}", ""])


def _escaped(text: str) -> str:
    return "".join(
        _IN_LATEX.get(c) or (c if c.isprintable() and c <= _LAST_LATIN else f"{{[}}U+{ord(c):04X}]")
        for c in text
    )


def findings(study: StudyResults) -> Iterator[str]:
    for name, fit in study.fits.items():
        yield f"Fit {name}: {_describe_fit(fit)}"
    for name, found in study.effects.items():
        yield f"Effects {name}: {' '.join(_describe_effects(found))}"


def _share(value: float | None) -> str:
    return "an unknown share" if value is None else f"{wording.plain(100 * value, 2)} %"


def _with_interval(found: Record, unit: str) -> str:
    value, u95 = found["value"], found["u95"]
    number = wording.plus_minus(value, u95) if u95 else wording.plain(value, 6)
    return f"{number} {pretty_unit(unit)}".strip().replace(" °", "°", unit == "deg")


def _describe_range(variable: Variable, record: Record) -> str:
    ends = dict.fromkeys(wording.plain(end, 3) for end in record["ranges"][variable.column.key])
    return f"{variable.name} {' to '.join(ends)} {pretty_unit(variable.column.unit)}".strip()


def _describe_fit(fit: FormulaFit) -> str:
    if not (record := fit.record)["converged"]:
        return f"{fit.entry.formula} has not converged, and so gives no coefficients."
    values = ", ".join(
        f"{name} = {_with_interval(each, each['unit'])}"
        for name, each in record["coefficients"].items()
    )
    spans = (_describe_range(each, record) for each in (fit.target, *fit.variables))
    others = record["left_out_error"]
    return (
        f"{fit.entry.formula}, with {values}. Of {counted(record['points'], 'point')} from "
        f"{counted(record['runs'], 'run')}, {100 * record['within_band']:.0f} % are within "
        f"±{100 * fit.entry.band:g} %. The RMS error is {_share(record['rms_error'])}"
        + ("" if others is None else f", and {_share(others)} for a run that is left out")
        + f". It holds for {', '.join(spans)}."
    )


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def _describe_effects(found: StudiedEffects) -> Iterator[str]:
    record, symbol = found.record, found.target.column.symbol
    tested = {name: test for name, test in record["terms"].items() if test["p"] is not None}
    for name, test in sorted(tested.items(), key=lambda each: -each[1]["share"]):
        one, _, other = name.partition(":")
        what = f"The effect of {one} depends on {other}" if other else f"{symbol} depends on {one}"
        if test["p"] < SIGNIFICANT:
            yield f"{what} ({_share(test['share'])} of the variance, {_p(test['p'])})."
    if quiet := [f"{name} ({_p(t['p'])})" for name, t in tested.items() if t["p"] >= SIGNIFICANT]:
        yield f"No effect is shown of {', '.join(quiet)}."
    for key, among in (("between_runs", "Runs"), ("within_run", "The points of a run")):
        if (sd := record[key]) is not None:
            unit = pretty_unit(found.target.column.unit.replace("degC", "K"))
            amount = _share(sd) if found.entry.scale == "log" else f"{wording.plain(sd, 2)} {unit}"
            yield f"{among} scatter by {amount.strip()}."
    for key in ("least", "most"):
        for name, best in (each for each in record.get(key, {}).items() if each[1]):
            place = _with_interval(best, found.factors[name].column.unit)
            yield f"{symbol} is {key} at a {name} of {place}."


def effects_table(found: StudiedEffects) -> Table:
    rows = [["Term", "Tested", "Degrees of freedom", "F", "p", "Share of variance"]]
    for name, test in found.record["terms"].items():
        against = "between runs" if test["is_between_runs"] else "within runs"
        freedom = f"{test['freedom']} and {test['error_freedom']}"
        rows.append(
            [
                name,
                against,
                freedom,
                wording.plain(test["f"], 3),
                wording.plain(test["p"], 2),
                _share(test["share"]),
            ]
        )
    return rows

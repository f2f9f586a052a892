"""Verdicts as tables and sentences."""

from analysis import tags
from analysis.columns import pretty_unit
from analysis.errors import counted
from analysis.report import wording
from analysis.results.judgement import RISING, CriterionResult, Judgement, Verdict
from analysis.results.lot import JudgedPipe, JudgedRun, Lot

Table = list[list[str]]
_MOST_REMARKS = 8


def headline(verdict: Verdict, is_simulated: bool) -> str:
    return f"{'SIMULATED ' * is_simulated}{verdict.upper()}"


def _value(outcome: CriterionResult) -> str:
    if outcome.value is None:
        return "–"
    shown = wording.plus_minus(outcome.value, outcome.u95) if outcome.u95 else None
    return f"{shown or wording.plain(outcome.value, 6)} {pretty_unit(outcome.unit)}".strip()


def criteria_table(judgement: Judgement) -> Table:
    rows = [
        [each.label, each.limits, _value(each), each.verdict, each.reason]
        for each in judgement.outcomes
    ]
    width = 5 if any(row[-1] for row in rows) else 4
    return [row[:width] for row in (["Criterion", "Limit", "Value", "Verdict", "Remark"], *rows)]


def describe_rule(judgement: Judgement) -> str:
    rules = {
        True: "Guarded acceptance (ILAC-G8): a pass has its whole 95 % interval within the limit.",
        False: "Simple acceptance (ILAC-G8): the value decides, whatever its uncertainty.",
    }
    simple = [each.label for each in judgement.outcomes if not each.is_guarded]
    if 0 < len(simple) < len(judgement.outcomes):
        return f"{rules[True]} For {', '.join(simple)}: {rules[False]}"
    return rules[not simple]


def pipes_table(lot: Lot) -> Table:
    rows = [["Pipe", "Verdict", "Not passed"]]
    for pipe in lot.pipes:
        outcomes = (each for run in pipe.runs for each in run.judgement.outcomes)
        missed = (
            f"{each.label}: {each.reason if each.value is None else _value(each)}"
            for each in outcomes
            if each.verdict != "pass"
        )
        told = "; ".join([*missed, *pipe.doubts])
        rows.append([pipe.name, headline(pipe.verdict, pipe.is_simulated), told])
    return rows


def spreads_table(lot: Lot) -> Table:
    rows = [["Criterion", "Limit", "Pipes", "Mean", "Standard deviation", "Least", "Most"]]
    for each in lot.spreads():
        figures = (
            wording.plain(each[k], 2 if k == "sd" else 4) for k in ("mean", "sd", "min", "max")
        )
        rows.append([each["label"], each["limits"], str(each["n"]), *figures])
    return rows


def describe_lot(lot: Lot) -> str:
    counts = lot.counts
    each = ", ".join(f"{counts[verdict]} {verdict}" for verdict in RISING if counts[verdict])
    share = f"{100 * counts['pass'] / counts.total():.3g} %"
    rest = f" No criterion applies to {counted(lot.unjudged, 'run')}." if lot.unjudged else ""
    if lot.unread:
        rest += " That leaves out any pipe of which no file could be read."
    return f"Of {counted(counts.total(), 'pipe')}: {each}. The yield is {share}.{rest}"


def describe_pipe(run: JudgedRun) -> str:
    facts = (run.specimen.get(key) for key in ("specimen", "fluid", "fill"))
    return ", ".join(filter(None, (run.serial, *facts))) or "not described"


def describe_tags(run: JudgedRun) -> str:
    return ", ".join(f"{name} = {value}" for name, value in tags.listed(run.tags).items())


def instruments_table(pipe: JudgedPipe) -> Table:
    quantities: dict[tuple[str, str], dict[str, None]] = {}
    for quantity, *rest in (each for run in pipe.runs for each in run.instruments):
        quantities.setdefault((rest[0], rest[1]), {})[quantity] = None
    rows = [[", ".join(names), *rest] for rest, names in quantities.items()]
    return [["Quantity", "Instrument", "Accuracy"], *rows]


def calibrations_table(pipe: JudgedPipe) -> Table:
    rows = dict.fromkeys(tuple(row) for run in pipe.runs for row in run.calibrations)
    return list(map(list, rows))


def remarks_of(pipe: JudgedPipe) -> list[str]:
    """As many as one page has room for."""
    found = [f"The test may not be whole: {doubt}." for doubt in pipe.doubts]
    found += dict.fromkeys(remark for run in pipe.runs for remark in run.remarks)
    rest = f"The run's report has {counted(len(found) - _MOST_REMARKS, 'more warning')}."
    return found[:_MOST_REMARKS] + [rest] * (len(found) > _MOST_REMARKS)

"""The verdicts of many runs: each pipe's, the yield, and the spread of each result."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from statistics import fmean, stdev

from analysis import tags
from analysis.results.judgement import Judgement, Outcome, Verdict, worst
from analysis.sheet import Record


@dataclass(frozen=True)
class JudgedRun:
    """All that a certificate says of one run."""

    file: str
    judgement: Judgement
    specimen: Record
    tags: tags.Tags
    started: str
    software: str
    instruments: list[tuple[str, str, str]]
    calibrations: list[list[str]]
    remarks: list[str]

    @property
    def serial(self) -> str:
        return next(filter(None, map(self.tags.get, tags.OF_ONE_PIPE)), "")


@dataclass
class JudgedPipe:
    runs: list[JudgedRun] = field(default_factory=list)

    @property
    def name(self) -> str:
        first = self.runs[0]
        return first.serial or " ".join(filter(None, (first.file, first.tags.get("run"))))

    @property
    def verdict(self) -> Verdict:
        return worst(run.judgement.verdict for run in self.runs)

    @property
    def is_simulated(self) -> bool:
        return any(run.specimen["simulated"] for run in self.runs)


class Lot:
    """Runs that have the same `serial` or `pipe` tag are of one pipe. Any other is a pipe."""

    def __init__(self) -> None:
        self.runs: list[JudgedRun] = []
        self.unjudged = 0

    def add(self, run: JudgedRun | None) -> None:
        self.runs += [run] if run else []
        self.unjudged += not run

    @property
    def pipes(self) -> list[JudgedPipe]:
        found: defaultdict[object, JudgedPipe] = defaultdict(JudgedPipe)
        for number, run in enumerate(self.runs):
            found[run.serial or number].runs.append(run)
        return list(found.values())

    @property
    def counts(self) -> Counter[Verdict]:
        return Counter(pipe.verdict for pipe in self.pipes)

    def spreads(self) -> list[Record]:
        """Of each criterion's value. A pipe counts once, however often it was tested."""
        found: defaultdict[tuple[str, str], dict[int, list[Outcome]]] = defaultdict(dict)
        for number, pipe in enumerate(self.pipes):
            for outcome in (each for run in pipe.runs for each in run.judgement.outcomes):
                found[outcome.label, outcome.limits].setdefault(number, []).append(outcome)
        return [_spread(list(by_pipe.values())) for by_pipe in found.values()]

    def as_json(self) -> Record:
        return {
            "verdicts": [
                {"file": run.file, "tags": tags.listed(run.tags), **run.judgement.record()}
                for run in self.runs
            ],
            "yield": self.counts["pass"] / self.counts.total(),
            "spreads": self.spreads(),
        }


def _spread(by_pipe: list[list[Outcome]]) -> Record:
    known = ([each.value for each in own if each.value is not None] for own in by_pipe)
    values, first = [fmean(own) for own in known if own], by_pipe[0][0]
    return {
        **{key: getattr(first, key) for key in ("of", "label", "limits", "unit")},
        "n": len(values),
        "mean": fmean(values) if values else None,
        "sd": stdev(values) if values[1:] else None,
        "min": min(values, default=None),
        "max": max(values, default=None),
    }

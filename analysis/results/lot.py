"""The verdicts of many runs: each pipe's, the yield, and the spread of each result."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from statistics import fmean, stdev

from analysis import tags
from analysis.results.judgement import CriterionResult, Judgement, Verdict, worst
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
    is_chosen: bool = True
    """False if a filter on tags has left it out. It then only shows what a whole test is."""

    @property
    def serial(self) -> str:
        return next(filter(None, map(self.tags.get, tags.OF_ONE_PIPE)), "")


@dataclass
class JudgedPipe:
    runs: list[JudgedRun] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """Why its runs may not be the whole of its test."""

    @property
    def criteria(self) -> set[tuple[str, str]]:
        return {(each.label, each.limits) for run in self.runs for each in run.judgement.outcomes}

    @property
    def name(self) -> str:
        first = self.runs[0]
        return first.serial or " ".join(filter(None, (first.file, first.tags.get("run"))))

    @property
    def verdict(self) -> Verdict:
        own = (run.judgement.verdict for run in self.runs)
        return worst([*own, "inconclusive" if self.doubts else "pass"])

    @property
    def is_simulated(self) -> bool:
        return any(run.specimen["simulated"] for run in self.runs)


class Lot:
    """Runs that have the same `serial` or `pipe` tag are of one pipe. Any other is a pipe."""

    def __init__(self) -> None:
        self.runs: list[JudgedRun] = []
        self.unjudged = 0
        self.filtered_out: list[JudgedRun] = []
        """Runs of which a filter kept no point. They still count for a pipe that it has kept."""
        self.unread: list[str] = []
        """The names of the files that could not be analysed."""

    def add(self, run: JudgedRun | None) -> None:
        self.runs += [run] if run else []
        self.unjudged += not run

    @property
    def pipes(self) -> list[JudgedPipe]:
        chosen = [each for each in self.filtered_out if each.is_chosen]
        serials = {run.serial for run in self.runs} - {""}
        pipes = _by_pipe(self.runs + [each for each in chosen if each.serial in serials])
        every = _by_pipe(self.runs + self.filtered_out)
        tests = {(frozenset(pipe.criteria), len(pipe.runs)): pipe.name for pipe in every}
        for pipe in (each for each in pipes if each.runs[0].serial):
            lead, own = f"{_plain(pipe.name)}-", pipe.criteria
            unread = (name for name in self.unread if _plain(name).startswith(lead))
            pipe.doubts += [f"{name} could not be read" for name in unread]
            pipe.doubts += [
                f"unlike {name}, it has no run for {' or '.join(sorted(map(' '.join, more - own)))}"
                for (more, runs), name in tests.items()
                if own < more and len(pipe.runs) < runs
            ][:1]
        return pipes

    @property
    def counts(self) -> Counter[Verdict]:
        return Counter(pipe.verdict for pipe in self.pipes)

    def spreads(self) -> list[Record]:
        """Of each criterion's value. A pipe counts once, however often it was tested."""
        found: defaultdict[tuple[str, str], dict[int, list[CriterionResult]]] = defaultdict(dict)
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
            "pipes": [
                {"pipe": p.name, "verdict": p.verdict, "doubts": p.doubts} for p in self.pipes
            ],
            "yield": self.counts["pass"] / self.counts.total(),
            "spreads": self.spreads(),
        }


def _by_pipe(runs: list[JudgedRun]) -> list[JudgedPipe]:
    """A point that one of a pipe's runs has measured is not missed in the others."""
    found: defaultdict[object, list[JudgedRun]] = defaultdict(list)
    for number, run in enumerate(runs):
        found[run.serial or number].append(run)
    pipes = []
    for own in found.values():
        outcomes = (each for run in own for each in run.judgement.outcomes)
        met = {(each.label, each.limits) for each in outcomes if not each.is_absent}
        pipes.append(pipe := JudgedPipe())
        for run in own:
            kept = [
                o
                for o in run.judgement.outcomes
                if not (o.is_absent and (o.label, o.limits) in met)
            ]
            judgement = replace(run.judgement, outcomes=kept)
            pipe.runs += [replace(run, judgement=judgement)] if kept else []
    return pipes


def _plain(name: str) -> str:
    """As a queue spells a serial number in a file's name."""
    return re.sub(r"[\W_]+", "-", name.casefold())


def _spread(by_pipe: list[list[CriterionResult]]) -> Record:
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

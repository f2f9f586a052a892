"""One table of the points of any number of runs, by specimen. A run is a campaign of one."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from analysis import tags
from analysis.columns import with_unit
from analysis.errors import InputError, choose, counted, normalise
from analysis.results import disagreement, records
from analysis.results.digest import Digest, digest
from analysis.results.factors import GROUP
from analysis.results.judgement import Verdict, worst
from analysis.results.lot import Lot
from analysis.results.subject import Group, Subject, with_status
from analysis.results.table import PackedRow, Row, by_run
from analysis.results.whole_run import Results
from analysis.run import PLACE_LABELS
from analysis.sheet import Record, Sheet, without_common

_MOST_WARNINGS, _MOST_NAMED = 200, 3
_KEPT = (
    *("point", "status", "file", "specimen", "tilt_deg", "power_W", "power_W_u95"),
    *("window_end_s", "accepted_by_hand", "fitted_resistance_K_per_W", "run", *PLACE_LABELS),
)
"""Besides the results and the setpoints, these stay in memory for the comparison and the report."""
_OF_SOME_POINTS = ("limits", "hysteresis")  # the rest are of the file, however many runs it holds
_TELLING = {
    "inner_diameter": "bore",
    "outer_diameter": "outside",
    "evaporator_length": "evaporator",
    "adiabatic_length": "adiabatic",
    "condenser_length": "condenser",
    "total_length": "tube",
}


def _amount_in(subject: Subject) -> float:
    typed = tags.amount_in(subject.facts["fill"] or "")
    return float(subject.facts["charge_g"] or (typed.value if typed else 0.0))


def _kinds(subjects: Sequence[Subject], sizes: Sequence[str]) -> int:
    return len({tuple(each.sizes.get(f"{name}_mm") for name in sizes) for each in subjects})


class Warnings:
    """Gives each once, though its points or its figures differ from run to run."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}
        self._files: defaultdict[str, dict[str, bool]] = defaultdict(dict)
        """Whether each has it word for word."""
        self._unlisted = 0

    def add(self, file: str, warning: str) -> None:
        remark = re.sub(r"^points? [\d, to]+: ", "", warning)
        key = re.sub(r"(?<![\w.])[-+]?\d[\d.]*(e[-+]?\d+)?", "#", remark)
        if key not in self._first and len(self._first) >= _MOST_WARNINGS:
            self._unlisted += 1
            return
        is_same = self._first.setdefault(key, warning) == warning
        self._files[key][file] = self._files[key].get(file, True) and is_same

    def lines(self) -> list[str]:
        found = []
        for key, warning in self._first.items():
            (first, *others), is_same = self._files[key], all(self._files[key].values())
            if is_same:
                found.append(f"{first}{f' and {len(others)} more' if others else ''}: {warning}")
                continue
            more = f" and {len(others) - _MOST_NAMED} more" if others[_MOST_NAMED:] else ""
            where = ", ".join(others[:_MOST_NAMED]) or "other runs of this file"
            found.append(f"{first}: {warning} (and the like in {where}{more})")
        unlisted = f"{counted(self._unlisted, 'further warning')} could not be listed"
        return [*found, unlisted] if self._unlisted else found


class CampaignResults:
    """Add all the runs before asking anything of it."""

    def __init__(self, group_by: Sequence[str] = ()) -> None:
        self._group_by = group_by
        self._subjects: dict[object, Subject] = {}
        self._warnings, self._latest = Warnings(), ""
        self._origins: dict[object, str] = {}
        self.failures: list[str] = []
        self.lot = Lot()
        self._calibrations: dict[tuple[str, ...], None] = {}
        self.findings: defaultdict[str, list[Record]] = defaultdict(list)
        self._unknown: dict[str, str | None] = {}
        """Why a column to group by is not known; None once a run has it."""

    def add(self, run: Digest) -> None:
        facts = {k: tags.canonical(v) if isinstance(v, str) else v for k, v in run.specimen.items()}
        if facts["charge_g"]:  # which is the same, however it was typed
            del facts["fill"]
        if (key := (*facts.values(), run.build)) not in self._subjects:
            self._subjects[key] = Subject(run)
        keys = [*_KEPT, *run.kind.pooled, *(c.key + u for c in run.columns for u in ("", "_u95"))]
        rows: list[Row] = []
        for point, marks in zip(run.points, run.marks, strict=True):
            cells = records.flat(point)
            kept = {k: cells.get(k) for k in (*keys, *(k for k in point if k.startswith("set_")))}
            group = self._group_of(cells | point.get("labels", {}), run.name)
            rows.append(PackedRow(kept | marks | ({GROUP: group} if group else {})))
        self._subjects[key].add(run, rows)
        self.lot.add(run.judged)
        self._calibrations |= dict.fromkeys(map(tuple, run.calibrations))
        is_new, self._latest = run.name != self._latest, run.name
        for name, found in run.findings.items():
            self.findings[name] += found if is_new or name in _OF_SOME_POINTS else []
        if (first := self._origins.setdefault((key, run.origin), run.name)) != run.name:
            self._warnings.add(run.name, f"is a copy of {first}, but counts as a run; leave it out")
        for warning in run.warnings:
            self._warnings.add(run.name, warning)

    def warn(self, file: str, warning: str) -> None:
        self._warnings.add(file, warning)

    def _group_of(self, cells: Record, source: str) -> str | None:
        """A control's name will do for the column of its setpoint."""
        parts = []
        for given in self._group_by:
            own = (
                k for k in cells if k.startswith(f"set_{normalise(given)}_") and given not in cells
            )
            try:
                key = choose(next(own, given), cells, f"column of {source}")
            except InputError as error:
                self._unknown.setdefault(given, f"--group-by: {error}")
                parts.append(f"no {given}")
                continue
            value, self._unknown[given] = cells[key], None
            parts.append(
                f"{key} {float(f'{value:.3g}'):g}" if isinstance(value, float) else f"{key} {value}"
            )
        return ", ".join(parts) or None

    def check_groups(self) -> None:
        """Some runs may lack a tag to group by, but not all."""
        for message in filter(None, self._unknown.values()):
            raise InputError(message)

    @cached_property
    def subjects(self) -> list[Subject]:
        """Namesakes are told apart by the sizes in which they differ, or else by a number."""
        families, namesakes = defaultdict(list), defaultdict(list)
        for subject in self._subjects.values():
            families[subject.facts["specimen"], subject.facts["fluid"]].append(subject)
        found = [each for family in families.values() for each in sorted(family, key=_amount_in)]
        for subject in found:
            namesakes[subject.label].append(subject)
        for alike in (each for each in namesakes.values() if each[1:]):
            told: list[str] = []
            for name in _TELLING:
                if _kinds(alike, [*told, name]) > _kinds(alike, told):
                    told.append(name)
            for subject in alike:
                sizes = {name: subject.sizes.get(f"{name}_mm") for name in told}
                subject.telling = [
                    f"{_TELLING[n]} {with_unit(v, 'mm')}" for n, v in sizes.items() if v
                ]
            labels = [subject.label for subject in alike]
            for index, subject in enumerate(alike):
                if earlier := labels[:index].count(labels[index]):
                    subject.telling.append(f"no. {earlier + 1}")
        return found

    @property
    def groups(self) -> list[Group]:
        return [group for subject in self.subjects for group in subject.groups]

    @property
    def varied_tags(self) -> list[str]:
        """Those that differ between runs that are pooled."""
        names = (
            name for each in self.subjects for name, values in each.tags.items() if len(values) > 1
        )
        apart = (*tags.OF_THE_SPECIMEN, *map(normalise, self._group_by))
        return [name for name in dict.fromkeys(names) if name not in apart]

    @property
    def calibrations(self) -> list[tuple[str, ...]]:
        return list(self._calibrations)

    @property
    def verdict(self) -> Verdict | None:
        """Of all its pipes. A file that could not be read may be of one that fails."""
        if not self.lot.runs:
            return None
        return worst([*self.lot.counts, "inconclusive" if self.failures else "pass"])

    @property
    def simulated(self) -> bool:
        return any(subject.facts["simulated"] for subject in self.subjects)

    @property
    def runs(self) -> int:
        return sum(len(by_run(subject.rows)) or subject.files for subject in self.subjects)

    @cached_property
    def sheets(self) -> list[Sheet]:
        """What each kind of device makes of all its specimens together."""
        pooled = defaultdict(list)
        subjects = [each for each in self.subjects if each.kind.pooled]
        labels = without_common([subject.label for subject in subjects])[1]
        for subject, label in zip(subjects, labels, strict=True):
            for row in with_status(subject.rows, "steady"):
                cells = {key: row.get(key) for key in subject.kind.pooled}
                pooled[subject.kind].append(cells | {"specimen": label})
        return [kind.assess(points) for kind, points in pooled.items()]

    @property
    def disagreements(self) -> list[str]:
        found = [each for group in self.groups for each in group.curves.disagreeing]
        return list(disagreement.warnings_of(found))[:_MOST_WARNINGS]

    @property
    def warnings(self) -> list[str]:
        return self._warnings.lines() + self.disagreements

    def as_json(self) -> Record:
        """`fit` is of the one specimen, if there is only one."""
        only = self.subjects[0].fit.record() if len(self.subjects) == 1 else None
        return {
            "fit": only or records.measured("wick_factor", None),
            **{name: found for name, found in self.findings.items() if found},
            **({"verdict": self.verdict} | self.lot.as_json() if self.verdict else {}),
            "specimens": [group.record for group in self.groups],
            "devices": [sheet.record for sheet in self.sheets],
            "warnings": self.warnings,
            "failures": self.failures,
            "simulated": self.simulated,
        }


def alone(results: Results) -> CampaignResults:
    (campaign := CampaignResults()).add(digest(results, results.run.source))
    return campaign

"""Reads a study's file, and analyses the runs that it names."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from analysis.errors import look_up, normalise
from analysis.report import study_wording
from analysis.results.criteria import AcceptKeys
from analysis.results.digest import Digest
from analysis.schema import ONE_OR_MORE, one_of
from analysis.sheet import Record
from analysis.study.keys import StudyParts
from analysis.study.points import Points
from analysis.study.whole import StudyResults, work_out
from analysis.where import Where
from rig.archive import campaign
from rig.archive.finding import expand
from rig.archive.loading import AnalysisRequest
from rig.archive.overlay import add_published
from rig.archive.revising import Revision
from rig.config.document import Document
from rig.config.formulas import Results, Texts, read_constants
from rig.paths import typed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StudyFile(StudyParts, AcceptKeys):
    type: Annotated[str, one_of(["study"], "type")]
    name: str = "Study"
    runs: Annotated[list[str], ONE_OR_MORE, Field(min_length=1, max_length=5000)]
    map: str | None = None
    constants: Texts = {}
    accuracy: Texts = {}
    results: Results = {}


def is_study(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")


@dataclass(kw_only=True)
class StudyAnalysis(campaign.Analysis):
    study: StudyResults
    source: "StudySource"

    @property
    def warnings(self) -> list[str]:
        return self.study.warnings + self.compared.warnings

    def as_json(self) -> Record:
        return super().as_json() | self.study.as_json()

    def figures(self) -> "Iterator[tuple[str, str, Figure]]":
        """A study that names no figure gets a campaign's."""
        from analysis.report import study_figures

        yield from study_figures.figures(self.study, self.compared.simulated)
        yield from () if self.study.figures else super().figures()

    def tables(self) -> dict[str, list[list[object]]]:
        """Each with its keys as headings, and its numbers unrounded."""
        found: dict[str, list[list[object]]] = {}
        mark = ["simulated"] * self.compared.simulated
        for name, table in study_wording.tables(self.study, self.compared).items():
            rows = self.study.tables[name].rows if name in self.study.tables else None
            head, *body = [list(rows[0]), *(list(row.values()) for row in rows)] if rows else table
            marks = self.study.tables[name].simulated if rows else [True] * len(body)
            cells = ([*row, *[own] * len(mark)] for row, own in zip(body, marks, strict=True))
            found[name] = [[*head, *mark], *cells]
        return found

    def report(self) -> str:
        from analysis.report.campaign import render_study

        return render_study(self.study, self.compared, self.figures())


class StudySource:
    def __init__(self, path: Path) -> None:
        self.path, self.document = path, (document := Document.read(path))
        if normalise(look_up(document.data, "type")) != "study":
            raise document.error("is no study; add `type: study`, or name a run or a log", "type")
        self.settings = settings = document.validate(StudyFile)
        self.map = self.beside(settings.map) if settings.map else None
        with document.at("runs"):
            self.runs = expand(map(self.beside, settings.runs), bool(self.map))
        self.constants = read_constants(document)

    def beside(self, name: str) -> Path:
        return self.document.folder / typed(name.replace("\\", "/"))

    def analyze(
        self, keep: campaign.Keep, workers: int | None = 1, as_recorded: bool = False
    ) -> StudyAnalysis:
        settings, document, points = self.settings, self.document, Points()
        with document.at("where"):
            where = Where.of(settings.where.items())
        revision = Revision(
            results=self.path if settings.results or settings.accept else None,
            as_recorded=as_recorded,
        )
        jobs = campaign.jobs_for(self.runs, AnalysisRequest((), self.map, revision, where))

        def add(run: Digest) -> None:
            points.add(run)
            keep(run)

        try:
            found = campaign.of_many_files(jobs, (), add, workers)
        except campaign.NoMatchError:  # with all the points, the name or the value can be blamed
            campaign.of_many_files(
                [replace(j, where=Where()) for j in jobs], (), points.add, workers
            )
            with document.at():
                points.chosen(settings.where)
            raise
        with document.at():
            study = work_out(settings.name, settings, points, self.constants)
        for name, chart in study.figures.items():
            with document.at("figures", name, "overlay"):
                if chart.entry.overlay:
                    add_published(self.beside(chart.entry.overlay), chart)
        return StudyAnalysis(found.compared, study=study, source=self)

"""Opens a run, or the foreign logs that make one, and analyses it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from analysis import tags
from analysis.devices.base import Specimen
from analysis.devices.insulation import Insulation
from analysis.errors import InputError, normalise
from analysis.results import commissioning, records
from analysis.results.calibration import BathCalibration
from analysis.results.own import Formulas
from analysis.results.point import PointResult
from analysis.results.whole_run import Results, analyze
from analysis.run import Header, RunData
from analysis.where import Where
from rig import textfile
from rig.archive.finding import map_beside
from rig.archive.judging import add_verdict
from rig.archive.revising import Corrections, Revision
from rig.config import acceptance
from rig.config.document import Document
from rig.config.formulas import keys_of, read_formulas
from rig.config.specimen import specimen_of
from rig.storage import amendment_file, runfile

_APART = ("run", *tags.OF_THE_SPECIMEN, *tags.OF_ONE_PIPE)


@dataclass(frozen=True)
class AnalysisRequest:
    """One file's analysis. It is small, so that it can be sent to another process."""

    paths: tuple[Path, ...]
    map: Path | None = None
    revision: Revision = field(default_factory=Revision)
    where: Where = field(default_factory=Where)

    @property
    def _is_a_run(self) -> bool:
        return len(self.paths) == 1 and runfile.is_run(self.paths[0])

    def load(self) -> RunData:
        """As it was recorded."""
        first = self.paths[0]
        if self._is_a_run:
            return runfile.load(first)
        if run := next(filter(runfile.is_run, self.paths), None):
            raise InputError(
                f"{run}: is a whole run, and cannot be joined to other files; open it alone, or "
                "compare several with open_campaign"
            )
        if not first.exists():
            raise textfile.not_found(first)
        map_path = map_beside(first) if map_beside(first).is_file() and not self.map else self.map
        if map_path is None:
            raise InputError(
                f"{first}: is not a heatrig run; give its columns their roles with --map "
                "(`heatrig inspect FILE --write-map F` makes a start)"
            )
        from rig.importing.mapping import LogMap

        return LogMap(map_path).read(self.paths)

    def corrections(self, run: RunData) -> Corrections:
        """Its amendments, and then this analysis's flags."""
        amended, flags = Corrections(), self.revision.corrections()
        if self._is_a_run:
            path = runfile.name_of(self.paths[0])
            if not self.revision.as_recorded:
                amended = amendments_of(path, run.header)
            elif amendment_file.beside(path).exists():
                run.warnings.append("this is the run as recorded, without its amendments")
        return amended.then(flags)

    def parts(self) -> list[Results]:
        """The results of each run in the file that has a wanted point. Most files hold one."""
        run = self.load()
        return parts_of(run, self.corrections(run), self.revision.results, self.where)


def amendments_of(path: Path, header: Header) -> Corrections:
    identity = amendment_file.identity(header.started_utc, header.sources)
    if not (document := amendment_file.find(path, identity)):
        return Corrections()
    from rig.archive.amendments import Amendments

    return Amendments(path, identity, document).corrections()


def correct(run: RunData, corrections: Corrections, more: Document | None = None) -> Formulas:
    """Changes the run in place. `more` is a file of further formulas."""
    corrections.describe(run)
    formulas = formulas_of(run, specimen_of(run), more)
    corrections.apply(run, formulas)
    return formulas


def runs_in(run: RunData) -> Iterator[tuple[RunData, list[int]]]:
    """Points whose own tags name another run, pipe, fluid or fill stand apart, by number."""
    numbers: defaultdict[tuple[tuple[str, str], ...], list[int]] = defaultdict(list)
    for number, point in enumerate(run.points, start=1):
        apart = (tag for tag in point.tags.items() if tag[0] in _APART)
        numbers[tuple(apart)].append(number)
    for own, members in numbers.items() or [((), [])]:
        header = replace(run.header, tags=tags.merged(run.header.tags, dict(own)))
        yield replace(run, header=header), members


def parts_of(
    run: RunData, corrections: Corrections, more: Path | None = None, where: Where | None = None
) -> list[Results]:
    added = _added_by(more) if more else None
    formulas = correct(run, corrections, added)
    if calibration := calibration_in(run):
        channels = tuple(replace(channel, role=None) for channel in run.header.channels)
        results = analyze(replace(run, header=replace(run.header, channels=channels)), None)
        results.job = calibration.sheet()  # in the bath, no sensor says anything of a pipe
        results.warnings += calibration.warnings
        return [results]
    if checklist := commissioning.sheet_of(run):
        run.dropped = dict.fromkeys(range(1, len(run.points) + 1), "it only tested the wiring")
    found = reduced(run, formulas, where)
    for results in found:
        results.job = checklist
        if not checklist:
            add_verdict(results, added)
    return found


def reduced(run: RunData, formulas: Formulas, where: Where | None = None) -> list[Results]:
    """The points' results, for each run in the file that has a wanted one."""
    insulation, found = insulation_of(run), []

    def is_wanted(result: PointResult, results: Results) -> bool:
        assert where
        return where.holds_for(
            records.flat(records.full_record(result, results)) | {"outcome": run.outcome}
        )

    for part, members in runs_in(run):
        specimen = specimen_of(part)
        given = tags.given(tags.merged(specimen.tags if specimen else {}, part.header.tags))
        part.header = replace(part.header, tags=given)
        results = analyze(
            part, specimen, insulation, formulas, members, is_wanted if where else None
        )
        found += [results] if results.points or not where else []
    return found


def calibration_in(run: RunData) -> BathCalibration | None:
    # Most runs are none, and a campaign need not parse them all to find that out.
    texts = (run.header.configs.get(role) for role in ("protocol", "map"))
    if not any("calibrate" in each.text.casefold() for each in texts if each):
        return None
    from rig.archive import calibrating

    return calibrating.calibration_of(run, keys) if (keys := calibrating.keys_of(run)) else None


def _added_by(path: Path) -> Document:
    document = Document.read(path)
    if not (keys_of(document).results or acceptance.keys_in(document).accept):
        raise document.error(
            "has no `results` and no `accept`; add one like `results: {r: {formula: a / b}}`"
        )
    return document


def formulas_of(run: RunData, specimen: Specimen | None, more: Document | None = None) -> Formulas:
    documents = {
        role: Document(f"{run.source}/{stored.file_name}", stored.text)
        for role, stored in run.header.configs.items()
        if role in ("bench", "map")
        if more or re.search("formula|results", stored.text, re.IGNORECASE)
    }
    documents |= {"more": more} if more else {}
    return (
        read_formulas(documents, list(run.header.channels), specimen) if documents else Formulas()
    )


def insulation_of(run: RunData) -> Insulation | None:
    for stored in filter(None, map(run.header.configs.get, ("bench", "map"))):
        # Most benches have none, and a campaign need not parse them all to find that out.
        if "insulation" in stored.text.casefold():
            document = Document(f"{run.source}/{stored.file_name}", stored.text)
            for key, given in document.data.items():
                if normalise(key) == "insulation" and given:
                    return document.validate(Insulation, given, key)
    return None

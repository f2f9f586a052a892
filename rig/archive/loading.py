"""Opens a run, or the foreign logs that make one, and analyses it."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from analysis.devices.base import Specimen
from analysis.devices.insulation import Insulation
from analysis.errors import InputError, normalise
from analysis.results.own import Formulas
from analysis.results.whole_run import Results, analyze
from analysis.run import RunData
from rig import textfile
from rig.archive.revising import Revision
from rig.config.document import Document
from rig.config.formulas import keys_of, read_formulas
from rig.config.specimen import load_specimen, specimen_of
from rig.storage import runfile


def map_beside(path: Path) -> Path:
    return path.with_suffix(".map.yaml")


@dataclass(frozen=True)
class AnalysisRequest:
    """One run's analysis. It is small, so that it can be sent to another process."""

    paths: tuple[Path, ...]
    map: Path | None = None
    specimen: Path | None = None
    revision: Revision = field(default_factory=Revision)

    def load(self) -> RunData:
        first = self.paths[0]
        if len(self.paths) == 1 and runfile.is_run(first):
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

    def analyze(self) -> Results:
        specimen = load_specimen(self.specimen) if self.specimen else None
        run = self.load()
        specimen = specimen or specimen_of(run)
        formulas = formulas_of(run, specimen, self.revision.results)
        self.revision.apply(run, formulas)
        return analyze(run, specimen, insulation_of(run), formulas)


def formulas_of(run: RunData, specimen: Specimen | None, more: Path | None = None) -> Formulas:
    documents = {
        role: Document(f"{run.source}/{stored.file_name}", stored.text)
        for role, stored in run.header.configs.items()
        if role in ("bench", "map")
        if more or re.search("formula|results", stored.text, re.IGNORECASE)
    }
    if more:
        added = Document.read(more)
        if not keys_of(added).results:
            raise added.error("has no `results`; add one like `results: {r: {formula: a / b}}`")
        documents["more"] = added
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

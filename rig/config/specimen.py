"""Finds and reads specimen files."""

from pathlib import Path

from analysis.run import RunData
from analysis.specimen import Specimen
from rig.config.document import Document


def load_specimen(path: Path) -> Specimen:
    return Document.read(path).validate(Specimen)


def specimen_of(run: RunData) -> Specimen | None:
    """The specimen whose text the run holds."""
    stored = run.header.configs.get("specimen")
    if stored is None:
        return None
    return Document(f"{run.source}/{stored.file_name}", stored.text).validate(Specimen)

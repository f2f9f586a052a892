"""Finds and reads specimen files."""

from pathlib import Path

from analysis.run import RunData
from analysis.specimen import Specimen
from rig.config.document import Document


def load_specimen(path: Path) -> Specimen:
    return Document.read(path).validate(Specimen)


def specimen_beside(document: Document, named: str | None) -> Document | None:
    """The file that a bench or a map names, relative to that file."""
    if named is None:
        return None
    path = Path(document.name).parent / named.replace("\\", "/")
    if not path.is_file():
        raise document.error(
            f"there is no file {path}; give its path from this file's folder", "specimen"
        )
    return Document.read(path)


def specimen_of(run: RunData) -> Specimen | None:
    """The specimen whose text the run holds."""
    stored = run.header.configs.get("specimen")
    if stored is None:
        return None
    return Document(f"{run.source}/{stored.file_name}", stored.text).validate(Specimen)

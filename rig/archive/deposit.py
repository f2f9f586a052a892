"""Packs a study with all that it is made from, as a journal's data policy asks."""

import csv
import hashlib
import io
import os
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path

from analysis.errors import InputError, look_up
from rig import outputs
from rig.archive.dictionary import dictionary_of
from rig.archive.exports import inert
from rig.archive.finding import map_beside
from rig.archive.replacing import DEPOSIT
from rig.archive.study import StudyAnalysis, StudySource
from rig.config.document import Document
from rig.storage import amendment_file, runfile
from rig.storage.journal import journal_of
from rig.storage.summary import summary_of

_FOLDER = "deposit"
_README = """{name}
{simulated}
Packed by heatrig {version}. To work out every number again, unpack this file and run

    heatrig analyze {study}

{folder}/points.csv has a row for each point, and {folder}/columns.csv says what its columns hold.
{folder}/SHA256SUMS has the checksum of every other file. The rest are the sources, unchanged.
"""


def sources_of(source: StudySource) -> list[Path]:
    """Every file that the study reads."""
    settings = source.settings
    overlays = [figure.overlay for figure in settings.figures.values() if figure.overlay]
    _need_relative([*settings.runs, settings.map, *overlays], source.document)
    found = [source.path, *map(source.beside, overlays)]
    for path in source.runs:
        if runfile.is_run(path):
            run = summary_of(path)
            amended = amendment_file.find(
                path, amendment_file.identity(run.started_utc, run.sources)
            )
            found += [path, journal_of(path), *([Path(amended.name)] if amended else [])]
        else:
            found += [path, *_of_a_map(source.map or map_beside(path))]
    return [p for p in dict.fromkeys(Path(os.path.abspath(each)) for each in found) if p.is_file()]  # noqa: PTH100


def _of_a_map(path: Path) -> Iterator[Path]:
    yield path
    document = Document.read(path)
    specimen, table = (look_up(document.data, key) for key in ("specimen", "files"))
    _need_relative([specimen, table], document)
    yield from (
        document.folder / str(name).replace("\\", "/") for name in (specimen, table) if name
    )
    if pipe := document.beside("specimen", specimen):
        _need_relative([fluid := look_up(pipe.data, "fluid")], pipe)
        yield pipe.folder / str(fluid).replace("\\", "/")  # if that is a table of the user's own


def _need_relative(names: Iterable[object], document: Document) -> None:
    for name in (str(name) for name in names if name):
        if name.startswith(("/", "\\", "~")) or name[1:2] == ":":
            raise InputError(
                f'{document.name}: "{name}" would not be found on another PC; to deposit the '
                "study, give the path from this file's folder"
            )


def write_deposit(
    path: Path, found: StudyAnalysis, points: Iterable[Sequence[object]], force: bool
) -> None:
    sources = sources_of(found.source)
    root = Path(os.path.commonpath([each.parent for each in sources]))
    names = {each: each.relative_to(root).as_posix() for each in sources}
    if any(name.startswith(f"{_FOLDER}/") for name in names.values()):
        raise InputError(f"{root / _FOLDER}: a deposit needs this folder's name; rename it")
    table = list(points)
    mark = "SIMULATED DATA. These numbers describe no real pipe.\n" * found.compared.simulated
    facts = {"name": found.study.name, "version": version("heatrig"), "study": names[sources[0]]}
    made = {
        "README.txt": _README.format(simulated=mark, folder=_FOLDER, **facts),
        "points.csv": _as_csv(table),
        "columns.csv": _as_csv(dictionary_of(list(map(str, table[0])), found.study.columns)),
    }
    sums = []
    with (
        outputs.new_file(path, force) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as pack,
    ):
        pack.comment = DEPOSIT
        for source, name in names.items():
            pack.write(source, name)
            with source.open("rb") as file:
                sums.append(f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {name}\n")
        for name, text in made.items():
            pack.writestr(f"{_FOLDER}/{name}", text)
            sums.append(f"{hashlib.sha256(text.encode()).hexdigest()}  {_FOLDER}/{name}\n")
        pack.writestr(f"{_FOLDER}/SHA256SUMS", "".join(sums))


def _as_csv(rows: Iterable[Sequence[object]]) -> str:
    csv.writer(text := io.StringIO()).writerows(map(inert, row) for row in rows)
    return text.getvalue()

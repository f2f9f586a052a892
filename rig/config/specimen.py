"""Finds and reads specimen files."""

import json
from functools import partial
from pathlib import Path

from analysis.devices import KINDS
from analysis.devices.base import Specimen
from analysis.errors import normalise
from analysis.run import RunData
from analysis.schema import by_type
from rig.config.all_errors import at_once
from rig.config.document import Document


def whole(document: Document) -> Document:
    """The specimen with any fluid table written into it, so that a run can store one text."""
    keys = {normalise(key): value for key, value in document.expect("specimen").data.items()}
    named = str(keys.get("fluid"))
    if "fluid_table" in keys or not named.lower().endswith((".csv", ".txt", ".xlsx")):
        return document
    from rig.config.fluid_table import read_fluid_table

    with document.at("fluid"):
        table = read_fluid_table(document.folder / named.replace("\\", "/"))
    text = f"{document.text.rstrip()}\nfluid_table: {json.dumps(table)}\n"
    return Document(document.name, text, document.folder)


def read_specimen(document: Document) -> Specimen:
    is_bare = {"fluid", "wick"}.isdisjoint(map(normalise, document.data))
    return document.build(by_type(KINDS, "specimen", "geometry" if is_bare else "heat_pipe"))


def load_specimen(path: Path) -> Specimen:
    return at_once(partial(read_specimen, whole(Document.read(path))))


def specimen_of(run: RunData) -> Specimen | None:
    """The specimen whose text the run holds."""
    stored = run.header.configs.get("specimen")
    if stored is None:
        return None
    return read_specimen(Document(f"{run.source}/{stored.file_name}", stored.text))

"""Finds and reads specimen files."""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from analysis import tags
from analysis.devices import KINDS
from analysis.devices.base import Specimen
from analysis.errors import InputError, normalise
from analysis.run import RunData
from analysis.schema import by_type
from rig.config.all_errors import at_once
from rig.config.document import ConfigError, Document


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


def read_specimen(document: Document, given: Mapping[str, str] | None = None) -> Specimen:
    """Its own tags, and then those `given`, may replace its name, its fluid and its charge."""
    is_bare = {"fluid", "wick"}.isdisjoint(map(normalise, document.data))
    kind = by_type(KINDS, "specimen", "geometry" if is_bare else "heat_pipe")
    specimen = document.build(kind)
    own = tags.given(tags.merged(specimen.tags, given or {}))
    fill = next(filter(None, map(own.get, tags.FILLS)), "")
    if normalise(own.get("fluid", specimen.fluid)) != normalise(specimen.fluid):
        fill, specimen = fill or specimen.fill, _with_fluid(document, specimen, own["fluid"])
    try:
        specimen = specimen.filled_with(fill) if fill else specimen
    except InputError as error:
        name = "charge" if "charge" in own else "fill"
        raise InputError(f"the tag {name} replaces the specimen's charge, but {error}") from None
    return specimen.model_copy(update={"name": own.get("specimen", specimen.name)})


def _with_fluid(document: Document, specimen: Specimen, fluid: str) -> Specimen:
    """With no charge. Mere geometry has no model, and so may hold a fluid that heatrig lacks."""
    replaced = ("type", "fluid", "fluid_table", "charge")
    keys = {key: value for key, value in document.data.items() if normalise(key) not in replaced}
    keys["type"] = specimen.type
    try:
        return document.validate(type(specimen), keys | {"fluid": fluid})
    except ConfigError as error:
        if specimen.type == "geometry":
            return document.validate(type(specimen), keys)
        cause = error.problems[0].cause
        raise InputError(f"the tag fluid replaces the specimen's, but {cause}") from None


def load_specimen(path: Path) -> Specimen:
    return at_once(partial(read_specimen, whole(Document.read(path))))


def specimen_of(run: RunData) -> Specimen | None:
    """The specimen whose text the run holds, as its tags leave it."""
    stored = run.header.configs.get("specimen")
    if stored is None:
        return None
    return read_specimen(Document(f"{run.source}/{stored.file_name}", stored.text), run.header.tags)

"""JSON Schemas for editors, from the models that check the files.

`python -m rig.schemas` rewrites configs/schemas. They know the usual spelling of each key,
where heatrig takes any letter case, and leave the units and the cross-checks to `heatrig check`.
"""

import json
import types
import typing
from collections.abc import Mapping
from typing import Any

from analysis import design, devices, schema, units
from analysis.errors import choose
from analysis.schema import Section
from drivers.catalog import DRIVERS
from protocols import sequence
from rig.archive.study import StudyFile
from rig.config import driver_settings, protocol
from rig.config.bench import BenchFile
from rig.config.instruments import InstrumentEntry
from rig.examples_folder import EXAMPLES
from rig.importing.map_file import MapFile

Schema = dict[str, Any]
_PLAIN = {int: "integer", float: "number", bool: "boolean", type(None): "null"}
_TEXT = {"type": ["string", "number"]}


def _of_model(model: type[Section]) -> Schema:
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    fields.pop("fluid_table", None)  # heatrig writes it
    return {
        "type": "object",
        "properties": {key: _of_type(f.annotation, *f.metadata) for key, f in fields.items()},
        "required": [key for key, field in fields.items() if field.is_required()],
        "additionalProperties": False,
    }


def _of_type(hint: Any, *notes: Any) -> Schema:
    for check in (getattr(note, "func", None) for note in notes):
        function, given = getattr(check, "func", None), getattr(check, "keywords", {})
        if function is units.parse:
            kind = given["kind"]
            example = f"1 {units.display_unit(kind)}"
            return {"type": "string", "description": f"{kind}, with its unit: {example}"}
        if function is choose:
            return {"enum": list(given["choices"])}
        if function is schema.as_mapping:
            return {"anyOf": [_TEXT, _of_type(hint)]}
        if function is schema.as_its_type:
            return _of_kinds(given["kinds"])
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is typing.Annotated:
        return _of_type(*parts, *notes)
    if origin in (typing.Union, types.UnionType):
        options = [_of_type(part, *notes) for part in parts if part is not type(None)]
        return options[0] if len(options) == 1 else {"anyOf": options}
    if origin is list:
        listed = {"type": "array", "items": _of_type(parts[0])}
        return {"anyOf": [listed, listed["items"]]} if schema.ONE_OR_MORE in notes else listed
    if origin is dict:
        return {"type": "object", "additionalProperties": _of_type(parts[1])}
    if isinstance(hint, type) and issubclass(hint, Section):
        return _of_model(hint)
    if hint is float and any(getattr(note, "func", None) for note in notes):
        return _TEXT  # a rate, or a number with a decimal comma
    return {"type": _PLAIN[hint]} if hint in _PLAIN else _TEXT if hint is str else {}


def _of_kinds(kinds: Mapping[str, type[Section]], key: str = "type") -> Schema:
    options = []
    for model in dict.fromkeys(kinds.values()):
        options.append(option := _of_model(model))
        option["properties"][key] = {"enum": [name for name in kinds if kinds[name] is model]}
    return {"anyOf": options}


def _bench() -> Schema:
    models = {d: driver_settings.model_for(d.Settings, InstrumentEntry) for d in DRIVERS.values()}
    instrument = _of_kinds({name: models[driver] for name, driver in DRIVERS.items()}, "driver")
    own = {"driver": {"type": "string", "not": {"enum": list(DRIVERS)}}}
    instrument["anyOf"].append({"type": "object", "properties": own, "required": ["driver"]})
    bench = _of_model(BenchFile)
    bench["properties"]["instruments"]["additionalProperties"] = instrument
    return bench


def _protocol() -> Schema:
    kinds = _of_kinds(protocol.TYPES)
    steps: list[type[Section]] = [sequence.HoldEntry, sequence.OperatorEntry, sequence.IncludeEntry]
    for option in kinds["anyOf"]:
        if "steps" in option["properties"]:
            option["properties"]["steps"]["items"] = {
                "anyOf": [{"$ref": "#"}, *map(_of_model, steps)]
            }
    return kinds


def texts() -> dict[str, str]:
    """The schemas' texts, by file name."""
    schemas = {
        "bench": _bench(),
        "specimen": _of_kinds(devices.KINDS),
        "protocol": _protocol(),
        "map": _of_model(MapFile),
        "study": _of_model(StudyFile),
        "design": _of_kinds(design.KINDS),
    }
    head = {"$schema": "http://json-schema.org/draft-07/schema#"}
    return {
        f"{name}.json": json.dumps(head | {"title": f"heatrig {name} file"} | body) + "\n"
        for name, body in schemas.items()
    }


if __name__ == "__main__":
    for name, text in texts().items():
        (EXAMPLES / "schemas" / name).write_bytes(text.encode())

"""A bench or a protocol that is given as a dict. It becomes text, since a run keeps its files."""

import os
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from analysis.errors import InputError, normalise
from rig.config.bench import Bench, bench_of
from rig.config.document import FROM_A_DICT, MOST_DEPTH, MOST_NODES, Document
from rig.config.editing import edited
from rig.config.protocol import Protocol, protocol_from


def bench_from_dict(given: Mapping[str, Any], specimen: Path | None = None) -> Bench:
    """A bench from a dict, whose `specimen` may be a dict too."""
    data, pipe = dict(given), None
    for key, value in given.items():
        if normalise(key) == "specimen" and isinstance(value, Mapping):
            pipe = Document(*_as_a_file("specimen", data.pop(key)))
    return bench_of(
        Document(*_as_a_file("bench", data)), pipe=Document.read(specimen) if specimen else pipe
    )


def protocol_from_dict(given: Mapping[str, Any], bench: Bench) -> Protocol:
    return protocol_from(*_as_a_file("protocol", given), bench)


def _as_a_file(kind: str, given: Mapping[str, Any]) -> tuple[str, str]:
    name, count = kind + FROM_A_DICT, 0

    def plain(value: Any, depth: int) -> Any:
        nonlocal count
        if depth > MOST_DEPTH or (count := count + 1) > MOST_NODES:
            raise InputError(f"{name}: more than {MOST_NODES} values or {MOST_DEPTH} levels")
        if isinstance(value, Mapping):
            return {str(key): plain(inner, depth + 1) for key, inner in value.items()}
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, set | frozenset):
            raise InputError(f"{name}: a set has no order; give a list")
        if isinstance(value, Iterable) and not isinstance(value, str | bytes):
            try:
                return [plain(inner, depth + 1) for inner in islice(value, MOST_NODES)]
            except TypeError:  # a single quantity, such as pint's
                return str(value)
        return value

    if not given:
        raise InputError(f"{name}: is empty; give it the keys that the file would have")
    return name, edited("", plain(given, 0), {})

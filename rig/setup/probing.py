"""Makes, of a draft, a bench that only reads: the chosen instruments, and all their inputs."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.errors import InputError, look_up, normalise
from analysis.sheet import Record
from rig.config import editing
from rig.config.all_errors import sound_part
from rig.config.bench import Bench, for_reading
from rig.config.document import Document
from rig.config.instruments import InstrumentConfig, read_instruments
from rig.setup import inputs
from rig.setup.review import entries

_NOT_READ = ("role", "position", "accuracy")
_PACE = "1 s"


@dataclass(frozen=True)
class Probe:
    bench: Bench | None
    sources: dict[str, str]
    """The input that each channel reads, or its own name."""
    bare: set[str]
    """The inputs that give a number with no unit."""
    offers: dict[str, Record]
    """The inputs that each instrument offers."""
    signature: str
    """Changes only when the instruments must be told something new."""


def probe_of(path: Path, data: Any, chosen: Record, printed: dict[str, list[str]]) -> Probe:
    """`chosen` has what the user asks of each instrument on which Connect was pressed."""
    given = {n: e for n, e in entries(data, "instruments").items() if n in chosen}
    sound = {n: each for n, each in instruments_in(path, given).items() if not each.is_manual}
    channels = {
        name: {key: value for key, value in entry.items() if key not in _NOT_READ}
        for name, entry in entries(data, "channels").items()
        if "value" not in entry and _instrument(entry) in ("", *map(normalise, sound))
    }
    taken = {_source(entry) for entry in channels.values()}
    offers = {n: _offer(each, chosen[n], taken, printed.get(n, [])) for n, each in sound.items()}
    bare = set()
    for name, offer in offers.items():
        for each in (each for each in offer["inputs"] if each["source"] not in taken):
            entry = {"from": f"{name}.{each['name']}", "sensor": each["sensor"]}
            if each["kind"] == "number":
                entry["unit"] = "V"  # which leaves the number as it is
                bare.add(each["source"])
            channels[f"spare input {len(channels)}"] = entry
    kept = {key: value for key in ("constants", "emulated") if (value := look_up(data, key))}
    kept |= {"sample_interval": _PACE, "instruments": {name: given[name] for name in sound}}
    whole = _document(path, kept | {"channels": channels})
    bench = sound_part(lambda: for_reading(whole, {}, skips_unused=False))[0] if sound else None
    read = {name: channels[name] for name in bench.channels} if bench else {}
    sources = {name: _source(entry) or name for name, entry in read.items()}
    signature = json.dumps([kept, {sources[n]: _told(e) for n, e in read.items()}], sort_keys=True)
    return Probe(bench, sources, bare, offers, signature + repr(sorted(bare)))


def instruments_in(path: Path, given: Record) -> dict[str, InstrumentConfig]:
    """Those whose entries are sound."""
    found: dict[str, InstrumentConfig] = {}
    for name in given:
        tried = {each: given[each] for each in (*found, name)}
        with suppress(InputError):
            document = _document(path, {"instruments": tried})
            found = read_instruments(document, document.data["instruments"])
    return found


def _told(entry: Record) -> Record:
    return {key: value for key, value in entry.items() if value is not None}


def _document(path: Path, data: Record) -> Document:
    return Document(str(path), editing.edited("", data, {}))


def _instrument(entry: Record) -> str:
    return normalise(str(entry.get("from", "")).partition(".")[0])


def _source(entry: Record) -> str:
    return ".".join(map(normalise, str(entry.get("from", "")).split(".", 1)))


def _offer(
    instrument: InstrumentConfig, asked: Record, taken: set[str], printed: list[str]
) -> Record:
    usual, found, complaint = inputs.usual_inputs(instrument, printed), [], ""
    try:
        names = inputs.listed(str(asked.get("inputs") or usual))
    except InputError as error:
        names, complaint = [], str(error)
    head = f"{normalise(instrument.name)}."
    used = sorted(s.removeprefix(head) for s in taken if s.startswith(head))
    for name in dict.fromkeys([*names, *used]):
        sensors = inputs.sensors_of(instrument, name)
        sensor = (
            asked.get("sensor") if asked.get("sensor") in sensors else next(iter(sensors), None)
        )
        if kind := inputs.kind_of(instrument, name, sensor):
            source = head + normalise(name)
            found.append(
                {"name": name, "source": source, "kind": kind, "sensor": sensor, "sensors": sensors}
            )
        elif name in names:
            complaint = f'it has no input "{name}"; write them like {usual or "its manual does"}'
    return {"usual": usual, "inputs": found, "complaint": complaint}

"""Reads what a run is started with: a bench, a protocol, and any other specimen and tags."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analysis import tags
from rig.config.bench import Bench, load_bench
from rig.config.dicts import bench_from_dict, protocol_from_dict
from rig.config.protocol import Protocol, load_protocol

Source = Path | Mapping[str, Any]
"""A dict may stand for a file."""


@dataclass(frozen=True)
class Mounted:
    """What is on the bench this time."""

    specimen: Path | None = None
    tags: dict[str, str] = field(default_factory=dict)


def load(bench_file: Source, protocol: Source, mounted: Mounted | None) -> tuple[Bench, Protocol]:
    def protocol_for(bench: Bench) -> Protocol:
        if isinstance(protocol, Path):
            return load_protocol(protocol, bench)
        return protocol_from_dict(protocol, bench)

    mounted = mounted or Mounted()
    if isinstance(bench_file, Path):
        bench = load_bench(bench_file, specimen=mounted.specimen)
    else:
        bench = bench_from_dict(bench_file, mounted.specimen)
    loaded = protocol_for(bench)
    ready = loaded.set_up(bench.tagged(tags.merged(loaded.tags, mounted.tags)))
    is_same = (ready.specimen, ready.channels) == (bench.specimen, bench.channels)
    return ready, loaded if is_same else protocol_for(ready)

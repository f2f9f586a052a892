"""A case in the making: its files as dicts, and what is true of its plant."""

from dataclasses import dataclass, field
from pathlib import Path
from random import Random
from typing import NamedTuple

import yaml


class Ceiling(NamedTuple):
    """A limit, as it bears on the plant. The main pipe's heater is an empty string."""

    heater: str
    node: str
    degc: float
    sensors: list[str]


@dataclass
class Draft:
    random: Random
    bench: dict = field(default_factory=dict)
    protocol: dict = field(default_factory=dict)
    files: dict[str, dict] = field(default_factory=dict)
    """Others, by name."""
    features: list[str] = field(default_factory=list)
    ceilings: list[Ceiling] = field(default_factory=list)
    guards: set[str] = field(default_factory=set)
    """The channels whose failure may end the run, worked out apart from heatrig."""
    thermometers: list[str] = field(default_factory=list)
    values: dict[str, list[str]] = field(default_factory=dict)
    """By control: what a protocol may set it to."""
    watts: float = 1.0
    """How many times the example pipe's power this one takes."""
    fault: dict | None = None
    free_inputs: list = field(default_factory=list)

    def __post_init__(self) -> None:
        for section in ("instruments", "channels", "controls", "simulation"):
            self.bench[section] = {}
        self.bench["limits"] = []

    def chance(self, share: float, feature: str = "") -> bool:
        if (is_drawn := self.random.random() < share) and feature:
            self.features.append(feature)
        return is_drawn

    def pick(self, *choices):
        return self.random.choice(choices)

    def some(self, share: float = 0.3, **keys) -> dict:
        return {key: value for key, value in keys.items() if self.chance(share)}

    def place(self, channel: str, where: str) -> None:
        self.bench["simulation"].setdefault("places", {})[channel] = where

    def has_role(self, role: str) -> bool:
        return any(entry.get("role") == role for entry in self.bench["channels"].values())

    def write(self, folder: Path) -> tuple[Path, Path]:
        files = {"bench.yaml": self.bench, "protocol.yaml": self.protocol} | self.files
        for name, data in files.items():
            text = yaml.safe_dump(data, sort_keys=False, default_flow_style=None, width=140)
            (folder / name).write_text(text, encoding="utf-8")
        return folder / "bench.yaml", folder / "protocol.yaml"

"""How a bench file says that the bench is wired, which a commissioning then puts to the test.

Its run keeps this as a text of its own, so that the analysis need not load any driver."""

import json
from typing import NamedTuple

from analysis.run import ConfigText, RunData

ROLE = "protocol_wiring"
"""The name under which a run keeps that text."""
ENDS = ("condenser", "evaporator", "neither")
"""The answers to which end of the pipe rose, the right one first."""
ROSE, CUT_SHORT = "rose", "pulse_cut_short"
"""The kinds of the events that give that answer, and that end a pulse early."""


class PulsedHeater(NamedTuple):
    name: str
    feedback: str
    wattmeters: list[str]
    """The channels that read its power alone, the one that it is regulated on first."""
    sensors: list[str]
    """The thermometers that are known to be on what it heats."""
    candidates: list[str]
    """Or else those that may be."""
    is_main: bool
    no_power: float
    hottest: float
    """The lowest limit on any of those thermometers."""

    @property
    def label(self) -> str:
        return "the heater" if self.name == "power" else f"the heater {self.name}"


class Wiring(NamedTuple):
    heaters: list[PulsedHeater]
    roles: dict[str, str]
    """Of each logged thermometer. One that has none has an empty string."""

    def stored(self) -> ConfigText:
        plain = {"heaters": [each._asdict() for each in self.heaters], "roles": self.roles}
        return ConfigText("wiring.json", json.dumps(plain, indent=1, ensure_ascii=False))

    @classmethod
    def of(cls, run: RunData) -> "Wiring | None":
        if ROLE not in run.header.configs:
            return None
        plain = json.loads(run.header.configs[ROLE].text)
        return cls([PulsedHeater(**each) for each in plain["heaters"]], plain["roles"])

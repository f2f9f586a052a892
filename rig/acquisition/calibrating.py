"""From what the instruments read to every channel's value."""

import math
from collections.abc import Callable

from rig.config.bench import Bench
from rig.config.channels import ChannelConfig


class Calibrator:
    def __init__(self, bench: Bench) -> None:
        self._recipes = [
            (name, bool(c.instrument), c.constant, c.channel.factors, self._steps(c))
            for name, c in bench.channels.items()
        ]
        self._values: dict[str, float] = {}

    def __call__(self, raw: dict[str, float]) -> dict[str, float]:
        """In the bench's order of channels. What was not read is NaN."""
        values = self._values = {}
        for name, is_read, constant, factors, steps in self._recipes:
            value = raw.get(name, math.nan) if is_read else constant
            for factor in factors:
                value *= values[factor]
            for step in steps:
                value = step(value)
            values[name] = value
        return values

    def _steps(self, config: ChannelConfig) -> list[Callable[[float], float]]:
        thermocouple, junction = config.thermocouple, config.cold_junction
        if thermocouple is None:
            return config.conversions + config.corrections

        def kelvin(volts: float) -> float:
            cold = self._values[junction] if isinstance(junction, str) else junction
            return thermocouple.kelvin(volts, cold)

        return [*config.conversions, kelvin, *config.corrections]

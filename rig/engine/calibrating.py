"""From what the instruments read to every channel's value."""

import math

from rig.config.bench import Bench


class Calibrator:
    def __init__(self, bench: Bench) -> None:
        self._recipes = [
            (name, bool(c.instrument), c.constant, c.channel.factors, c.conversions)
            for name, c in bench.channels.items()
        ]

    def __call__(self, raw: dict[str, float]) -> dict[str, float]:
        """In the bench's order of channels. What was not read is NaN."""
        values: dict[str, float] = {}
        for name, is_read, constant, factors, conversions in self._recipes:
            value = raw.get(name, math.nan) if is_read else constant
            for factor in factors:
                value *= values[factor]
            for convert in conversions:
                value = convert(value)
            values[name] = value
        return values

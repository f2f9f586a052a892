"""Works out every channel's value from what the instruments read."""

import math
from collections.abc import Callable

import numpy as np

from analysis.results.own import CHANNEL
from analysis.run import Burst
from rig.config.bench import Bench
from rig.config.channels import ChannelConfig


class Calibrator:
    def __init__(self, bench: Bench) -> None:
        self._recipes = [
            (name, bool(c.instrument), c.constant, c.channel.factors, self._steps(c))
            for name, c in bench.channels.items()
        ]
        self._values: dict[str, float] = {}
        self._constants = {c.name.key: c.value for c in bench.formulas.constants.values()}

    def __call__(self, raw: dict[str, float]) -> dict[str, float]:
        """The values, in the bench's order of channels. What was not read is NaN."""
        values = self._values = {}
        for name, is_read, constant, factors, steps in self._recipes:
            value = raw.get(name, math.nan) if is_read else constant
            for factor in factors:
                value *= values[factor]
            for step in steps:
                value = step(value)
            values[name] = value
        return values

    def burst(self, burst: Burst, time: float) -> Burst:
        """Calibrates a burst, once the sample that holds its mean has been calibrated."""
        values = burst.values.tolist()
        for step in next(steps for name, *_, steps in self._recipes if name == burst.channel):
            values = list(map(step, values))
        return burst._replace(time=time, values=np.array(values))

    def worked_out(
        self, config: ChannelConfig, values: dict[str, float], is_corrected: bool = True
    ) -> float:
        """The value of a channel that is a formula."""
        assert config.formula
        value = config.formula(self._constants | {CHANNEL + n: values[n] for n in config.parts})
        for correct in config.corrections if is_corrected else ():
            value = correct(value)
        return value

    def _steps(self, config: ChannelConfig) -> list[Callable[[float], float]]:
        if config.formula:
            return [lambda _: self.worked_out(config, self._values, False), *config.corrections]
        thermocouple, junction = config.thermocouple, config.cold_junction
        if thermocouple is None:
            return config.conversions + config.corrections

        def kelvin(volts: float) -> float:
            cold = self._values[junction] if isinstance(junction, str) else junction
            return thermocouple.kelvin(volts, cold)

        return [*config.conversions, kelvin, *config.corrections]

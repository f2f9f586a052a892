"""Simulated logs of a rod whose temperature is held, or whose power is ramped or stepped.

The rod is three lumps in a row, and shares no code with heatrig's own plant or rules."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

MAP = "columns: {heater_power: P, evaporator: Te, condenser: Tc}"
SINK = 25.0  # °C


@dataclass(frozen=True)
class Rod:
    """Heater, Te and Tc, each with its J/K and its K/W to the next; the last leads to the sink."""

    capacities: tuple[float, float, float] = (150.0, 100.0, 200.0)
    resistances: tuple[float, float, float] = (0.1, 0.5, 0.3)
    noise: float = 0.02
    interval: float = 2.0

    @classmethod
    def drawn(cls, random: np.random.Generator) -> "Rod":
        def near(usual):
            return tuple(value * 2 ** random.uniform(-1.3, 1.3) for value in usual)

        noise, interval = random.choice([0.01, 0.03, 0.08]), random.choice([1.0, 2.0, 5.0])
        return cls(near(cls.capacities), near(cls.resistances), noise, interval)

    def power_to_hold(self, celsius: float) -> float:
        return (celsius - SINK) / sum(self.resistances[1:])

    def write(self, path: Path, seconds: float, power_at, seed: int = 0) -> None:
        """`power_at(time, te)` is asked at each row."""
        from scipy.linalg import expm

        g1, g2, g3 = (1 / each for each in self.resistances)
        flows = np.array([[-g1, g1, 0, 1], [g1, -g1 - g2, g2, 0], [0, g2, -g2 - g3, 0]])
        step = expm(self.interval * np.vstack([flows / np.c_[list(self.capacities)], np.zeros(4)]))
        random, state = np.random.default_rng(seed), np.zeros(4)
        lines = ["Time (s),P (W),Te (degC),Tc (degC),simulated"]
        for time in np.arange(0, seconds, self.interval):
            te, tc = SINK + state[1:3] + random.normal(0, self.noise, 2)
            state[3] = power_at(time, te)
            shown = state[3] * random.normal(1, 0.001)
            lines.append(f"{time:g},{shown:.3f},{te:.3f},{tc:.3f},true")
            state = step @ state
        path.write_text("\n".join(lines))
        path.with_suffix(".map.yaml").write_text(MAP)


def thermostat(setpoints: list[float], each: float, gain: float, reset: float, most: float = 200.0):
    """A PI controller, in W/K and s, that holds each setpoint for so long."""
    integral, then = 0.0, 0.0

    def power_at(time: float, te: float) -> float:
        nonlocal integral, then
        error = setpoints[min(int(time // each), len(setpoints) - 1)] - te
        if 0 < gain * error + integral < most:
            integral += gain * error * (time - then) / reset
        then = time
        return min(max(gain * error + integral, 0.0), most)

    return power_at


def ramp(watts_a_minute: float, stair: float = 0.0):
    """Smooth, or in stairs of so many seconds."""
    return lambda time, _: 5 + watts_a_minute * (time // stair * stair if stair else time) / 60

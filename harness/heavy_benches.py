"""Seeded heavy benches for the foreign plant, each with a heater that has power to spare."""

from dataclasses import replace
from random import Random

from harness.foreign_plant import Scenario

_WATER = Scenario((40, 80, 120), block=1100, pipe=0.15, jacket_contact=0.12, flow=5)
_AIR = Scenario((8, 14, 20), block=1100, jacket=200, fins=1.5, loss=25, interval=5)
KINDS = {
    "water": _WATER,
    "air": _AIR,
    # The walls are read across a poor clamp, which delays them.
    "clamped": Scenario((20, 35, 50), block=1200, evaporator=120, block_contact=0.3, pipe=0.3),
    "fan": Scenario((20, 40, 60), block=1500, jacket=250, fins=0.4, loss=12),
    # Mineral wool warms through slowly, whatever the heater does.
    "wrapped": replace(_WATER, loss=10, insulation=800),
    # The heat must cross the pipe to reach this mass, so little can be gained.
    "fins": replace(_AIR, block=400, jacket=900),
}


def heavy(seed: int) -> tuple[str, Scenario]:
    """R falls or rises with the power, and every second supply is turned by a slow motor."""
    random, name = Random(f"heavy {seed}"), list(KINDS)[seed % len(KINDS)]
    s = KINDS[name].varied(random)
    low, middle, high = s.powers
    is_rising = random.random() < 0.3
    return name, replace(
        s,
        powers=random.choice([s.powers, s.powers, (low, middle, high, (low + middle) / 2)]),
        heater=round(random.uniform(1.8, 3) * high),
        boiling_exponent=0 if is_rising else random.uniform(0.1, 0.35),
        partial_dry=0.25 * is_rising,
        dry_limit=1.25 * high if is_rising else s.dry_limit,
        noise=random.choice([0.01, 0.02, 0.05]),
        resolution=random.choice([0.001, 0.01, 0.1]),
        travel_time=random.choice([0, random.uniform(20, 60)]),
    )


def boosted(s: Scenario) -> Scenario:
    return replace(s, more_protocol=f"{s.more_protocol}\nboost: {{max: {s.most_power:g} W}}")

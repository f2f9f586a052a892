"""Made-up campaigns whose true R is known, as tables of points. Their days differ."""

from pathlib import Path
from random import Random

import rig

MAP = """rows: points
columns: {heater_power: P, evaporator: Te, condenser: Tc, tilt: tilt}
accuracy: {evaporator: 0.1 K, condenser: 0.1 K, heater_power: 0.5 %}
"""
TRUE_R = 0.5  # K/W


def write_run(path: Path, points) -> Path:
    """Each point is a tilt, a power and an R."""
    rows = (f"{tilt},{power},{30 + power * r:.4f},30" for tilt, power, r in points)
    path.write_text("\n".join(["tilt (deg),P (W),Te (degC),Tc (degC)", *rows, ""]))
    path.with_name("map.yaml").write_text(MAP)
    return path


def covers_the_truth(seed: int, folder: Path) -> bool:
    """Whether the interval of the mean R holds it. The sensors have one error for all the days."""
    random = Random(f"campaign {seed}")
    days, repeats, between = random.randint(2, 6), random.randint(1, 3), random.uniform(0.01, 0.08)
    offset = random.uniform(-0.1, 0.1) - random.uniform(-0.1, 0.1)
    gain, files = 1 + random.uniform(-0.005, 0.005), []
    for day in range(days):
        today = TRUE_R * random.gauss(1, between)
        points = [
            (0, power, today * random.gauss(1, 0.005) * gain + offset / power)
            for power in (20, 40) * repeats
        ]
        files.append(write_run(folder / f"{day}.csv", points))
    best = rig.open_campaign(*files, map=folder / "map.yaml").specimens.iloc[0]
    return abs(best.best_resistance_K_per_W - TRUE_R) <= best.best_resistance_K_per_W_u95

"""Find the tilt at which R is least"""

import numpy as np

import heatrig

POWER, LOWEST, HIGHEST = "30 W", 10, 90  # the tilts in degrees; keep them within your stage's
GRID, AROUND = 5, (-12, 12, 0)  # points over the whole range; then degrees from the best so far
BEND = 0.3  # of R's excess over its least, by which the curve may depart from a parabola
steady = {"tolerance": "0.1 K"}


def plan():
    found = []  # tilt, R, and R's standard uncertainty against the other points
    for tilt in np.linspace(HIGHEST, LOWEST, GRID):
        found += yield from take(tilt)
    if len(found) < 4:
        yield heatrig.note("too few points were steady to find the best tilt; lower POWER")
        return
    for offset in AROUND:
        found += yield from take(np.clip(best_tilt(found)[1] + offset, LOWEST, HIGHEST))
    low, best, high = best_tilt(found)
    if high - low > (HIGHEST - LOWEST) / 2:
        yield heatrig.note(f"no tilt from {low:.0f} to {high:.0f} deg is clearly best")
    elif low < min(found)[0] + 1 or high > max(found)[0] - 1:
        yield heatrig.note(
            f"R is least near {best:.0f} deg, at the end of the range; look beyond it"
        )
    else:
        yield heatrig.note(
            f"R is least at {best:.1f} deg (95 % interval: {low:.1f} to {high:.1f} deg)"
        )


def take(tilt):
    point = yield heatrig.measure(tilt=f"{tilt:.1f} deg", power=POWER)
    r = point.results.resistance
    return [(tilt, r.value, r.u95_random / 2)] if point.status == "steady" and r.value > 0 else []


def best_tilt(found):
    """Fits parabolas to many draws of R. Returns the best tilt, between its interval's ends."""
    tilts, r, u = np.array(found).T
    u = np.hypot(np.maximum(u, 1e-4 * r), BEND * (r - r.min()))
    misfit = (r - np.polyval(np.polyfit(tilts, r, 2, w=1 / u), tilts)) / u
    u *= max(np.sqrt(misfit @ misfit / (len(r) - 3)), 1)
    draws = np.random.default_rng(0).normal(r, u, (2000, len(r))).T
    within = np.arange(tilts.min(), tilts.max() + 0.05, 0.1)
    curves = np.vander(within, 3) @ np.polyfit(tilts, draws, 2, w=1 / u)
    return np.percentile(within[curves.argmin(axis=0)], [2.5, 50, 97.5])

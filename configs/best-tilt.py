"""Find the tilt at which R is least"""

import numpy as np

import rig

POWER, LOWEST, HIGHEST = "30 W", 10, 90  # the tilts in degrees; keep them within your stage's
GRID, POINTS = 4, 8
steady = {"tolerance": "0.1 K"}


def plan():
    found = {}  # tilt: (R, its standard uncertainty against the other points)
    for count in range(POINTS):
        tilt = np.linspace(HIGHEST, LOWEST, GRID)[count] if count < GRID else next_tilt(found)
        point = yield rig.measure(tilt=f"{tilt:.1f} deg", power=POWER)
        r = point.results.resistance
        is_good = point.status == "steady" and r.value > 0
        found[round(tilt, 1)] = (r.value, r.u95_random / 2) if is_good else (np.inf, np.inf)
    yield rig.note(verdict(found))


def next_tilt(found):
    """Halves the wider gap beside the best point so far."""
    best = min(found, key=found.get)
    below = max((tilt for tilt in found if tilt < best), default=best)
    above = min((tilt for tilt in found if tilt > best), default=best)
    return (best + (below if best - below > above - best else above)) / 2


def verdict(found):
    """Fits parabolas near the best point, to many draws of R within its uncertainty."""
    best = min(found, key=found.get)
    tilts = sorted((t for t in found if found[t][0] < np.inf), key=lambda t: abs(t - best))[:6]
    if len(tilts) < 4:
        return "too few points were steady to find the best tilt; lower POWER"
    r, u = np.array([found[tilt] for tilt in tilts]).T
    misfit = r - np.polyval(np.polyfit(tilts, r, 2), tilts)
    u = np.hypot(u, np.sqrt(misfit @ misfit / (len(tilts) - 3)))  # the curve may be no parabola
    draws = r[:, None] + u[:, None] * np.random.default_rng(0).standard_normal((len(tilts), 2000))
    within = np.arange(min(tilts), max(tilts) + 0.05, 0.1)
    least = within[(np.vander(within, 3) @ np.polyfit(tilts, draws, 2)).argmin(axis=0)]
    low, middle, high = np.percentile(least, [2.5, 50, 97.5])
    if high - low > (max(tilts) - min(tilts)) / 2:
        return f"R hardly changes from {low:.0f} to {high:.0f} deg, so no tilt is clearly best"
    return f"R is least at {middle:.1f} deg (95 % interval: {low:.1f} to {high:.1f} deg)"

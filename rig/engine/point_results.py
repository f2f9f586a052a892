"""Works out a point's results while the run goes on, for a plan that acts on them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.results import built_in, own, settling
from analysis.results.reduction import reduce_point
from analysis.run import Header, Point, RunData, Sample
from analysis.uncertainty import Estimate
from rig.config.bench import Bench


def with_results(point: Point, samples: Sequence[Sample], bench: Bench) -> Point:
    """Adds them to its means, where a resumed plan finds them again. `samples` lead up to it."""
    if not (point.window and samples):
        return point
    header = Header("", bench.channel_list, coolant=bench.settings.coolant, tags=bench.tags)
    time = np.array([sample.time for sample in samples])
    series = {name: np.array([s.values[name] for s in samples]) for name in samples[-1].values}
    device = bench.specimen.device() if bench.specimen else None
    run, insulation = RunData(header, time, series, [point]), bench.settings.insulation
    found, named = {}, {column.name for column in built_in.NAMED}
    for name, result in reduce_point(
        run, point, device, insulation, bench.formulas
    ).estimates.items():
        if name in named or name.startswith(own.RESULT):
            found[f"value {name}"] = result.value
            found[f"u95 {name}"] = result.u95 or math.nan
            found[f"u95_random {name}"] = _random_part(result).u95 or 0.0
    return replace(point, means=point.means | {k: v for k, v in found.items() if math.isfinite(v)})


def _random_part(result: Estimate) -> Estimate:
    """Without the sensors' fixed errors, which other points of the run share."""
    return replace(result, errors={settling.SOURCE: result.errors.get(settling.SOURCE, 0.0)})

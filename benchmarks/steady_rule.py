"""The steady-state rule against the usual ones, on step responses with known final values.

The rule's constants were chosen on seeds below 500, so it is scored on others.
"""

import json
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from analysis.signals import steady
from benchmarks import traces
from benchmarks.common import Scorecard, lab
from tests.support import HEATRIG

SEEDS = range(501, 506)
# Name -> factor on the time scale, and every how many samples one is kept.
VARIANTS = {
    "ten times faster": (0.1, 1),
    "ten times slower": (10.0, 1),
    "a fifth of the samples": (1.0, 5),
    "uneven, with gaps": (1.0, 0),
}


def score(seed: int, scale: float = 1.0, every: int = 1) -> dict[str, float]:
    corpus, verdicts, random = traces.make(seed), [], np.random.default_rng(seed)
    for trace in corpus:
        kept = np.arange(traces.TIME_S.size) % (every or 1) == 0
        if not every:
            kept = random.random(kept.size) < 0.7
            for start in random.integers(1, kept.size, 10):
                kept[start : start + 30] = False
        seconds = traces.TIME_S[kept]
        rule = steady.Rule(steady.SteadySettings())
        row = next(steady.replay(seconds * scale, {"it": trace.values[kept]}, rule), None)
        verdicts.append(None if row is None else (seconds[row], rule.worst.value))
    return traces.score(corpus, verdicts)


def shown(result: dict[str, float]) -> str:
    return "wrong {wrong:.1%}, never {missed:.1%}, wait {wait:.2f}".format(**result)


def command_time() -> float:
    corpus = traces.make(SEEDS[0])
    with lab() as folder:
        header = ",".join(["Time (s)", *(f"T{i} (degC)" for i in range(len(corpus)))])
        table = np.column_stack([traces.TIME_S, *(trace.values for trace in corpus)])
        np.savetxt(folder / "traces.csv", table, "%.3f", ",", header=header, comments="")
        began = time.perf_counter()
        output = subprocess.check_output([*HEATRIG, "steady", folder / "traces.csv", "--json"])
    assert len(json.loads(output)["channels"]) == len(corpus)
    return time.perf_counter() - began


if __name__ == "__main__":
    card = Scorecard()
    with ProcessPoolExecutor() as pool:
        for seed, result in zip(SEEDS, pool.map(score, SEEDS), strict=True):
            met = result["wrong"] <= 0.02 and result["missed"] <= 0.01 and result["wait"] <= 1.4
            card.add(f"seed {seed}", shown(result), "2 %, 1 %, 1.4", met)
        others = {
            name: pool.submit(score, SEEDS[0], *variant) for name, variant in VARIANTS.items()
        }
        for name, result in others.items():
            print(f"       {name}: {shown(result.result())}")
    seconds = command_time()
    card.add("`heatrig steady` on 240 traces", f"{seconds:.1f} s", "30 s", seconds <= 30)
    card.finish()

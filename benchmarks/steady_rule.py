"""The steady-state rule on step responses with known final values, as a run uses it.

The rule's constants were chosen on seeds below 800, so it is scored on others.
"""

import json
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from analysis.signals import steady
from analysis.signals.watched import Signal
from benchmarks.common import Scorecard
from harness import traces
from harness.support import HEATRIG, lab
from protocols.plan import Method

SEEDS = range(801, 806)
AVERAGES = (30.0, 300.0)
# Name -> factor on the time scale, and every how many samples one is kept.
VARIANTS = {
    "ten times faster": (0.1, 1),
    "ten times slower": (10.0, 1),
    "a fifth of the samples": (1.0, 5),
    "uneven, with gaps": (1.0, 0),
}


def score(seed: int, average: float, scale: float = 1.0, every: int = 1) -> dict[str, float]:
    """A verdict is the end of the window, and its mean."""
    corpus, verdicts, random = traces.make(seed), [], np.random.default_rng(seed)
    for trace in corpus:
        kept = np.arange(traces.TIME_S.size) % (every or 1) == 0
        if not every:
            kept = random.random(kept.size) < 0.7
            for start in random.integers(1, kept.size, 10):
                kept[start : start + 30] = False
        seconds, values = traces.TIME_S[kept], trace.values[kept]
        detector = steady.SteadyDetector(Method().steady, average * scale)
        rows = next(detector.replay(seconds * scale, {Signal("it"): values}), None)
        verdicts.append(rows and (seconds[rows][-1], values[rows].mean()))
    return traces.score(corpus, verdicts)


def shown(results: list[dict[str, float]]) -> str:
    wrong, missed, wait = ([r[key] for r in results] for key in ("wrong", "missed", "wait"))
    spread = f" ({min(wrong):.1%} to {max(wrong):.1%})" * (len(results) > 1)
    waits = f"wait {np.mean(wait):.2f}, at most {max(wait):.2f}"
    return f"wrong {np.mean(wrong):.1%}{spread}, never {max(missed):.1%}, {waits}"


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
    card, usual = Scorecard(), Method().average
    with ProcessPoolExecutor() as pool:
        for average in (usual, *AVERAGES):
            results = list(pool.map(score, SEEDS, [average] * len(SEEDS)))
            met = np.mean([r["wrong"] for r in results]) <= 0.015
            met &= average != usual or max(r["wait"] for r in results) <= 1.4
            target = "1.5 %" + ", 1.4" * (average == usual)
            card.add(f"average {average:g} s, five seeds", shown(results), target, bool(met))
        others = {name: pool.submit(score, SEEDS[0], usual, *v) for name, v in VARIANTS.items()}
        for name, result in others.items():
            print(f"       {name}: {shown([result.result()])}")
    seconds = command_time()
    card.add("`heatrig steady` on 240 traces", f"{seconds:.1f} s", "30 s", seconds <= 30)
    card.finish()

"""The operating envelope of pipe B, at 100 temperatures by 100 tilts."""

import timeit

import numpy as np

from analysis.devices.pipe import Pipe
from benchmarks.common import Scorecard
from rig.config.specimen import load_specimen
from rig.examples_folder import EXAMPLES

if __name__ == "__main__":
    pipe = load_specimen(EXAMPLES / "pipe-b.yaml").device()
    grid = (np.linspace(283, 473, 100).tolist(), np.linspace(-1.57, 1.57, 100).tolist())
    seconds = min(timeit.repeat(lambda: pipe.envelope(*grid), number=1, repeat=5))
    one_by_one = timeit.timeit(lambda: Pipe.envelope(pipe, *grid), number=1)
    card = Scorecard()
    measured = f"{seconds:.3f} s, {seconds / one_by_one:.2f} of the time point by point"
    card.add("envelope", measured, "0.1 s", seconds < 0.1)
    card.finish()

"""The steady-state rule on step responses that other labs recorded.

    python -m benchmarks.real_steps FOLDER

The folder holds the logs and their steps.json, as `harness.real_steps` describes it.
"""

import sys
from collections import Counter
from pathlib import Path
from statistics import median

from benchmarks.common import Scorecard
from harness.real_steps import verdicts


def main() -> None:
    card, found = Scorecard(), verdicts(Path(sys.argv[1]))
    counts, total = Counter(verdict.outcome for verdict in found), len(found)
    right, early = counts["right"], counts["early"]
    wait = median(verdict.wait for verdict in found if verdict.wait)
    card.add("right", f"{right} of {total}", "80 %", right >= 0.8 * total)
    card.add("early", f"{early} of {total}", "10 %", early <= 0.1 * total)
    card.add("median wait over the least possible", f"{wait:.2f}", "1.45", wait <= 1.45)
    card.finish()


if __name__ == "__main__":
    main()

"""Does a guard that freezes or falls off trip in time, and does a sound one never?"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

from benchmarks.common import Scorecard
from harness.failing_guards import faulty
from harness.foreign_plant import session_on
from harness.foreign_scenarios import mixture
from rig.storage import runfile

FAULTY, SOUND_POINTS, FIRST_SEED = 120, 1000, 5000


def sound(seed: int) -> tuple[int, list[str]]:
    name, s = mixture(seed)
    with tempfile.TemporaryDirectory() as folder:
        session, _ = session_on(replace(s, interval=max(s.interval, 5)), seed, Path(folder))
        session.run()
        run = runfile.load(session.out)
    doubts = [f"{seed} {name}: {e.text}" for e in run.events if e.code == "left_out"]
    return sum(point.status != "skipped" for point in run.points), doubts[:1]


def main() -> None:
    points, false = 0, []
    with ProcessPoolExecutor() as pool:
        overs = list(pool.map(faulty, range(FIRST_SEED, FIRST_SEED + FAULTY)))
        for count, doubts in pool.map(sound, range(FIRST_SEED, FIRST_SEED + 10 * SOUND_POINTS)):
            points, false = points + count, false + doubts
            if points >= SOUND_POINTS:
                pool.shutdown(cancel_futures=True)
                break
    late = [f"       {over:.0f} K over: {text}" for over, text in overs if over > 20]
    print(*late, *(f"       {text}" for text in false), sep="\n")
    card = Scorecard()
    worst = f"{len(late)} of {FAULTY}; the worst reached the limit {max(overs)[0]:+.0f} K"
    card.add("faulty guards that let Te 20 K over its limit", worst, "none", not late)
    card.add("sound sensors doubted", f"{len(false)} in {points} points", "none", not false)
    card.finish()


if __name__ == "__main__":
    main()

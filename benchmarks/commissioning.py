"""Does a commissioning name a miswired bench's mistake, and let a sound bench be?"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.common import Scorecard
from harness.miswiring import commission

SEEDS = range(10_000, 10_500)


def main() -> None:
    with ProcessPoolExecutor() as pool:
        sound, miswired = (
            list(pool.map(partial(commission, is_sound=is_sound), SEEDS, chunksize=10))
            for is_sound in (True, False)
        )
    card, count = Scorecard(), len(SEEDS)
    for what, outcomes, least in (
        ("mistakes named", miswired, 95),
        ("sound, and let be", sound, 99),
    ):
        right = sum(outcome.is_right for outcome in outcomes)
        card.add(what, f"{right} of {count}", f"{least} %", 100 * right >= least * count)
    unsafe = sum(outcome.is_overheated or outcome.is_left_on for outcome in sound + miswired)
    card.add("overheated, or left on", f"{unsafe} of {2 * count}", "0", not unsafe)
    longest = max(outcome.minutes for outcome in sound + miswired)
    card.add("the longest", f"{longest:.1f} min", "20 min", longest <= 20)
    print(f"       a sound sensor is blamed too: {sum(each.blames_others for each in miswired)}")
    print(f"       nothing is found at all: {sum(not each.findings for each in miswired)}")
    card.finish()


if __name__ == "__main__":
    main()

"""The quickest order on made-up times, and then on a plant that tilts."""

from dataclasses import replace
from itertools import groupby, pairwise, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.run import Point
from harness import tilting_plant
from harness.tilting_plant import TILTING
from protocols.common import BenchCapabilities
from protocols.controls import ControlRange
from protocols.plan import Cursor, Measure, Rewet, Skip, rehearse
from protocols.sweep import SweepFile

CONTROLS = {"power": ControlRange("power", 0, 100), "tilt": ControlRange("angle", -9, 9)}


def planner(tilts, powers, by_hand=(), **keys):
    sweep = {"tilt": [f"{t} rad" for t in tilts], "power": [f"{p} W" for p in powers]}
    bench = BenchCapabilities(CONTROLS, by_hand=frozenset(by_hand))
    return SweepFile(sweep=sweep, **{"order": "quickest"} | keys).planner(bench)


def take(plan, seconds=(300, 900), limit=lambda tilt: 100, history=()):
    """`seconds` is what a change of the tilt takes, and of the power. Returns all the points."""
    points, cursor = list(history), Cursor(plan(), history)
    while step := cursor.step:
        if isinstance(step, Rewet):
            cursor.advance(None)
            continue
        before, now = points[-1].setpoints if points else {}, step.setpoints
        changes = zip(("tilt", "power"), seconds, strict=True)
        time = max((s for name, s in changes if before.get(name) != now[name]), default=0)
        status = "dry_out" if now["power"] > limit(now["tilt"]) else "steady"
        points.append(
            Point("skipped", now, 0, None)
            if isinstance(step, Skip)
            else Point(status, now, 0, (time - 120, time), labels=step.labels)
        )
        cursor.advance(points[-1])
    return points


def places(points):
    return [(point.setpoints["tilt"], point.setpoints["power"]) for point in points]


def changes(points, control):
    return len(list(groupby(point.setpoints[control] for point in points))) - 1


def test_a_cheap_tilt_is_the_inner_loop_and_turns_round_where_it_ended():
    assert places(take(planner([0, 2, 1], [30, 10, 20]))) == [
        *[(tilt, 10) for tilt in (0, 1, 2)],
        *[(tilt, 20) for tilt in (2, 1, 0)],
        *[(tilt, 30) for tilt in (0, 1, 2)],
    ]


def test_a_dear_tilt_is_found_out_and_then_changed_seldom():
    points = take(planner(range(4), [10, 20, 30, 40]), seconds=(3000, 600))
    assert changes(points, "tilt") <= 5  # 3 is the least, and the inner loop would take 12


def test_a_tilt_that_a_person_sets_is_set_once_for_each_value():
    assert changes(take(planner(range(4), [10, 20, 30], by_hand=["tilt"])), "tilt") == 3


@given(
    st.lists(st.integers(-3, 3), min_size=1, max_size=4, unique=True),
    st.lists(st.integers(1, 9), min_size=1, max_size=4, unique=True),
    st.tuples(st.integers(130, 3000), st.integers(130, 3000)),
    st.integers(0, 12),
    st.data(),
)
def test_each_point_is_taken_once_and_no_tilt_dries_twice(tilts, powers, seconds, level, data):
    def limit(tilt):
        return level + tilt

    plan = planner(tilts, powers)
    points = take(plan, seconds, limit)
    assert sorted(places(points)) == sorted(product(tilts, powers))
    for tilt in tilts:
        own = sorted(
            (p.setpoints["power"], p.status) for p in points if p.setpoints["tilt"] == tilt
        )
        too_high = [status for power, status in own if power > limit(tilt)]
        assert too_high == ["dry_out", *["skipped"] * 9][: len(too_high)]
        assert all(status == "steady" for power, status in own if power <= limit(tilt))
    resumed = take(plan, seconds, limit, points[: data.draw(st.integers(0, len(points)))])
    assert resumed == points


def test_the_largest_sweep_is_planned_with_one_change_between_neighbours():
    plan = planner([t / 20 for t in range(100)], range(1, 101))
    steps = [step for step in rehearse(plan()) if isinstance(step, Measure)]
    assert len(set(places(steps))) == 10_000
    assert all(len(set(a) ^ set(b)) <= 2 for a, b in pairwise(places(steps)))


@pytest.mark.parametrize("order", ["listed", "random", "quickest"])
def test_a_recheck_takes_the_first_steady_point_again(order):
    *points, again = take(
        planner([-2, 1], [10, 20], order=order, recheck=True), limit=lambda t: 9 + 20 * t
    )
    first = next(point for point in points if point.status == "steady")
    assert (len(points), again.setpoints, again.labels) == (4, first.setpoints, {"recheck": "yes"})


@pytest.mark.slow
def test_on_a_plant_that_tilts_it_saves_time_and_finds_the_dry_outs():
    t = TILTING["against_gravity"]
    t = replace(t, plant=replace(t.plant, interval=5), tilts=(20, 0, -20))
    listed, quickest = (tilting_plant.run(t, order, 0) for order in ("listed", "quickest"))
    assert (quickest.faults, quickest.outside) == ([], 0)
    assert {point.status for point in quickest.points} == {"steady", "dry_out", "skipped"}
    assert quickest.time < 0.9 * listed.time


@pytest.mark.slow
def test_a_pipe_that_follows_its_tilt_late_and_slightly_is_waited_for():
    score = tilting_plant.run(TILTING["slow_drain"], "power-first", 3)
    assert (score.faults, len(score.errors), score.outside) == ([], 9, 0)


@pytest.mark.slow
def test_the_example_script_finds_the_best_tilt():
    search = tilting_plant.search_best_tilt(1)
    assert search.points == 8
    assert search.true - 5 < search.low < search.true < search.high < search.true + 5

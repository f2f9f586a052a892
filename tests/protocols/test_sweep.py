import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.errors import FieldError
from analysis.run import Point
from protocols.common import BenchCapabilities
from protocols.controls import ControlRange, setpoints
from protocols.hysteresis import HysteresisFile
from protocols.plan import Cursor, Measure, Skip, rehearse
from protocols.search import SearchFile
from protocols.sequence import chained
from protocols.sweep import SweepFile

CONTROLS = {"power": ControlRange("power", 0, 100), "tilt": ControlRange("angle", -2, 2)}


def follow(file, is_dry, model=None):
    """Yields each step with its status, or None."""
    cursor = Cursor(file.planner(BenchCapabilities(CONTROLS, model))())
    while step := cursor.step:
        status = "skipped" if isinstance(step, Skip) else None
        if isinstance(step, Measure):
            status = "dry_out" if is_dry(step) else "steady"
        yield step, status
        cursor.advance(status and Point(status, step.setpoints, 0, (0, 1)))


def place(step):
    return step.setpoints["tilt"], step.setpoints["power"]


def walk(dries, **axes):
    steps = follow(SweepFile(sweep=axes), lambda step: place(step) in dries)
    return [(*place(step), status) if status else "rewet" for step, status in steps]


def test_dry_out_skips_only_higher_powers_at_that_tilt():
    assert walk({(0, 20)}, tilt=["0 rad", "1 rad"], power=["20 W", "30 W", "10 W"]) == [
        (0, 20, "dry_out"),
        "rewet",
        (0, 30, "skipped"),
        (0, 10, "steady"),
        *[(1, power, "steady") for power in (20, 30, 10)],
    ]


def test_so_it_does_with_power_as_the_outer_loop():
    assert walk({(0, 10)}, power=["10 W", "20 W"], tilt=["0 rad", "1 rad"]) == [
        (0, 10, "dry_out"),
        "rewet",
        (1, 10, "steady"),
        (0, 20, "skipped"),
        (1, 20, "steady"),
    ]


def test_a_plan_is_picked_up_from_its_history():
    file = SweepFile(sweep={"tilt": ["0 rad", "1 rad"], "power": ["10 W", "20 W"]})
    left = rehearse(file.planner(BenchCapabilities(CONTROLS))(), [Point("dry_out", {}, 0, None)])
    assert [place(step) for step in left if isinstance(step, Measure)] == [(1, 10), (1, 20)]


def test_a_range_lands_on_its_end_either_way():
    power = CONTROLS["power"]
    assert setpoints({"from": "0.1 W", "to": "0.3 W", "step": "0.1 W"}, power, ()) == [
        0.1,
        0.2,
        0.3,
    ]
    assert setpoints({"from": "30 W", "to": "10 W", "step": "10 W"}, power, ()) == [30, 20, 10]
    with pytest.raises(FieldError, match="do not land"):
        setpoints({"from": "10 W", "to": "45 W", "step": "10 W"}, power, ())


def test_a_random_order_has_every_point_and_repeats_with_its_seed():
    def order(**keys):
        file = SweepFile(sweep={"power": {"from": "1 W", "to": "9 W", "step": "1 W"}}, **keys)
        return [step.setpoints["power"] for step, _ in follow(file, lambda _: False)]

    assert order(order="random") == order(order="random") != order(order="random", seed=1)
    assert sorted(order(order="random")) == order() != order(order="random")


def test_each_repeat_of_a_random_sweep_has_an_order_of_its_own():
    file = SweepFile(sweep={"power": {"from": "1 W", "to": "9 W", "step": "1 W"}}, order="random")
    once = file.planner(BenchCapabilities(CONTROLS))
    powers = [step.setpoints["power"] for step in rehearse(chained([chained([once], 2)], 2)())]
    orders = [tuple(powers[first : first + 9]) for first in range(0, 36, 9)]
    assert orders[0] == tuple(step.setpoints["power"] for step in rehearse(once()))
    assert (len(set(orders)), {len(set(order)) for order in orders}) == (4, {9})


def test_hysteresis_turns_back_at_dry_out_with_no_reset():
    file = HysteresisFile(cycle={"power": ["10 W", "20 W", "30 W", "40 W"]})
    steps = follow(file, lambda s: s.setpoints["power"] >= (20 if s.starts_dry else 30))
    assert [(s.setpoints["power"], s.labels["direction"], status) for s, status in steps] == [
        (10, "up", "steady"),
        (20, "up", "steady"),
        (30, "up", "dry_out"),
        (40, "up", "skipped"),
        (20, "down", "dry_out"),
        (10, "down", "steady"),
    ]


def test_a_cycle_that_starts_downwards_meets_its_way_back_from_its_turning_point():
    file = HysteresisFile(hold={"power": "5 W"}, cycle={"tilt": ["1 rad", "0 rad"]})
    *_, (last, _) = follow(file, lambda _: False)
    assert (last.labels["direction"], last.lead_in) == ("up", ({"power": 5, "tilt": 0},))


@given(st.floats(1, 120), st.floats(-20, 40), st.booleans())
def test_a_search_brackets_any_limit_in_few_steps(level, per_radian, has_model):
    search = {"from": "5 W", "to": "90 W", "resolution": "2 W"}
    file = SearchFile(sweep={"tilt": ["0 rad", "0.2 rad", "0.4 rad"]}, search=search)
    model = (lambda tilt, _: 30 + 40 * tilt) if has_model else None
    steps = follow(
        file, lambda s: s.setpoints["power"] > level + per_radian * s.setpoints["tilt"], model
    )
    tried = [(*place(step), status) for step, status in steps if status]
    assert len(tried) <= 48
    for tilt in (0, 0.2, 0.4):
        passed = max((p for t, p, status in tried if (t, status) == (tilt, "steady")), default=None)
        failed = min(
            (p for t, p, status in tried if (t, status) == (tilt, "dry_out")), default=None
        )
        assert failed - passed <= 2 + 1e-9 if passed and failed else (failed == 5 or passed >= 89.5)

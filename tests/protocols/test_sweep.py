import pytest

from analysis.errors import FieldError
from protocols.controls import ControlRange, setpoints
from protocols.plan import Cursor, Measure, Skip, rehearse
from protocols.sweep import Sweep, SweepFile

CONTROLS = {"power": ControlRange("power", 0, 100), "tilt": ControlRange("angle", -2, 2)}


def walk(dries, **axes):
    cursor, seen = Cursor(Sweep.for_bench(SweepFile(sweep=axes), CONTROLS).plan()), []
    while step := cursor.step:
        if isinstance(step, Measure | Skip):
            point = (step.setpoints["tilt"], step.setpoints["power"])
            status = (
                "skipped" if isinstance(step, Skip) else "dry_out" if point in dries else "steady"
            )
            seen.append((*point, status))
        else:
            status = None
            seen.append("rewet")
        cursor.advance(status)
    return seen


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
    left = rehearse(Sweep.for_bench(file, CONTROLS).plan(), ["dry_out"])
    assert [tuple(step.setpoints.values()) for step in left] == [(1, 10), (1, 20)]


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

"""Boosting, against the truth of a plant that shares no code with the simulator or the boost."""

from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

import rig
from harness.foreign_plant import Scenario, session_on
from harness.foreign_scenarios import SCENARIOS, mixture
from harness.foreign_score import estimate, run
from harness.heavy_benches import KINDS, boosted
from harness.support import Rehearsal, append, edit

pytestmark = pytest.mark.slow

HEAVY = replace(KINDS["water"], heater=250, boiling_exponent=0.2, interval=4)


def with_spare_power(name):
    return replace(SCENARIOS[name], heater=round(2.3 * SCENARIOS[name].most_power))


def trace_of(s, folder):
    session, bench = session_on(s, 0, folder)
    assert session.run().outcome == "completed"
    return bench.trace


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    path = tmp_path_factory.mktemp("earlier") / "earlier.h5"
    return path, run(HEAVY, seed=1, keep=path)


@pytest.mark.xdist_group("boost")
@pytest.mark.parametrize("is_taught", [False, True])
def test_a_heavy_block_takes_about_half_the_time_and_the_pipe_does_not_notice(earlier, is_taught):
    score = run(boosted(HEAVY), 0, earlier[0] if is_taught else None)
    assert (score.marks, score.boosted, score.faults, score.outside) == ("SSS", 3, [], 0)
    assert score.time < 0.55 * earlier[1].time
    assert max(score.overshoots) < 0.02
    assert 200 < score.most_power <= 250


@pytest.mark.xdist_group("boost")
def test_a_prior_from_a_heavier_block_does_not_overheat_a_light_one(earlier):
    score = run(boosted(replace(HEAVY, block=250)), 0, earlier[0])
    assert (score.marks, score.faults, score.outside) == ("SSS", [], 0)
    assert max(score.overshoots) < 0.02


@pytest.mark.xdist_group("boost")
def test_an_earlier_run_times_another_plan(earlier):
    other = replace(HEAVY, powers=(40, 60, 110, 70))
    assert estimate(other, earlier[0]) == approx(run(other, 2).time, rel=0.2)


def test_the_mean_is_taken_at_the_setpoint_and_the_heater_rests_on_the_way_down(tmp_path):
    trace = trace_of(boosted(replace(HEAVY, powers=(120, 50))), tmp_path)
    points = rig.open_run(tmp_path / "run.h5").points
    assert list(points.boosted) == [True, True]
    for point in points.itertuples():
        powers = [x.power for x in trace if point.window_start_s <= x.time <= point.window_end_s]
        assert powers == approx([point.set_power_W] * len(powers), rel=0.01)
    between = [x for x in trace if points.window_end_s[0] < x.time < points.window_start_s[1]]
    assert min(x.power for x in between) == 0


@pytest.mark.parametrize(
    "limit",
    ["{channel: power, above: 150 W}", "{role: evaporator, rate: 7 K/min}"],
)
def test_it_keeps_inside_a_limit_that_stepping_would_not_reach(limit):
    s = replace(HEAVY, more_limits=f"  - {limit}")
    score = run(boosted(s), 0)
    assert (score.marks, score.faults, score.boosted > 0) == ("SSS", [], True)


def test_the_protocols_max_holds_where_the_heater_could_take_more(tmp_path):
    trace = trace_of(replace(HEAVY, more_protocol="boost: {max: 140 W}"), tmp_path)
    assert 130 < max(x.power for x in trace) <= 140


def test_a_supply_at_its_current_limit_is_no_fault():
    score = run(boosted(replace(HEAVY, amperes=4.6)), 0)  # about 150 W
    assert (score.marks, score.faults, score.outside) == ("SSS", [], 0)
    assert score.most_power < 160


@pytest.mark.parametrize("name", ["plain", "good_pipe", "start_up", "slow_dry"])
def test_on_other_benches_it_costs_nothing(name):
    s = with_spare_power(name)
    stepped, driven = run(s, 1), run(boosted(s), 1)
    assert (driven.marks, driven.faults, driven.outside) == (stepped.marks, [], 0)
    assert driven.time <= 1.05 * stepped.time
    assert max(driven.overshoots) < max(0.02, 1.05 * max(stepped.overshoots))


@pytest.mark.parametrize("seed", [2, 20])
def test_a_geyser_or_a_gap_too_small_to_read_is_not_boosted_into_a_dry_out(seed):
    s = mixture(seed)[1]
    assert run(boosted(replace(s, heater=round(2.3 * s.most_power))), seed).marks == "SSD"


def test_a_light_bench_is_not_boosted_at_all():
    assert run(boosted(Scenario(heater=150, block=40, jacket=30)), 0).boosted == 0


@pytest.fixture
def heavy_lab(lab):
    append("bench.yaml", "simulation: {heater_capacity: 900 J/K}")
    return lab


def test_a_boosted_run_resumes(heavy_lab, heatrig):
    test = Rehearsal("bench.yaml", "boosted-sweep.yaml", "run.h5")
    progress = test.session.progress
    test.when(
        lambda: progress.done == 1 and progress.phase == "boosting",
        lambda: test.session.stop.make("test"),
    ).run()
    assert (test.ending.outcome, test.heater_is_off) == ("stopped", True)
    assert heatrig("resume", "run.h5").status == 0
    points = rig.open_run("run.h5").points
    assert (list(points.status), points.boosted.iloc[-1]) == (["steady"] * 3, True)


def test_a_trip_during_a_boost_says_so(heavy_lab):
    test = Rehearsal("bench.yaml", "boosted-sweep.yaml", "run.h5")

    def lose_the_coolant():
        test.sim.plant.flow = 0.0

    test.when(lambda: test.session.progress.phase == "boosting", lose_the_coolant).run()
    points = rig.open_run("run.h5").points
    assert (points.status.iloc[-1], points.boosted.iloc[-1]) == ("tripped", True)
    assert test.heater_is_off


def test_a_boosted_run_replays_and_teaches(heavy_lab, heatrig):
    files = ("bench.yaml", "boosted-sweep.yaml")
    assert heatrig("run", *files, "--sim", "--out", "a.h5", "--record", "a.cap").status == 0
    assert heatrig("run", *files, "--replay", "a.cap", "--out", "b.h5").status == 0
    first, again = (rig.open_run(name).points for name in ("a.h5", "b.h5"))
    assert list(again.resistance_K_per_W) == approx(list(first.resistance_K_per_W))
    assert (
        "The boost saves roughly" in heatrig("check", *files, "--sim", "--learn-from", "a.h5").out
    )
    taught = rig.run_protocol(*files, "c.h5", sim=True, learn_from="a.h5")
    assert "learned" in list(taught.events.kind)


def test_a_simulated_run_does_not_teach_a_real_bench(lab, heatrig):
    stored = Path(__file__).parents[1] / "stored" / "format-1.h5"
    edit("bench.yaml", "ASRL3::INSTR", "ASRL903::INSTR")
    result = heatrig("check", "bench.yaml", "boosted-sweep.yaml", "--learn-from", stored)
    assert (result.status, "is simulated" in result.err) == (2, True)


def test_a_heater_set_by_hand_cannot_be_boosted(lab, heatrig):
    result = heatrig("check", "bench-manual.yaml", "boosted-sweep.yaml", "--sim")
    assert result.status == 2
    assert "boosted-sweep.yaml:7: boost: needs a `power` control" in result.err

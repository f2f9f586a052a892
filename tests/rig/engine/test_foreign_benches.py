"""The whole engine on a plant that shares no code with the simulator."""

from dataclasses import replace
from random import Random

import pytest

import rig
from harness.failing_guards import LIGHT, faulty, spoiled
from harness.foreign_plant import Scenario, session_on
from harness.foreign_scenarios import SCENARIOS
from harness.foreign_score import run
from harness.random_faults import one_run
from harness.support import edit
from rig.config.protocol import load_protocol
from rig.engine.session import Session


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENARIOS)
def test_every_verdict_is_right(name):
    score = run(SCENARIOS[name], seed=0)
    assert (score.faults, score.outside) == ([], 0)


@pytest.mark.parametrize(("kind", "cause"), [("frozen", "is frozen"), ("fallen", "fallen off")])
@pytest.mark.parametrize(("bench", "at"), [(LIGHT, 50), (SCENARIOS["heavy_block"], 300)])
def test_a_guard_on_a_quiet_coarse_logger_trips_in_time(kind, cause, bench, at):
    power = bench.powers[-1]
    s = replace(bench, powers=(power,), dry_limit=0.75 * power, resolution=0.1)
    reason, over = spoiled(s, kind, at, seed=0)
    assert (cause in reason, over < 0) == (True, True), reason


def test_a_guard_that_was_never_on_the_pipe_trips_though_the_condenser_is_only_warm():
    over, told = faulty(3096)
    assert ("fallen off" in told, over < 0) == (True, True)


@pytest.mark.slow
def test_a_point_that_ran_out_of_time_still_shows_what_a_wet_pipe_needs():
    slow = replace(SCENARIOS["slow_dry"].varied(Random("slow_dry 21")), timeout=3600)
    assert run(slow, seed=21).marks == "UD"


@pytest.mark.slow
def test_heat_from_the_room_during_a_rest_is_no_dry_out():
    assert run(replace(SCENARIOS["cold_restart"], coolant=5), seed=0).faults == []


@pytest.mark.slow
def test_a_window_that_still_drifts_is_flagged_and_its_interval_holds_the_truth(tmp_path):
    s = Scenario((40,), block=900, accuracy=0.02, water_accuracy=0.01)
    session, _ = session_on(s, 0, tmp_path)
    edit(tmp_path / "protocol.yaml", "average:", "steady: {rule: dwell, time: 15 min}\naverage:")
    protocol = load_protocol(tmp_path / "protocol.yaml", session.bench)
    Session(session.hardware, protocol, session.out).run()
    found = rig.open_run(session.out)
    assert any("marked steady, but" in warning for warning in found.warnings)
    (point,) = found.points.itertuples()
    # The chain's 0.63 K/W to the 20 degC coolant, beside 15 K/W to the 22 degC room.
    chain = 0.1 + 0.25 + 0.2 + 1 / (3 * 4.18)
    block = (40 + 20 / chain + 22 / 15) / (1 / chain + 1 / 15)
    final = block - 0.1 * (block - 20) / chain
    assert 1 < final - point.evaporator_degC < point.evaporator_degC_u95


@pytest.mark.slow
def test_a_wattmeter_that_freezes_soon_after_a_long_rest_gives_no_steady_point():
    verdict = one_run(2293)
    assert (verdict.outcome, verdict.unsound) == ("tripped", [])

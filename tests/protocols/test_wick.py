"""The wick's preprocessor, with no engine: the test plays the bench."""

import math
from types import SimpleNamespace

import pytest

from analysis.channels import Channel
from analysis.run import Point
from analysis.signals.dryout import DryOutSettings
from analysis.signals.estimate import BenchEstimate
from protocols.actions import Average, GiveUp, Note, Record, Set, SwitchOff, Wait
from protocols.common import BenchCapabilities
from protocols.controls import ControlRange
from protocols.plan import Ask, Measure, Method, Rewet
from protocols.wick import WickPreprocessor

REWET = Rewet(DryOutSettings(rewet_timeout="15 min"))
WALLS = [Channel(role, "temperature", role) for role in ("evaporator", "condenser")]
CONTROLS = {"power": ControlRange("power", 0, 100), "tilt": ControlRange("angle", -1.5, 1.5)}


class Bench(SimpleNamespace):
    time, headroom, power, tilt, is_regulated, wants_skip = 0.0, 80.0, 0.0, 0.0, True, False

    def position(self, control):
        return self.tilt

    def show(self, difference, condenser=300.0):
        self.roles = {"evaporator": condenser + difference, "condenser": condenser}


def preprocessed(difference, cold_difference=0.0, **state):
    bench = Bench(estimate=BenchEstimate(WALLS), **state)
    preprocessor = WickPreprocessor(BenchCapabilities(CONTROLS), bench)
    bench.show(difference)
    preprocessor.begin({"evaporator": 300 + cold_difference, "condenser": 300})
    return bench, preprocessor


def steady(setpoints, difference=4.0):
    return Point(
        "steady", setpoints, 0, (0, 1), means={"evaporator": 300 + difference, "condenser": 300}
    )


def play(actions):
    """Every wait ends in time, and every point is steady."""
    done, outcome = [], None
    with pytest.raises(StopIteration):
        while True:
            done.append(action := actions.send(outcome))
            outcome = steady(action.step.setpoints) if isinstance(action, Average) else True
    return done


def test_a_wick_rewets_level_and_unheated_and_then_soaks():
    bench, preprocessor = preprocessed(30, cold_difference=0.4, tilt=-0.3)
    off, level, cooling, soaking, note = play(preprocessor.actions(REWET, []))
    assert (off, level, cooling.phase) == (SwitchOff(), Set({"tilt": 0.0}, True), "re-wetting")
    assert (soaking.timeout, soaking.until(), note.kind) == (60, False, "rewetted")
    for difference, is_wet in ((1.5, False), (1.3, True), (math.nan, False)):
        bench.show(difference)
        assert cooling.until() is is_wet


def test_a_pipe_that_gravity_helps_rewets_where_it_is():
    _, preprocessor = preprocessed(30, tilt=0.3)
    assert not any(isinstance(action, Set) for action in play(preprocessor.actions(REWET, [])))


def cool(bench, actions, gap_at):
    """Plays the waits of a re-wetting, ten seconds at a time."""
    next(actions)
    wait = next(actions)
    while isinstance(wait, Wait):
        deadline = bench.time + wait.timeout
        while not wait.until() and bench.time < deadline:
            bench.time += 10
            bench.show(gap_at(bench.time))
        wait = actions.send(wait.until())


@pytest.mark.parametrize(
    ("step", "after"), [(REWET, "15 min"), (Rewet(DryOutSettings()), "30 min")]
)
def test_a_pipe_that_stays_hot_ends_the_run(step, after):
    bench, preprocessor = preprocessed(30)
    with pytest.raises(GiveUp, match=rf"still 30\.0 K after {after}"):
        cool(bench, preprocessor.actions(step, []), lambda _: 30)


def test_a_heavy_block_is_given_as_long_as_it_goes_on_cooling():
    bench, preprocessor = preprocessed(30)
    cool(
        bench, preprocessor.actions(Rewet(DryOutSettings()), []), lambda t: 30 * math.exp(-t / 1500)
    )
    assert bench.time == pytest.approx(1500 * math.log(30) + 60, rel=0.15)


def test_sensors_that_never_agree_do_not_keep_a_cold_pipe_waiting():
    bench, preprocessor = preprocessed(30)
    cool(bench, preprocessor.actions(REWET, []), lambda t: 1.8 + 28 * math.exp(-t / 30))
    assert bench.time < 900


def test_heat_is_let_out_in_proportion_before_tilting_down():
    bench, preprocessor = preprocessed(32, power=80.0, tilt=1.0)
    wanted = {"tilt": -0.2, "power": 10.0}
    off, cooling, approach, _, record = play(preprocessor.actions(Measure(wanted, Method()), []))
    assert (off, approach, record) == (SwitchOff(), Set(wanted), Record(steady(wanted)))
    for difference, is_cool in ((4.1, False), (3.9, True)):
        bench.show(difference)
        assert cooling.until() is is_cool


@pytest.mark.parametrize(("was_blind", "first"), [(True, SwitchOff), (False, Note)])
def test_after_a_break_a_falling_power_is_met_from_above_once(was_blind, first):
    _, preprocessor = preprocessed(12)
    step = Measure({"power": 10.0}, Method(), lead_in=({"power": 30.0},))
    preprocessor.note_break(was_blind)
    done = play(preprocessor.actions(step, []))
    taken = [(a.step.setpoints["power"], a.is_lead_in) for a in done if isinstance(a, Average)]
    assert (type(done[0]), taken) == (first, [(30, True), (10, False)])
    assert [type(action) for action in play(preprocessor.actions(step, []))] == [
        Set,
        Average,
        Record,
    ]


def test_a_runaway_is_objected_to_and_the_heater_is_cut():
    bench, preprocessor = preprocessed(4)
    actions = preprocessor.actions(Measure({"power": 20.0}, Method()), [steady({"power": 10.0})])
    next(actions)
    watch, objections = next(actions).monitor, []
    for bench.time, difference in enumerate(range(4, 60)):
        bench.show(difference, condenser=300 - 0.1 * difference)
        objections.append(watch.on_sample())
    assert not any(objections[:5])  # up to the 8 K that a wet pipe needs
    assert objections[-1].status == "dry_out"
    assert actions.send(Point("dry_out", {}, 0, None)) == SwitchOff(is_urgent=True)


def test_the_operator_is_asked_with_the_heater_off_unless_told_otherwise():
    _, preprocessor = preprocessed(4)
    assert play(preprocessor.actions(Ask("Refill"), [])) == [SwitchOff(), Ask("Refill")]
    assert play(preprocessor.actions(Ask("Look", True), [])) == [Ask("Look", True)]


def test_a_bench_with_no_heater_needs_no_preprocessing():
    _, preprocessor = preprocessed(4)
    done = play(preprocessor.actions(Measure({"tilt": -0.5}, Method()), []))
    assert not any(isinstance(action, Wait | SwitchOff) for action in done)

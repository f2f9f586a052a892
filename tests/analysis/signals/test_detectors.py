import numpy as np
import pytest

from analysis.channels import Channel
from analysis.signals.dryout import DryOutDetector, Reference
from analysis.signals.estimate import BenchEstimate
from analysis.signals.lags import rise_time
from analysis.signals.steady import SteadyDetector, SteadySettings
from analysis.signals.watched import Signal, signals
from analysis.zones import HeatPath
from harness import traces

TIME = np.arange(0.0, 7200.0, 2.0)


def first_window(values, time=TIME, average=120):
    return next(SteadyDetector(SteadySettings(), average).replay(time, {Signal("x"): values}), None)


def declared_at(curve):
    """The middle of the window."""
    rows = first_window(curve + np.random.default_rng(0).normal(0, 0.03, TIME.size))
    return rows and (rows.start + rows.stop) // 2


@pytest.mark.parametrize("tau", [40, 200, 600])
def test_a_lag_is_steady_only_within_the_tolerance(tau):
    curve = 20 * (1 - np.exp(-TIME / tau))
    assert 20 - curve[declared_at(curve)] < 0.2


def test_a_slow_runaway_is_never_steady():
    assert declared_at(10 * (1 - np.exp(-TIME / 60)) + TIME * 0.05 / 60) is None


def test_a_dead_time_is_not_the_end():
    curve = 10 * (1 - np.exp(-np.maximum(TIME - 200, 0) / 100))
    assert 10 - curve[declared_at(curve)] < 0.2


def test_the_top_of_an_overshoot_is_not_the_end():
    curve = 5 - 5 * np.exp(-TIME / 400) * np.cos(TIME / 250)
    assert abs(curve[declared_at(curve)] - 5) < 0.2


@pytest.mark.slow
def test_the_rule_on_a_sample_of_the_benchmarks_traces():
    corpus, verdicts = traces.make(seed=7, each=10), []
    for trace in corpus:
        rows = first_window(trace.values)
        verdicts.append(rows and (TIME[rows][-1], trace.values[rows].mean()))
    score = traces.score(corpus, verdicts)
    assert (score["wrong"] <= 2 / 60, score["missed"], score["wait"] < 1.5) == (True, 0, True)


def test_a_replay_gives_the_live_verdict_and_never_looks_ahead():
    values = 8 * (1 - np.exp(-TIME / 100)) + np.random.default_rng(1).normal(0, 0.03, TIME.size)
    detector = SteadyDetector(SteadySettings(), 120)
    live = next(i for i, t in enumerate(TIME) if detector.add(t, {Signal("x"): values[i]}))
    values[live + 1 :] = 99
    assert first_window(values) == slice(live - 60, live + 1)


@pytest.mark.parametrize("average", [30, 120, 300])
@pytest.mark.parametrize("interval", [0.05, 2, 10])
def test_the_crest_of_a_swing_on_a_slow_rise_is_not_the_end(average, interval):
    time = np.arange(0, 6000, interval)
    curve = 18.2 * (1 - np.exp(-time / 400)) + np.sin(2 * np.pi * time / 45)
    rows = first_window(curve + np.random.default_rng(2).normal(0, 0.02, time.size), time, average)
    assert curve[rows].mean() == pytest.approx(18.2, abs=0.2)


def test_a_geyser_is_averaged_over_whole_cycles():
    curve = 8 * (1 - np.exp(-TIME / 60)) + 6 * (TIME / 150 % 1 - 0.5)
    rows = first_window(curve + np.random.default_rng(3).normal(0, 0.02, TIME.size))
    cycles = np.ptp(TIME[rows]) / 150
    assert (cycles, curve[rows].mean()) == pytest.approx((round(cycles), 8), abs=0.15)


def test_a_tolerance_finer_than_the_wander_is_named():
    kicks = np.random.default_rng(4).normal(0, 12, TIME.size + 59)
    detector = SteadyDetector(SteadySettings(), 120)
    wandering = {Signal("x"): np.convolve(kicks, np.ones(60) / 60, "valid")[:1800]}
    assert not list(detector.replay(TIME[:1800], wandering))
    assert "wanders by more than the tolerance" in detector.reason


@pytest.mark.parametrize("follows_the_room", [True, False])
def test_te_must_hold_against_the_room_or_alone(follows_the_room):
    room, noise = 295 - TIME / 3600, np.random.default_rng(5).normal(0, 0.02, (3, TIME.size))
    rise = 14 * (1 - np.exp(-TIME / 600))
    condenser = (room if follows_the_room else 290) + rise + noise[0]
    roles = {
        "evaporator": condenser + 2 + noise[1],
        "condenser": condenser,
        "ambient": room + noise[2],
    }
    rows = next(SteadyDetector(SteadySettings(), 120).replay(TIME, signals(roles)))
    assert rise[rows].mean() == pytest.approx(14, abs=0.2)


@pytest.mark.parametrize(("tau", "seen"), [(60, 3600), (600, 3600), (2400, 3600)])
def test_a_time_constant_is_learned_whether_or_not_the_rise_has_ended(tau, seen):
    time = TIME[: seen // 2]
    assert rise_time(time, 10 * (1 - np.exp(-time / tau)), 1.0) == pytest.approx(tau, rel=0.1)


@pytest.mark.parametrize(
    ("keys", "seconds", "reason"),
    [  # for 10·(1 - exp(-t/300)), by the closed form
        ({"rule": "dwell", "time": "30 min"}, 1800, "dwelt for 30 min"),
        ({"rule": "range", "range": "0.5 K", "window": "10 min"}, 1455, "range of 0."),
        ({"rule": "slope", "slope": "1 K/h", "window": "10 min"}, 1766, "K/h over 10 min"),
    ],
)
def test_the_plain_rules(keys, seconds, reason):
    detector, curve = SteadyDetector(SteadySettings(**keys), 60), 10 * (1 - np.exp(-TIME / 300))
    rows = next(detector.replay(TIME, {Signal("x"): curve}))
    assert (TIME[rows][0], np.ptp(TIME[rows])) == (pytest.approx(seconds, abs=15), 60)
    assert reason in detector.reason


def test_a_sensor_that_dies_after_its_first_readings_is_not_waited_for():
    rise = 8 * (1 - np.exp(-TIME / 100)) + np.random.default_rng(6).normal(0, 0.02, TIME.size)
    series = {Signal("alive"): rise, Signal("dead"): np.where(TIME < 5, 1.0, np.nan)}
    assert next(SteadyDetector(SteadySettings(), 120).replay(TIME, series)).stop < 500


def test_the_usual_timeout_leaves_room_for_the_rule_and_the_average():
    assert SteadySettings(minimum="90 min").first_timeout(average=5400, interval=2) > 3 * 5400
    assert SteadySettings(timeout="20 min").first_timeout(average=5400, interval=60) == 1200


def dry_at(difference, condenser, references=((50, 20, True),), headroom=60, is_working=True):
    estimate = BenchEstimate(
        [Channel(role, "temperature", role) for role in ("evaporator", "condenser")]
    )
    known = [Reference(*reference) for reference in references]
    detector = DryOutDetector(1.5, 40, known, None, estimate, HeatPath())
    detector.is_working = is_working
    for time, g, c in zip(TIME, difference, condenser, strict=False):
        if detector.add(time, {"evaporator": c + g, "condenser": c}, np.nan, headroom):
            return g
    return None


def test_a_climb_that_the_condenser_does_not_follow_is_dry_out():
    assert 25 < dry_at(16 + 0.3 * TIME, 44 - 0.01 * TIME) < 28


def test_a_poor_pipe_that_works_is_not_dry():
    rise = 1 - np.exp(-TIME / 200)
    assert dry_at(50 * rise, 25 + 15 * rise) is None


def test_a_condenser_that_starts_late_is_not_dry_out():
    late = 1 - np.exp(-np.maximum(TIME - 60, 0) / 100)
    assert dry_at(16 * (1 - np.exp(-TIME / 100)), 25 + 15 * late) is None


def test_a_pipe_that_settles_at_twice_its_resistance_is_not_dry():
    left = np.exp(-TIME / 100)
    assert dry_at(32 - 16 * left, 44 - 8 * left * (1 - left)) is None


def test_an_overshoot_from_cold_is_not_dry_out_but_a_runaway_is():
    condenser = np.full(TIME.size, 25.0)
    overshoot = np.where(TIME < 120, 0.3 * TIME, 16.0)
    assert dry_at(overshoot, condenser, is_working=False) is None
    assert 50 < dry_at(0.3 * TIME, condenser, is_working=False) < 60


def test_with_no_reference_it_takes_more_than_any_start_up_or_nearness_to_the_limit():
    difference, condenser = 0.3 * TIME[:100], np.full(100, 25.0)
    assert 30 < dry_at(difference, condenser, references=()) < 35
    assert dry_at(difference, condenser, references=(), headroom=10) < 5


def test_a_dry_wall_whose_climb_slows_is_known_once_no_wet_pipe_could_be_so_hot():
    left = np.exp(-TIME / 40)
    assert 36 < dry_at(50 - 34 * left, 36 + 8 * left) < 46


def test_a_slow_and_uneven_swing_about_a_steady_mean_is_averaged_at_length():
    swing = np.sin(TIME / 61) + 0.8 * np.sin(TIME / 83 + 1) + 0.3 * np.sin(TIME / 140)
    curve = 10 * (1 - np.exp(-TIME / 60)) + swing
    rows = first_window(curve)
    assert TIME[rows][-1] < 3600
    assert curve[rows].mean() == pytest.approx(10, abs=0.2)
    assert first_window((curve + TIME / 2000)[:1800], TIME[:1800]) is None


@pytest.mark.slow
def test_a_tail_that_one_point_showed_is_waited_out_at_the_next():
    estimate, noise = BenchEstimate([]), np.random.default_rng(6).normal(0, 0.02, (20, TIME.size))
    curve = 10 - 9.2 * np.exp(-TIME / 70) - 0.8 * np.exp(-TIME / 600)
    estimate.adopt_time_constant(70)

    def late_points():
        found = (
            SteadyDetector(SteadySettings(), 120, estimate).replay(TIME, {Signal("x"): curve + n})
            for n in noise
        )
        return sum(10 - curve[next(windows)].mean() > 0.2 for windows in found)

    assert late_points() >= 2
    first, values = SteadyDetector(SteadySettings(), 120, estimate), curve + noise[0]
    end = next(SteadyDetector(SteadySettings(), 120).replay(TIME, {Signal("x"): values})).stop
    first.conclude(TIME[:end], {Signal("x"): values[:end]})
    assert late_points() == 0

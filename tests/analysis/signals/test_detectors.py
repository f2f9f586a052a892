import numpy as np
import pytest

from analysis.signals.dryout import DryOutDetector, Reference
from analysis.signals.steady import Detector, Rule, SteadySettings, replay
from benchmarks import traces

TIME = np.arange(0.0, 7200.0, 2.0)


def declared_at(curve):
    noisy = curve + np.random.default_rng(0).normal(0, 0.03, TIME.size)
    detector = Detector(SteadySettings())
    return next((i for i, t in enumerate(TIME) if detector.add(t, {"x": noisy[i]})), None)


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


def test_the_rule_on_a_sample_of_the_benchmarks_traces():
    corpus, verdicts = traces.make(seed=7, each=10), []
    for trace in corpus:
        rule = Rule(SteadySettings())
        row = next(replay(traces.TIME_S, {"x": trace.values}, rule), None)
        verdicts.append(row and (traces.TIME_S[row], rule.worst.value))
    score = traces.score(corpus, verdicts)
    assert (score["wrong"] <= 2 / 60, score["missed"], score["wait"] < 1.5) == (True, 0, True)


def test_a_replay_gives_the_live_verdict_and_never_looks_ahead():
    values = 8 * (1 - np.exp(-TIME / 100)) + np.random.default_rng(1).normal(0, 0.03, TIME.size)
    detector = Detector(SteadySettings())
    live = next(i for i, t in enumerate(TIME) if detector.add(t, {"x": values[i]}))
    values[live + 1 :] = 99
    assert next(replay(TIME, {"x": values}, Rule(SteadySettings()))) == live


@pytest.mark.parametrize(
    ("keys", "seconds", "reason"),
    [  # for 10·(1 - exp(-t/300)), by the closed form
        ({"rule": "dwell", "time": "30 min"}, 1800, "dwelt for 30 min"),
        ({"rule": "range", "range": "0.5 K", "window": "10 min"}, 1455, "range of 0."),
        ({"rule": "slope", "slope": "1 K/h", "window": "10 min"}, 1766, "K/h over 10 min"),
    ],
)
def test_the_plain_rules(keys, seconds, reason):
    detector, curve = Detector(SteadySettings(**keys)), 10 * (1 - np.exp(-TIME / 300))
    found = next(t for t, value in zip(TIME, curve, strict=True) if detector.add(t, {"x": value}))
    assert found == pytest.approx(seconds, abs=15)
    assert reason in detector.rule.reason


def dry_at(gap, condenser, references=((50, 20, True),), delivered=np.nan, headroom=60):
    detector = DryOutDetector(1.5, 40, [Reference(*r) for r in references], None)
    pairs = zip(gap, condenser, strict=True)
    return next((g for g, c in pairs if detector.add(g, c, delivered, headroom)), None)


def test_a_climb_that_the_condenser_does_not_follow_is_dry_out():
    assert 25 < dry_at(16 + 0.3 * TIME, 44 - 0.01 * TIME) < 28


def test_a_poor_pipe_that_works_is_not_dry():
    rise = 1 - np.exp(-TIME / 200)
    assert dry_at(50 * rise, 25 + 15 * rise) is None


def test_a_condenser_that_starts_late_is_not_dry_out():
    late = 1 - np.exp(-np.maximum(TIME - 60, 0) / 100)
    assert dry_at(16 * (1 - np.exp(-TIME / 100)), 25 + 15 * late) is None


def test_with_no_reference_only_nearness_to_the_limit_counts():
    gap, condenser = 0.3 * TIME[:100], np.full(100, 25.0)
    assert dry_at(gap, condenser, references=()) is None
    assert dry_at(gap, condenser, references=(), headroom=10) is not None

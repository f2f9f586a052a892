import numpy as np
import pytest

from analysis.dryout import DryOutDetector, Reference
from analysis.steady import Detector, SteadySettings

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

import math

import GTC
import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter
from scipy.special import stdtrit

from analysis.channels import Accuracy, Channel
from analysis.results.fit import fit_wick_factor
from analysis.results.whole_run import analyze
from analysis.run import Header, Point, RunData
from analysis.student import student_t
from analysis.uncertainty import Estimate, InputQuantity, propagate, scatter_of_mean

C = 273.15
LEVELS = {
    "te": ("evaporator", "temperature", 60 + C, Accuracy(0.2)),
    "ta": ("adiabatic", "temperature", 51 + C, Accuracy(0.2)),
    "tc": ("condenser", "temperature", 44 + C, Accuracy(0.2)),
    "in": ("coolant_in", "temperature", 25 + C, Accuracy(0.05)),
    "out": ("coolant_out", "temperature", 28 + C, Accuracy(0.05)),
    "flow": ("coolant_flow", "mass flow", 0.003, Accuracy(relative=0.01)),
    "power": ("heater_power", "power", 40.0, Accuracy(relative=0.002)),
}


def run_of(channels=None, **values):
    """One steady point of 60 samples; `values` replace the usual levels."""
    made = {n: Channel(n, kind, role, accuracy=a) for n, (role, kind, _, a) in LEVELS.items()}
    samples = {n: np.full(60, level) for n, (_, _, level, _) in LEVELS.items()}
    samples |= {name: np.zeros(60) + value for name, value in values.items()}
    header = Header("test", tuple((made | (channels or {})).values()))
    return RunData(header, np.arange(60.0), samples, [Point("steady", {}, 0, (0, 59))])


def estimates(run):
    return analyze(run, None).points[0].estimates


def test_gum_example_h2_keeps_the_correlation_between_channels():
    observed = {
        "v": [5.007, 4.994, 5.005, 4.990, 4.999],
        "i": [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3],
        "phi": [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
    }
    inputs = {
        n: InputQuantity(np.mean(x), {}, np.array(x) - np.mean(x)) for n, x in observed.items()
    }
    r = propagate(lambda m: {"r": m["v"] / m["i"] * math.cos(m["phi"])}, inputs)["r"]
    assert (r.value, r.standard) == approx((127.732, 0.071), abs=1e-3)  # 0.195 if uncorrelated
    assert r.u95 == approx(2.78 * r.standard, rel=0.01)


def test_results_agree_with_gtc():
    x = {
        name: GTC.ureal(level, GTC.type_b.uniform(a.absolute + a.relative * level))
        for name, (_, _, level, a) in LEVELS.items()
    }
    heat = x["flow"] * GTC.ureal(4180.9, 4.18) * (x["out"] - x["in"])
    expected = {
        "heat": heat,
        "efficiency": heat / x["power"],
        "resistance": (x["te"] - x["tc"]) / heat,
        "evaporator_resistance": (x["te"] - x["ta"]) / heat,
        "condenser_resistance": (x["ta"] - x["tc"]) / heat,
    }
    found = estimates(run_of())
    for name, result in expected.items():
        assert found[name].value == approx(result.x, rel=1e-4)
        assert found[name].u95 == approx(1.96 * result.u, rel=1e-3)
    assert set(list(found["heat"].budget())[:2]) == {"in", "out"}


def test_a_shared_error_cancels_in_a_difference_but_not_in_a_level():
    shared = {
        n: Channel(
            n, "temperature", LEVELS[n][0], None, LEVELS[n][3], shared_by="cj", shared_error=1
        )
        for n in ("te", "tc", "in", "out")
    }
    plain, found = estimates(run_of()), estimates(run_of(shared))
    assert found["resistance"].u95 == approx(plain["resistance"].u95, rel=1e-3)
    assert found["evaporator"].standard == approx(math.hypot(1, 0.2) / math.sqrt(3))


def test_a_drift_of_the_sink_is_no_scatter_in_the_resistance():
    drift = np.linspace(-1, 1, 60)
    found = estimates(run_of(te=60 + C + drift, tc=44 + C + drift))
    assert found["evaporator"].scatter > 0.1
    assert found["resistance"].scatter < 1e-6


def test_flow_by_volume_uses_the_density():
    litres = {"flow": Channel("flow", "volume flow", "coolant_flow")}
    assert estimates(run_of(litres, flow=3e-6))["mass_flow"].value == approx(3e-6 * 997.0, rel=1e-4)


def test_power_from_volts_and_amperes_inherits_their_errors():
    channels = {
        "v": Channel("v", "voltage", accuracy=Accuracy(relative=0.03)),
        "i": Channel("i", "current", accuracy=Accuracy(relative=0.04)),
        "power": Channel("power", "power", "heater_power", factors=("v", "i")),
    }
    power = estimates(run_of(channels, v=20, i=2))["heater_power"]
    assert power.standard == approx(40 * 0.05 / math.sqrt(3))


@pytest.mark.parametrize("rho", [0.0, 0.8])
def test_scatter_of_an_ar1_series_matches_the_closed_form(rho):
    noise = np.random.default_rng(1).normal(size=(100, 1000))
    series = lfilter([1], [1, -rho], noise)
    found = np.mean([scatter_of_mean(s - s.mean())[0] for s in series])
    assert found == approx(1 / (1 - rho) / math.sqrt(1000), rel=0.1)


def test_an_error_shared_by_all_points_does_not_average_out_of_the_fit():
    fit = fit_wick_factor([Estimate(1.2, {"flow": 0.012})] * 25)
    assert (fit.wick_factor.value, fit.wick_factor.standard) == approx((1.2, 0.012))


@pytest.mark.parametrize(
    ("values", "warning"),
    [
        ({"power": 30}, "efficiency is above 1, beyond"),
        ({"out": 25.1 + C}, "coolant's ΔT is too small"),
        ({"te": 44.3 + C}, "Te - Tc is too small"),
        ({"out": 22 + C}, "coolant's ΔT is negative"),
        ({"out": math.nan}, "out has too few readings"),
    ],
)
def test_warns(values, warning):
    assert analyze(run_of(), None).warnings == []
    assert warning in " ".join(analyze(run_of(**values), None).warnings)


def test_a_dead_coolant_sensor_does_not_turn_q_into_p():
    assert "heat" not in estimates(run_of(out=math.nan))


@pytest.mark.parametrize("dof", [1, 1.01, 1.5, 2, 3.7, 10, 29.9, 30, 45, 1e3, 1e9])
def test_students_factor_against_scipy(dof):
    assert student_t(dof) == approx(stdtrit(dof, 0.975), rel=1e-7)

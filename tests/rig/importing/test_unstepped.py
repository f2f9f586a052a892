"""Logs whose power follows a thermostat or a ramp, and a power made of volts and amperes."""

from pathlib import Path

import pytest
from pytest import approx

import rig
from harness import held_logs
from harness.held_logs import Rod
from harness.support import edit

VOLTS_AND_AMPERES = """columns: {evaporator: T0cal, condenser: Tw1cal, volts: V, amperes: I}
channels: {power: {formula: volts * amperes, role: heater_power}}
"""


def points(seconds, power_at, rod=None):
    (rod or Rod()).write(Path("log.csv"), seconds, power_at)
    return list(rig.open_run("log.csv").points.itertuples())


def test_each_held_temperature_is_one_point_at_the_power_that_holds_it(lab):
    found = points(9000, held_logs.thermostat([45, 49, 70], 3000, gain=4, reset=80))
    assert [point.status for point in found] == ["steady"] * 3
    assert [point.power_W for point in found] == approx([25, 30, 56.25], rel=0.01)


def test_a_power_that_still_creeps_is_unsettled_and_its_interval_holds_its_end(lab):
    heavy_sink = Rod((50.0, 50.0, 6000.0), (0.05, 0.5, 0.3))
    (point,) = points(2400, held_logs.thermostat([65], 2400, gain=20, reset=60), heavy_sink)
    assert (point.status, "the power may still move" in point.reason) == ("unsettled", True)
    assert 2 < point.power_W - heavy_sink.power_to_hold(65) < point.power_W_u95


@pytest.mark.parametrize("stair", [0, 20, 60])
def test_no_slice_of_a_ramp_is_steady(lab, stair):
    assert "steady" not in [point.status for point in points(1800, held_logs.ramp(1, stair))]


def test_the_ends_of_a_very_slow_ramp_are_no_steps_but_a_rest_after_it_is(lab):
    found = points(10800, lambda time, _: 30 + 4 * min(time / 7200, 1))
    assert [point.power_W for point in found] == approx([34], rel=0.002)


def test_steps_of_power_that_hardly_move_te_stay_steps(lab):
    """As in a pipe of variable conductance."""
    stiff = Rod((500.0, 500.0, 500.0), (0.01, 0.01, 0.01))
    found = points(3600, lambda time, _: 20 + 10 * (time // 900), stiff)
    assert [(p.status, round(p.power_W)) for p in found] == [
        ("steady", w) for w in (20, 30, 40, 50)
    ]


@pytest.mark.parametrize(
    ("name", "status", "watts"),
    [("held-settled", "steady", 10.8), ("held-ringing", "unsettled", 6.0)],
)
def test_a_real_rig_under_pid_gives_its_authors_one_point(lab, real_logs, name, status, watts):
    Path("m.yaml").write_text(VOLTS_AND_AMPERES)
    (point,) = rig.open_run(real_logs / f"{name}.csv", map="m.yaml").points.itertuples()
    assert (point.status, point.power_W) == (status, approx(watts, abs=0.1))


def write_electrical():
    rows = (f"{t},4.1,12,500,3.3,40,30" for t in range(0, 600, 2))
    header = "Time (s),P (V),U (V),I (mA),Q12 (W),Te (C),Tc (C)"
    Path("log.csv").write_text("\n".join([header, *rows]))


def test_a_drafted_map_makes_the_power_of_volts_and_amperes_with_their_errors(lab, heatrig):
    write_electrical()
    heatrig("inspect", "log.csv", "--write-map", "log.map.yaml")
    edit("log.map.yaml", "# accuracy: {", "accuracy: {volts: 3 %, amperes: 4 %}\n# {")
    heatrig("import", "log.csv", "--map", "log.map.yaml", "--out", "log.h5")
    for name in ("log.csv", "log.h5"):
        (point,) = heatrig("analyze", name, "--json").json["points"]
        assert point["power_W"] == approx(6)
        assert point["power_W_u95"] == approx(6 * 0.05 * 1.96 / 3**0.5, rel=0.01)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("volts / amperes", "heater_power is a power"),
        ("volts * amperes * power", "depends on itself"),
    ],
)
def test_a_formula_that_cannot_be_the_power_is_refused(lab, heatrig, formula, cause):
    write_electrical()
    text = VOLTS_AND_AMPERES.replace("volts * amperes", formula).replace("volts: V", "volts: U")
    Path("log.map.yaml").write_text(text.replace("T0cal", "Te").replace("Tw1cal", "Tc"))
    result = heatrig("analyze", "log.csv")
    assert (result.status, "log.map.yaml:2" in result.err, cause in result.err) == (2, True, True)


def test_setpoints_a_kelvin_apart_stay_apart(lab):
    found = points(10800, held_logs.thermostat([60, 61, 62], 3600, gain=6, reset=200))
    assert [point.power_W for point in found] == approx([43.75, 45, 46.25], rel=0.005)


def test_a_thermostat_that_switches_is_averaged_over_whole_cycles(lab):
    is_on = False

    def power_at(time, te):
        nonlocal is_on
        wanted = 45 if time < 5000 else 60
        is_on = te < wanted - 0.5 or (is_on and te < wanted + 0.5)
        return 90.0 * is_on

    found = points(10000, power_at)
    assert [point.resistance_K_per_W for point in found] == approx([0.5, 0.5], rel=0.02)


@pytest.mark.parametrize(
    ("names", "volts"),
    [
        (
            "Pump voltage (V),Pump current (A),Heater voltage (V),Heater current (A)",
            '"Heater voltage (V)"',
        ),
        ("V1 (V),I1 (A),V2 (V),I2 (A)", ""),
        ("Flow meter (V),Current (A),a,b", ""),
    ],
)
def test_a_draft_takes_no_volts_that_may_be_anothers(lab, heatrig, names, volts):
    Path("log.csv").write_text(f"Time (s),{names}\n0,1,2,3,4\n1,1,2,3,4\n2,1,2,3,4\n")
    heatrig("inspect", "log.csv", "--write-map", "log.map.yaml")
    assert f"volts: [{volts}]" in Path("log.map.yaml").read_text(encoding="utf-8")


def test_a_powers_own_accuracy_stands_for_that_of_its_volts_and_amperes(lab):
    Path("log.csv").write_text("T0cal (C),Tw1cal (C),V (V),I (A)\n50,40,10,2\n")
    stated = "rows: points\naccuracy: {evaporator: 0.1 K, condenser: 0.1 K%s}"
    for more, is_warned in (("", True), (", heater_power: 1 %", False)):
        Path("m.yaml").write_text(VOLTS_AND_AMPERES + stated % more)
        warnings = rig.open_run("log.csv", map="m.yaml").warnings
        assert any("no accuracy is stated" in each for each in warnings) == is_warned

"""A lab's own results, against GTC."""

import subprocess
import sys
from pathlib import Path

import GTC
import pytest
from pytest import approx

import rig
from harness.support import append, edit, line_of, write_sweep

MAP = """rows: points
columns: {heater_power: P, evaporator: Base, ambient: Air, bar_hot: Bar 1, bar_cold: Bar 2}
constants: {k: 390 W/m/K, area: 400 mm2, pitch: 20 mm}
accuracy: {evaporator: 0.2 K, ambient: 0.5 K, bar_hot: 0.1 K, bar_cold: 0.1 K, k: 2 %}
results:
  bar_heat: {formula: k * area * (bar_hot - bar_cold) / pitch, unit: W}
  to_air: {formula: (evaporator - ambient) / bar_heat, unit: K/W}
  over_k: {formula: bar_heat / k, unit: mm*K}
  face: {formula: bar_cold - (bar_hot - bar_cold) / 2, unit: degF}
"""


@pytest.fixture
def bar(lab):
    Path("bar.csv").write_text(
        "P (W),Bar 1 (degC),Bar 2 (degF),Base (degC),Air (degC)\n50,46.1,104.18,36.5,22.0\n"
    )
    Path("bar.map.yaml").write_text(MAP)


def test_a_meter_bar_agrees_with_gtc(bar, heatrig):
    hot, cold, base, air, k = (
        GTC.ureal(value, GTC.type_b.uniform(limit))
        for value, limit in ((46.1, 0.1), (40.1, 0.1), (36.5, 0.2), (22, 0.5), (390, 7.8))
    )
    heat = k * 400e-6 * (hot - cold) / 0.02
    expected = {"bar_heat": heat, "to_air": (base - air) / heat, "over_k": 1000 * heat / k}
    expected["face"] = 32 + 1.8 * (cold - (hot - cold) / 2)
    (point,) = heatrig("analyze", "bar.csv", "--json").json["points"]
    for name, value in expected.items():
        found = point["results"][name]
        assert (found["value"], found["u95"]) == approx((value.x, 1.96 * value.u), rel=1e-3)
    assert point["results"]["bar_heat"]["value"] == approx(46.8)
    assert point["channels"]["bar_cold"]["mean"] == approx(40.1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("/ pitch", "* pitch", "cannot be shown in W"),
        ("k * area", "k * aera", "area"),
        ("k * area", "open(k) * area", "is no function"),
    ],
)
def test_a_mistake_is_told_with_its_line(bar, heatrig, old, new, cause):
    edit("bar.map.yaml", old, new)
    result = heatrig("analyze", "bar.csv")
    assert (result.status, cause in result.err) == (2, True)
    assert f"bar.map.yaml:{line_of('bar.map.yaml', 'bar_heat:')}" in result.err


def test_results_are_added_to_an_archived_run(lab, heatrig):
    stored = Path(__file__).parents[2] / "stored" / "format-1.h5"
    Path("more.yaml").write_text("results: {again: (evaporator - condenser) / heat}")
    points = heatrig("analyze", stored, "--results", "more.yaml", "--json").json["points"]
    steady = [point for point in points if point["status"] == "steady"]
    assert steady
    for point in steady:
        again = point["results"]["again"]
        assert again["value"] == approx(point["resistance_K_per_W"])
        assert again["u95"] == approx(point["resistance_K_per_W_u95"], rel=1e-3)
    assert any("again" in name for name in rig.open_run(stored, results="more.yaml").points)


def test_two_powers_are_averaged_with_a_warning_that_gives_the_formula(lab, heatrig):
    second = "\n  twin: {value: 5 W, role: heater_power}\ncontrols:"
    edit("bench.yaml", "\ncontrols:", second)
    said = heatrig("check", "bench.yaml", "--sim")
    assert "`formula: power + twin`" in said.out + said.err


def test_a_limit_on_a_formula_trips(lab, heatrig):
    edit("bench.yaml", "\ncontrols:", "\n  gap: {formula: te1 - water_in}\ncontrols:")
    append("bench.yaml", "  - {channel: gap, above: 8 K}")
    end = heatrig("run", "bench.yaml", write_sweep(lab), "--sim", "--out", "r.h5", "--json").events
    assert (end[-1]["outcome"], end[-1]["subject"]) == ("tripped", "gap")


@pytest.mark.slow
def test_pint_is_not_imported_without_a_formula(lab):
    script = "from rig.config.bench import *; load_bench(Path('bench.yaml')); import sys; "
    assert not subprocess.call([sys.executable, "-c", script + "sys.exit('pint' in sys.modules)"])


def results_of(heatrig, more):
    Path("p.csv").write_text(
        "P (W),Te (C),Tc (C),dT (degF),Pile (degC),Fan (rpm)\n20,45,40,18,10,1200\n"
    )
    Path("p.map.yaml").write_text(
        "rows: points\ncolumns: {heater_power: P, evaporator: Te, condenser: Tc, dt: dT, "
        "pile: Pile, fan: Fan}\nconstants: {most: 160 K}\n"
        "results:\n  a: dt / heater_power\n  b: pile / heater_power\n"
        "  c: {formula: condenser + most, unit: degC}\n  d: {formula: fan, unit: Hz}\n"
        f"  e: most - (evaporator - condenser)\n{more}"
    )
    found = heatrig("analyze", "p.csv", "--json").json
    values = [result["value"] for result in found["points"][0]["results"].values()]
    return values, " ".join(found["warnings"])


def test_a_difference_is_not_silently_taken_for_a_temperature(lab, heatrig):
    assert "pile counts from absolute zero" in results_of(heatrig, "")[1]
    values, warnings = results_of(heatrig, "column_units: {pile: delta_degC}")
    assert (values, "absolute zero" in warnings) == (approx([0.5, 0.5, 200, 20, 155]), False)


@pytest.mark.slow
def test_a_formula_channel_has_the_errors_of_its_parts_and_goes_with_them(lab, heatrig):
    edit("bench.yaml", "\ncontrols:", "\n  gap: {formula: te1 - water_in}\ncontrols:")
    append("bench.yaml", "results: {through: gap, direct: te1 - water_in}")
    sweep = write_sweep(lab, more="steady: {timeout: 3 min}\naverage: 30 s")
    heatrig("run", "bench.yaml", sweep, "--sim", "--out", "r.h5")
    through, direct = heatrig("analyze", "r.h5", "--json").json["points"][0]["results"].values()
    assert through["u95"] == approx(direct["u95"], rel=0.02)
    (point,) = heatrig("analyze", "r.h5", "--exclude", "te1", "--json").json["points"]
    assert [result["value"] for result in point["results"].values()] == [None, None]


GROUPS = """rows: points
columns: {heater_power: P, evaporator: Te, condenser: Tc}
results:
  prandtl: liquid_viscosity * liquid_specific_heat / liquid_conductivity
  jakob: liquid_specific_heat * wall_difference / latent_heat
  laplace:
    formula: sqrt(surface_tension / gravity / (liquid_density - vapour_density))
    unit: mm
  vapour_pressure: {formula: vapour_pressure, unit: kPa}
"""


@pytest.mark.parametrize(
    "source",
    [
        "tags: {fluid: Water}",
        "specimen: pipe-b.yaml",
        "specimen: oscillating.yaml\ntags: {fluid: water}",
    ],
)
def test_a_formula_has_the_fluids_properties_at_the_vapours_temperature(lab, heatrig, source):
    Path("a.csv").write_text("P (W),Te (degC),Tc (degC)\n50,105,95\n")
    Path("a.map.yaml").write_text(GROUPS + source)
    (point,) = heatrig("analyze", "a.csv", "--json").json["points"]
    # Water at 100 °C, by IAPWS: cp 4216 J/kg/K, λ 2256 kJ/kg, σ 58.9 mN/m, ρ 958.4 and 0.6 kg/m³.
    expected = {"prandtl": 1.75, "jakob": 0.01869, "laplace": 2.504, "vapour_pressure": 101.4}
    assert {name: r["value"] for name, r in point["results"].items()} == approx(expected, rel=0.005)


def test_no_fluid_is_assumed_for_a_formula(lab, heatrig):
    Path("a.csv").write_text("P (W),Te (degC),Tc (degC)\n50,105,95\n")
    lengths = "lengths: {evaporator: 5 cm, adiabatic: 5 cm, condenser: 5 cm}"
    Path("bare.yaml").write_text(f"container: {{outer_diameter: 8 mm}}\n{lengths}")
    Path("a.map.yaml").write_text(GROUPS + "specimen: bare.yaml")
    found = heatrig("analyze", "a.csv", "--json").json
    assert found["points"][0]["results"]["prandtl"]["value"] is None
    assert "needs the fluid's properties" in " ".join(found["warnings"])

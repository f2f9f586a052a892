"""The shipped tables against reference values and against thermodynamics."""

import math
from pathlib import Path

import pytest
from pytest import approx

import rig
from analysis.properties import fluids
from analysis.properties.fluid_tables import names
from harness.support import edit, write_sweep

C = 273.15
# A blend's pressure is the bubble point's, and its vapour the dew point's. The rest is what is
# left in the printed tables once their misprints are mended.
SCATTER = {"r404a": 0.06, "r401a": 0.2, "flutec_pp2": 0.47, "mercury": 0.25, "caesium": 0.3}


def across(fluid, shares=(0.3, 0.6, 0.9)):
    return [fluid.coldest + share * (fluid.hottest - fluid.coldest) for share in shares]


def test_water_against_the_steam_tables():
    water = fluids.fluid("Water").at(50 + C)  # IAPWS
    assert (water.p_sat, water.rho_l, water.rho_v) == approx((12352, 988.0, 0.08315), rel=1e-3)
    assert (water.latent_heat, water.cp_l, water.sigma) == approx(
        (2382e3, 4181.5, 0.06794), rel=2e-3
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("R-123", (1397.8, 13.03, 160.4e3, 12.28e-3, 0.808)),
        ("HP62", (899.0, 138.1, 103.5e3, 1.72e-3, 1.486)),
        ("MP39", (1099, 59.4, 161.1e3, 5.53e-3, 0.965)),
    ],
)
def test_refrigerants_at_50_degrees(name, expected):
    s = fluids.fluid(name).at(50 + C)
    assert (s.rho_l, s.rho_v, s.latent_heat, s.sigma, s.vapour_prandtl) == approx(
        expected, rel=0.01
    )


def test_air_and_glycol_against_handbook_values():
    air = fluids.fluid("air").at(300)  # Incropera, table A.4
    assert (air.cp_v, air.mu_v, air.k_v) == approx((1007, 184.6e-7, 26.3e-3), rel=0.01)
    assert air.rho_v == approx(101325 / (287.05 * 300), rel=0.002)
    assert fluids.fluid("ethylene glycol 50%").at(20 + C).cp_l == approx(3300, rel=0.02)


@pytest.mark.parametrize("name", names.WORKING_FLUIDS)
def test_each_table_obeys_clausius_clapeyron(name):
    fluid = fluids.fluid(name)
    step = (fluid.hottest - fluid.coldest) / 50
    for t in across(fluid):
        state, ratio = fluid.at(t), fluid.at(t + step).p_sat / fluid.at(t - step).p_sat
        slope = state.p_sat * math.log(ratio) / (2 * step)
        expected = state.latent_heat / (t * (1 / state.rho_v - 1 / state.rho_l))
        assert slope == approx(
            expected, rel=SCATTER.get(name, 0.2 if name in names.PRINTED else 0.02)
        )


@pytest.mark.parametrize("name", names.WORKING_FLUIDS)
def test_cold_vapour_is_nearly_an_ideal_gas_of_a_likely_viscosity(name):
    fluid = fluids.fluid(name)
    state = fluid.at(across(fluid, [0.02])[0])
    compressibility = state.p_sat / (state.rho_v * state.gas_constant * state.temperature)
    assert compressibility == approx(1, abs=0.35 if name == "r401a" else 0.07)
    assert 4e-7 < state.mu_v < (7e-5 if fluid.hottest > 600 else 2e-5)
    assert fluid.source


def test_lithiums_vapour_has_the_cp_of_single_atoms():
    assert fluids.fluid("lithium").at(1500).cp_v == approx(2995, rel=0.001)


def test_no_properties_past_the_critical_point():
    with pytest.raises(fluids.OutOfRangeError, match="critical"):
        fluids.fluid("water").at(400 + C)


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [("fluid: water", "fluid: r401a", "estimate"), ("copper", "aluminium", "incompatible")],
)
def test_a_doubtful_fluid_is_named(lab, heatrig, old, new, warning):
    edit("pipe-b.yaml", old, new)
    assert warning in heatrig("model", "pipe-b.yaml", "--temperature", "50 C").err


@pytest.fixture
def own_table(lab):
    water = fluids.fluid("water")
    rows = [["Temperature (degC)", *fluids.PROPERTIES, "molar_mass"]]
    rows += [[t, *water.at(t + C)[1:-2], 0.018015] for t in range(10, 130, 10)]
    text = "\n".join(";".join(str(cell).replace(".", ",") for cell in row) for row in rows)
    Path("mine.csv").write_text(text, encoding="utf-16")
    edit("pipe-b.yaml", "fluid: water", "fluid: mine.csv")
    return text


@pytest.mark.slow
def test_a_users_table_gives_the_same_limit_and_is_kept_in_the_run(lab, heatrig, own_table):
    found = heatrig("model", "pipe-b.yaml", "--temperature", "50 C", "--json").json
    assert found["limits_W"]["capillary"] == approx(26.8, rel=0.005)
    assert "mine.csv" in found["fluid_source"]
    rig.run_protocol("bench.yaml", write_sweep(lab), "run.h5", sim=True)
    Path("mine.csv").unlink()
    assert rig.open_run("run.h5").fit["wick_factor"] == approx(1.2, rel=0.1)


@pytest.mark.parametrize(
    ("old", "new", "cause"), [("0,018015", "18,015", "SI"), ("sigma", "tension", "no column sigma")]
)
def test_a_mistake_in_a_users_table_is_named(heatrig, own_table, old, new, cause):
    Path("mine.csv").write_text(own_table.replace(old, new), encoding="utf-8")
    result = heatrig("model", "pipe-b.yaml", "--temperature", "50 C")
    assert result.status == 2
    assert cause in result.err


@pytest.mark.parametrize(("key", "factor"), [("sigma", 1e3), ("mu_l", 1e3), ("latent_heat", 1e-3)])
def test_a_column_in_handbook_units_is_refused(heatrig, own_table, key, factor):
    head, *rows = (line.split(";") for line in own_table.replace(",", ".").splitlines())
    for row in rows:
        row[head.index(key)] = str(float(row[head.index(key)]) * factor)
    Path("mine.csv").write_text("\n".join(map(";".join, [head, *rows])), encoding="utf-8")
    result = heatrig("model", "pipe-b.yaml", "--temperature", "50 C")
    assert (result.status, key in result.err) == (2, True)


def test_a_users_table_of_water_boils_as_water(heatrig, own_table):
    command = ["model", "thermosyphon.yaml", "--temperature", "60 C", "--power", "200 W", "--json"]
    shipped = heatrig(*command).json["resistance_K_per_W"]
    edit("thermosyphon.yaml", "fluid: water", "fluid: mine.csv")
    assert heatrig(*command).json["resistance_K_per_W"] == approx(shipped, rel=0.001)

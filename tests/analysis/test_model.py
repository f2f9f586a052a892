"""Against Tanthapanichakoon (1983), as printed or recomputed independently with CoolProp."""

import math

import pytest
from pytest import approx

from analysis import fluids
from analysis.devices.heat_pipe import HeatPipe, ModelOptions
from analysis.fluid_tables.generate import SHIPPED
from analysis.physics import vapour
from rig.config.specimen import load_specimen
from rig.examples_folder import EXAMPLES

C = 273.15
PIPE_B = load_specimen(EXAMPLES / "pipe-b.yaml")
THIN = PIPE_B.model_copy(update={"model": ModelOptions(thin_wall=True)})


def test_the_five_resistances_as_printed():
    pipe = HeatPipe(THIN)
    parts = pipe.at_heat(42 + C, 39.9)
    printed = (4.51e-8, 9.02e-6, 2.9e-8, 7.38e-6, 3.69e-8)  # the third as recomputed
    assert [r * pipe.cross_section for r in parts] == approx(printed, rel=0.02)
    assert 1 / (parts.total * pipe.cross_section) == approx(6.06e4, rel=0.01)


@pytest.mark.parametrize(
    ("specimen", "power", "te", "tc", "heat", "evaporator"),
    [
        (THIN, 32, 55.1, 42, 39.87, 52.52),
        (THIN, 39, 61.2, 44, 52.58, 56.76),
        (PIPE_B, 32, 55.1, 42, 37.34, 53.23),
        (PIPE_B, 39, 61.2, 44, 49.24, 57.62),
    ],
)
def test_pipe_b_at_its_measured_points(specimen, power, te, tc, heat, evaporator):
    pipe = HeatPipe(specimen)
    assert pipe.heat_between(te + C, tc + C) == approx(heat, rel=0.002)
    assert tc + power * pipe.at_heat(tc + C, power).total == approx(evaporator, abs=0.03)


def test_the_five_limits():
    expected = {"capillary": 26.8, "sonic": 1010, "entrainment": 435, "boiling": 4615}
    assert HeatPipe(PIPE_B).limits(50 + C, 0) == approx(expected | {"viscous": 14120}, rel=0.005)


@pytest.mark.parametrize(
    ("tilt", "limit"),
    [(-45, 0), (-20, 9.7), (-10, 18.1), (10, 35.5), (20, 43.9), (45, 62.5), (90, 77.8)],
)
def test_capillary_limit_against_tilt(tilt, limit):
    assert HeatPipe(PIPE_B).limits(50 + C, math.radians(tilt))["capillary"] == approx(
        limit, abs=0.1
    )


def test_chis_turbulent_friction_is_about_half_of_blasius():
    state, radius, heat = fluids.fluid("water").at(150 + C), 0.005, 3000
    speed = heat / (state.latent_heat * state.rho_v * math.pi * radius**2)
    reynolds = state.rho_v * speed * 2 * radius / state.mu_v
    gradient = 0.316 * reynolds**-0.25 * state.rho_v * speed**2 / (4 * radius)
    assert reynolds > 2300
    assert vapour.friction(heat, radius, state) * heat == approx(
        gradient * 0.038 / 0.079, rel=0.005
    )


def test_water_against_the_steam_tables():
    water = fluids.fluid("Water").at(50 + C)  # IAPWS
    assert (water.p_sat, water.rho_l, water.rho_v) == approx((12352, 988.0, 0.08315), rel=1e-3)
    assert (water.latent_heat, water.cp_l, water.sigma) == approx(
        (2382e3, 4181.5, 0.06794), rel=2e-3
    )


@pytest.mark.parametrize("name", SHIPPED)
def test_each_table_obeys_clausius_clapeyron(name):
    fluid = fluids.fluid(name)
    for share in (0.3, 0.6, 0.9):
        t = fluid.coldest + share * (fluid.hottest - fluid.coldest)
        state, slope = fluid.at(t), (fluid.at(t + 2).p_sat - fluid.at(t - 2).p_sat) / 4
        assert slope == approx(
            state.latent_heat / (t * (1 / state.rho_v - 1 / state.rho_l)), rel=0.02
        )


def test_no_properties_past_the_critical_point():
    with pytest.raises(fluids.OutOfRangeError, match="critical"):
        fluids.fluid("water").at(400 + C)

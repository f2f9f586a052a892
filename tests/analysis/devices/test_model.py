"""Against Tanthapanichakoon (1983), as printed or recomputed independently with CoolProp."""

import json
import math

import pytest
from pytest import approx

from analysis.devices.heat_pipe import HeatPipe, HeatPipeOptions
from analysis.errors import InputError
from analysis.physics import vapour
from analysis.properties import fluids
from rig.config.document import Document
from rig.config.specimen import load_specimen, read_specimen
from rig.examples_folder import EXAMPLES

C = 273.15
PIPE_B = load_specimen(EXAMPLES / "pipe-b.yaml")
THIN = PIPE_B.model_copy(update={"model": HeatPipeOptions(thin_wall=True)})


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


def test_fast_vapour_has_less_friction_by_chis_factor():
    state, radius = fluids.fluid("water").at(10 + C), 0.001
    heat = 0.5 / vapour.mach(1.0, radius, state)
    assert vapour.reynolds(heat, radius, state) < 2300
    assert vapour.friction(heat, radius, state) / vapour.friction(0, radius, state) == approx(
        (1 + 0.25 / 6) ** -0.5
    )


def with_wick(**wick):
    keys = {
        "fluid": "water",
        "container": {"material": "copper", "outer_diameter": "12 mm", "wall": "1 mm"},
        "lengths": {"evaporator": "0.1 m", "adiabatic": "0.1 m", "condenser": "0.1 m"},
        "wick": {"material": "copper", **wick},
    }
    return read_specimen(Document("pipe.yaml", json.dumps(keys))).device()


SCREEN = {"mesh": "100 /in", "wire_diameter": "0.1 mm", "layers": 1}
GROOVES = {"width": "0.5 mm", "depth": "0.25 mm", "count": 30}


@pytest.mark.parametrize(
    ("wick", "radius", "permeability"),
    [
        ({"type": "screen", **SCREEN}, 127e-6, 2.395e-10),
        (
            {
                "type": "sintered",
                "particle_diameter": "0.2 mm",
                "thickness": "1 mm",
                "porosity": 0.4,
            },
            41e-6,
            1e-8 * 0.064 / (37.5 * 0.36),
        ),
        # Half of a square duct, whose fRe is 14.23.
        ({"type": "grooves", "porosity": 0.5, **GROOVES}, 0.5e-3, 0.25e-3**2 / 14.23),
        (
            {"type": "triangular_grooves", "porosity": 0.5, **GROOVES},
            0.5e-3 * 2**0.5,
            0.25e-3**2 / 2 / 14.23,
        ),
        # Nearly parallel plates, gap²/12, in a third of the ring.
        ({"type": "annulus", "gap": "0.1 mm", **SCREEN}, 127e-6, 1e-8 / 12 * 0.99 / 2.91),
        (
            {"type": "artery", "diameter": "1 mm", **SCREEN},
            0.5e-3,
            2.395e-10 + 0.25e-6 / 8 * 0.25 / 1.96,
        ),
        (
            {
                "type": "wires",
                "wire_diameter": "0.3 mm",
                "gap": "80 um",
                "permeability": "1e-10 m2",
            },
            80e-6,
            1e-10,
        ),
    ],
)
def test_each_wick_against_its_closed_form(wick, radius, permeability):
    pipe = with_wick(**wick)
    assert pipe.pores[1:3] == approx((permeability, radius), rel=0.01)
    assert 0.64 < pipe.wick_conductivity(50 + C) < 394
    assert min(pipe.limits(50 + C, 0.3).values()) > 0


def test_measured_values_replace_the_wicks_own():
    measured = {"permeability": "4.79e-10 m2", "conductivity": "9 W/m/K"}
    plain, pipe = with_wick(type="screen", **SCREEN), with_wick(type="screen", **SCREEN, **measured)
    assert pipe.wick_conductivity(50 + C) == 9
    ratio = pipe.limits(50 + C, 0)["capillary"] / plain.limits(50 + C, 0)["capillary"]
    assert ratio == approx(2, rel=0.02)
    pores = with_wick(type="screen", **SCREEN, porosity=0.5, pore_radius="10 um").pores
    assert pores[:3] == approx((0.5, 1e-8 * 0.5 / 122, 1e-5))


def test_grooves_that_do_not_fit_are_refused_at_their_key():
    with pytest.raises(InputError, match=r"pipe.yaml:1: .*count.*do not fit"):
        with_wick(type="grooves", **GROOVES | {"count": 100})


def test_the_charge_of_pipe_b():
    assert HeatPipe(PIPE_B).charge_needed(50 + C) == approx(1.47e-3, rel=0.03)


@pytest.mark.parametrize("name", ["pipe-a", "pipe-b", "pipe-dunn-reay"])
def test_the_envelope_is_the_least_limit(name):
    pipe = load_specimen(EXAMPLES / f"{name}.yaml").device()
    temperatures, tilts = [280, 330, 420, 600], [-1.5, -0.2, 0, 0.4, 1.5]
    expected = [min(pipe.limits(t, tilt).values()) for t in temperatures for tilt in tilts]
    assert pipe.envelope(temperatures, tilts).ravel() == approx(expected, rel=1e-3)


def test_the_limits_of_chis_printed_design():
    keys = {
        "fluid": "water",
        "container": {"material": "copper", "outer_diameter": "0.75 in", "wall": "0.0482 in"},
        "lengths": {"evaporator": "2 ft", "adiabatic": "0 ft", "condenser": "2 ft"},
        "wick": {"type": "screen", "material": "copper", "mesh": "250 /in"}
        | {"wire_diameter": "0.0016 in", "layers": 24},
    }
    pipe = read_specimen(Document("chi.yaml", json.dumps(keys))).device()
    assert 2 * pipe.r_vapour == approx(0.5 * 0.0254)
    state, found = pipe.fluid.at(478), pipe.limits(478, -math.asin(3 / 48))
    assert (state.p_sat, state.rho_l * 9.81 * (3 + 0.652) * 0.0254) == approx(
        (1.705e6, 782), rel=0.01
    )
    assert (found["capillary"], found["entrainment"], found["boiling"]) == approx(
        (47.0, 17500, 155), rel=0.03
    )


@pytest.mark.parametrize(("diameter", "tilt"), [("0.05 mm", 0.0), ("1 mm", -0.2)])
def test_an_artery_too_fine_or_too_wide_to_help_leaves_the_screens_limit(diameter, tilt):
    screen, artery = (
        with_wick(type="screen", **SCREEN),
        with_wick(type="artery", diameter=diameter, **SCREEN),
    )
    expected = screen.limits(50 + C, tilt)["capillary"]
    assert expected > 1
    assert artery.limits(50 + C, tilt)["capillary"] == approx(expected, rel=0.001)

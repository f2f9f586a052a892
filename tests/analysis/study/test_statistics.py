"""Fits against NIST's certified values, and effects against a published split-plot analysis."""

from itertools import product
from pathlib import Path

import pytest
import yaml
from pytest import approx

import rig
from harness.studies import BEST_FILL, EXPONENT, write_study
from harness.support import append, edit

NIST = yaml.safe_load(Path(__file__).with_name("nist.yaml").read_text(encoding="utf-8"))
MAP = "rows: points\ncolumns: {heater_power: P, evaporator: Te}\n"
# Yates's oats (1935): six blocks of three varieties, each plot split among four manurings.
OATS = """111 130 157 174 117 114 161 141 105 140 118 156 61 91 97 100 70 108 126 149 96 124 121 144
68 64 112 86 60 102 89 96 89 129 132 124 74 89 81 122 64 103 132 133 70 89 104 117
62 90 100 116 80 82 94 126 63 70 109 99 53 74 118 113 89 82 86 104 97 99 119 121"""


def study_of(header, rows, keys, more_map=""):
    lines = [f"P (W),Te (degC),{header}", *(f"10,50,{','.join(map(str, row))}" for row in rows)]
    Path("a.csv").write_text("\n".join(lines))
    Path("a.map.yaml").write_text(MAP + more_map)
    Path("study.yaml").write_text(yaml.safe_dump({"type": "study", "runs": "a.csv"} | keys))
    return rig.open_study("study.yaml")


def fit_of(x, y, formula, start):
    fit = {"formula": f"y = {formula}", "start": start, "errors": "absolute"}
    return study_of("x,y", zip(x, y, strict=True), {"fits": {"f": fit}})


@pytest.mark.parametrize("name", NIST)
def test_a_fit_gives_nists_certified_values(lab, name):
    problem = NIST[name]
    start = {f"b{n}": value for n, value in enumerate(problem["start"], start=1)}
    fit = fit_of(problem["x"].split(), problem["y"].split(), problem["formula"], start).fits["f"]
    for key, certified in (("value", "values"), ("sd", "sds")):
        found = [each[key] for each in fit["coefficients"].values()]
        assert found == approx(list(map(float, problem[certified])), rel=1e-5)


@pytest.mark.parametrize("guess", [10, 50])
def test_a_start_that_is_far_off_finds_the_fit_or_says_that_it_has_not(lab, guess):
    x = [1, 2, 3, 4]
    fit = {"formula": "y = a * exp(b * x)", "start": {"a": 1, "b": guess}}
    rows = [(each, 0.3 * 0.9**each) for each in x]
    found = study_of("x,y", rows, {"fits": {"f": fit}}).fits["f"]
    assert (
        found["coefficients"]["b"]["value"] == approx(-0.10536, rel=1e-4) or not found["converged"]
    )


def test_coefficients_that_cannot_be_told_apart_get_no_interval(lab):
    study = fit_of(
        [1, 2, 3, 4, 5], [3.1, 4.9, 7.2, 9.0, 10.9], "a * b * x + c", {"a": 1, "b": 2, "c": 1}
    )
    intervals = [each["u95"] for each in study.fits["f"]["coefficients"].values()]
    assert (intervals[:2], intervals[2] > 0) == ([None, None], True)
    assert "cannot tell a from b" in study.warnings[0]


def test_effects_are_those_of_the_published_split_plot_analysis(lab):
    """Venables and Ripley, Modern Applied Statistics with S, section 10.2."""
    plots = zip(product(range(6), "VGM", range(4)), OATS.split(), strict=True)
    rows = [(f"{block}{kind}", block, kind, manure, crop) for (block, kind, manure), crop in plots]
    effects = {"of": "crop", "scale": "linear", "factors": ["block", "kind", "manure"]}
    tags = "tags: [run, block, kind, manure]"
    found = study_of("run,block,kind,manure,crop", rows, {"effects": {"e": effects}}, tags).effects[
        "e"
    ]
    tests = {
        n: (t["freedom"], t["error_freedom"], t["f"], t["p"]) for n, t in found["terms"].items()
    }
    assert tests["kind"] == approx((2, 10, 1.485, 0.272), rel=2e-3)
    assert tests["manure"] == approx((3, 45, 37.69, 2.46e-12), rel=2e-3)
    assert tests["kind:manure"] == approx((6, 45, 0.303, 0.932), rel=2e-3)
    assert found["within_run"] ** 2 == approx(177.08, rel=1e-4)
    assert found["between_runs"] ** 2 == approx((601.33 - 177.08) / 4, rel=1e-4)


@pytest.mark.slow
def test_a_study_with_holes_finds_what_was_put_in(tmp_path):
    study = rig.open_study(write_study(tmp_path, seed=1, lost=0.2, days=6))
    effects, exponent = study.effects["r"], study.fits["r"]["coefficients"]["b"]
    assert {name for name, test in effects["terms"].items() if test["p"] < 0.001} == {
        "fill",
        "power",
    }
    assert (effects["between_runs"], effects["within_run"]) == approx((0.03, 0.01), rel=0.35)
    for found, truth in ((effects["least"]["fill"], BEST_FILL), (exponent, EXPONENT)):
        assert abs(found["value"] - truth) < 1.5 * found["u95"] < 0.15 * abs(truth)


def test_a_factor_with_no_effect_has_no_best_value(lab):
    ys = iter([1.0, 3.0, 0.9, 2.5, 1.1, 2.9])
    rows = [(run, x, next(ys)) for run, x in enumerate((1, 1, 2, 2, 3, 3))]
    keys = {"effects": {"e": {"of": "y", "factors": "x", "least": "x"}}}
    study = study_of("run,x,y", rows, keys, "tags: [run, x]")
    assert study.effects["e"]["least"] == {"x": None}
    assert "no effect of x is shown" in study.warnings[0]


def test_with_no_repeats_it_says_what_cannot_be_tested(lab):
    write_study(lab, seed=1, days=1)
    append("study.yaml", "where: {fluid: water, fill: {from: 40 %}}")
    edit("study.yaml", "least: fill", "most: [fill, power]")
    study = rig.open_study("study.yaml")
    effects, told = study.effects["r"], " ".join(study.warnings)
    assert (effects["terms"]["fill"]["p"], effects["terms"]["power"]["p"] < 1e-4) == (None, True)
    assert effects["runs"] == 3
    assert effects["most"] == {"fill": None, "power": None}
    assert ("fill cannot be tested" in told, "outside what was measured" in told) == (True, True)

"""Criteria, verdicts, certificates and lots."""

import hashlib
import re
from pathlib import Path

import pytest
from pytest import approx

import rig
from harness.support import Rehearsal, append, edit, line_of, write_sweep

# Te - Tc is 10 K. Each is ±0.3 K, so the interval is 1.96 × 0.3 × √(2/3) = 0.480 K.
MAP = """rows: points
columns: {heater_power: P, evaporator: Te, condenser: Tc}
accuracy: {evaporator: 0.3 K, condenser: 0.3 K}
tags: [serial]
"""


def judged(heatrig, criteria, *flags, rows=("A,25,40,30",)):
    Path("p.csv").write_text("\n".join(["serial,P (W),Te (degC),Tc (degC)", *rows]))
    Path("p.map.yaml").write_text(MAP)
    Path("spec.yaml").write_text(criteria)
    return heatrig("analyze", "p.csv", "--results", "spec.yaml", "--json", *flags)


@pytest.mark.parametrize(
    ("limits", "guarded", "simple"),
    [
        ("max: 10.49 K", "pass", "pass"),
        ("max: 10.47 degC", "inconclusive", "pass"),
        ("max: 10 K", "inconclusive", "pass"),
        ("max: 9.53 K", "inconclusive", "fail"),
        ("max: 9510 mK", "fail", "fail"),
        ("min: 9.51 K, max: 20 degF", "pass", "pass"),
        ("min: 10.49 K", "fail", "fail"),
        ("max: 20 K, at: {power: [25 W, 50 W]}", "inconclusive", "inconclusive"),
    ],
)
def test_the_decision_rules_of_ilac_g8(lab, heatrig, limits, guarded, simple):
    for rule, wanted in (("guarded", guarded), ("simple", simple)):
        result = judged(heatrig, f"accept: [{{of: wall_difference, {limits}}}]\ndecision: {rule}")
        assert (result.json["verdict"], result.status) == (wanted, 0 if wanted == "pass" else 3)


def test_the_point_nearest_to_failing_is_shown_for_a_formula_too(lab, heatrig):
    spec = "results: {lift: evaporator - condenser}\naccept: {of: lift, max: 20 K}"
    found = judged(heatrig, spec, rows=("A,25,40,30", "A,40,46,30", "A,30,42,30")).json
    (criterion,) = found["criteria"]
    assert (criterion["point"], criterion["value"], criterion["u95"]) == approx(
        (2, 16, 0.480), rel=1e-3
    )


def test_a_value_with_no_interval_passes_only_by_the_simple_rule(lab, heatrig):
    assert judged(heatrig, "accept: {of: power, max: 30 W}").json["verdict"] == "inconclusive"


def test_a_lot_has_a_yield_a_spread_and_a_certificate_for_each_pipe(lab, heatrig):
    rows = ("007,25,38,30", "<b>,25,40,30", "con,25,45,30", "007,30,39,30")
    found = judged(
        heatrig, "accept: {of: wall_difference, max: 10 K}", "--report", "lot.html", rows=rows
    ).json
    verdicts = {each["tags"]["serial"]: each["verdict"] for each in found["verdicts"]}
    assert verdicts == {"007": "pass", "<b>": "inconclusive", "con": "fail"}
    assert (found["yield"], found["verdict"]) == (approx(1 / 3), "fail")
    assert [found["spreads"][0][key] for key in ("n", "mean", "max")] == approx([3, 34 / 3, 15])
    pages = {path.name: path.read_text("utf-8") for path in Path("lot-certificates").iterdir()}
    assert sorted(pages) == ["007.html", "b.html", "con-.html"]
    assert ("serial = &lt;b&gt;" in pages["b.html"], "SIMULATED" in pages["b.html"]) == (
        True,
        False,
    )
    assert hashlib.sha256(Path("p.csv").read_bytes()).hexdigest() in pages["b.html"]
    Path("s.yaml").write_text("type: study\nruns: p.csv\naccept: {of: wall_difference, max: 20 K}")
    assert list(rig.open_study("s.yaml").verdicts.verdict) == ["pass"] * 3


@pytest.mark.slow
def test_a_certificate_prints_on_one_page_with_the_runs_checksum(lab, heatrig, browser):
    assert heatrig("run", "bench.yaml", "acceptance.yaml", "--sim", "--out", "a.h5").status == 0
    heatrig("analyze", "a.h5", "--report", "a.html")
    page = browser.new_page()
    page.goto(Path("a.html").resolve().as_uri())
    text = page.inner_text(".certificate")
    assert hashlib.sha256(Path("a.h5").read_bytes()).hexdigest() in text
    assert "SIMULATED PASS" in text
    page.evaluate("document.body.replaceChildren(document.querySelector('.certificate'))")
    assert len(re.findall(rb"/Type ?/Page\b", page.pdf(prefer_css_page_size=True))) == 1


def verdicts_of(heatrig, protocol, *flags):
    Path("p.yaml").write_text(f"hold: {{tilt: 0 deg}}\n{protocol}")
    status = heatrig("run", "bench.yaml", "p.yaml", "--sim", "--out", "r.h5").status
    return status, [
        c["verdict"] for c in heatrig("analyze", "r.h5", "--json", *flags).json["criteria"]
    ]


QUICK = "steady: {tolerance: 1 K}\naverage: 20 s\n"


def test_a_steps_criteria_are_of_its_own_points_and_a_filter_hides_none(lab, heatrig):
    """R is 0.44 K/W, so Te - Tc is about 4 K at 10 W and 10 K at 25 W."""
    protocol = f"""{QUICK}accept: {{of: wall_difference, max: 6 K}}
steps:
  - {{sweep: {{power: 10 W}}, accept: {{of: wall_difference, max: 6 K}}}}
  - {{sweep: {{power: 25 W}}}}"""
    assert verdicts_of(heatrig, protocol, "--where", "power=10 W") == (3, ["pass", "fail"])


def test_the_transport_limit_lies_between_a_wet_point_and_a_dry_one(lab, heatrig):
    """The simulated pipe carries 39 W."""
    limits = ", ".join(f"{{of: transport_limit, min: {watts} W}}" for watts in (20, 40, 70))
    protocol = f"{QUICK}sweep: {{power: [30 W, 60 W]}}\naccept: [{limits}, {{of: heat, min: 1 W}}]"
    assert verdicts_of(heatrig, protocol) == (3, ["pass", "inconclusive", "fail", "fail"])


def test_a_point_that_is_unsettled_missing_or_dropped_never_passes(lab, heatrig):
    protocol = "sweep: {power: 20 W}\naccept: {of: heat, min: 1 W}\nsteady: {timeout: 3 min}"
    assert verdicts_of(heatrig, protocol) == (3, ["inconclusive"])
    sweep = write_sweep(lab, "[10 W, 20 W]", more=f"{QUICK}accept: {{of: heat, min: 1 W}}")
    run = Rehearsal("bench.yaml", sweep, "s.h5")
    run.when(lambda: run.session.progress.done, lambda: run.session.stop.make("a test")).run()
    assert rig.open_run("s.h5").verdict == "inconclusive"
    assert (heatrig("resume", "s.h5").status, rig.open_run("s.h5").verdict) == (0, "pass")
    heatrig("amend", "s.h5", "--drop-point", 2, "--why", "it looked bad")
    assert rig.open_run("s.h5").verdict == "inconclusive"


def test_a_script_may_have_criteria(lab, heatrig):
    append("until-hot.py", 'accept = [{"of": "evaporator", "max": "40 degC"}]')
    edit("until-hot.py", "range(10,", "range(50,")
    assert heatrig("run", "bench.yaml", "until-hot.py", "--sim", "--out", "r.h5").status == 3


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("of: efficiency", "of: eficiency", 'did you mean "efficiency"'),
        ("max: 12 K", "max: 12 W", "a unit like K"),
        ("max: 12 K", "min: 13 K, max: 12 K", "nothing could pass"),
        ("at: {power: 25 W}", "at: {power: 30 W}", "no point is measured at power=30 W"),
        ("at: {power: 25 W}", "at: {powr: 25 W}", 'did you mean "power"'),
        ("of: efficiency, min: 0.7", "of: efficiency", "has no limit"),
    ],
)
def test_a_mistake_is_told_before_anything_is_heated(lab, heatrig, old, new, cause):
    edit("acceptance.yaml", old, new)
    result = heatrig("run", "bench.yaml", "acceptance.yaml", "--sim", "--out", "a.h5")
    assert (result.status, cause in result.err, Path("a.h5").exists()) == (2, True, False), (
        result.err
    )
    assert f"acceptance.yaml:{line_of('acceptance.yaml', new)}:" in result.err


def test_a_point_that_one_run_of_a_pipe_has_is_not_missed_in_its_others(lab, heatrig):
    Path("p.csv").write_text("serial,run,P (W),Te (degC),Tc (degC)\nA,1,25,40,30\nA,2,50,50,30")
    Path("p.map.yaml").write_text(MAP.replace("[serial]", "[serial, run]"))
    Path("spec.yaml").write_text("accept: {of: wall_difference, at: {power: 25 W}, max: 11 K}")
    assert heatrig("analyze", "p.csv", "--results", "spec.yaml", "--json").json["verdict"] == "pass"

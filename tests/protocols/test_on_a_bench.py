import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import rig
from harness.real_steps import verdicts
from harness.support import Rehearsal, append, edit, line_of, write_sweep
from rig.config.bench import load_bench
from rig.config.protocol import load_protocol


def results(heatrig, protocol, *more):
    assert heatrig("run", "bench.yaml", protocol, "--sim", "--out", "run.h5").status == 0
    return heatrig("analyze", "run.h5", "--json", *more).json


@pytest.mark.slow
def test_going_down_from_dry_out_finds_where_the_pipe_rewets(lab, heatrig):
    found = results(heatrig, "hysteresis.yaml", "--report", "r.html")
    (loop,) = found["hysteresis"]
    curves = rig.open_run("run.h5").figures()["power"].axes[0].get_legend_handles_labels()[1]
    assert curves == ["0°, down", "0°, up"]
    assert (loop["significant"], loop["dries_out_at"], loop["rewets_at"]) == (True, 50, 20)
    assert [(p["cycle"], p["direction"]) for p in found["points"][4:10]] == [
        (1, "up"),
        *[(1, "down")] * 4,
        (2, "up"),
    ]
    assert "re-wets at 20 W" in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(("plant", "has_loop"), [("{}", False), ("{boiling_starts: 33 W}", True)])
def test_hysteresis_is_found_only_in_a_plant_that_has_it(lab, heatrig, plant, has_loop):
    append("bench.yaml", f"simulation: {plant}")
    edit("hysteresis.yaml", "0 deg", "45 deg")
    (loop,) = results(heatrig, "hysteresis.yaml")["hysteresis"]
    assert loop["significant"] is has_loop
    # At 20 and 30 W the way up has 1.3 times a resistance of about 0.42 K/W.
    assert loop["area"] == approx(-0.3 * 0.42 * 20 * has_loop, abs=max(loop["area_u95"], 0.25))
    assert loop["repeatability_K_per_W"] < 0.005


@pytest.mark.slow
def test_the_search_brackets_the_limit_well_short_of_the_trip(lab, heatrig):
    limits = results(heatrig, "dry-out.yaml", "--report", "r.html")["limits"]
    shutil.copy("run.h5", "again.h5")
    assert heatrig("analyze", "run.h5", "again.h5", "--json").json["limits"][:3] == limits
    assert [limit["tilt_deg"] for limit in limits] == [-10, 0, 10]
    for limit in limits:
        assert 0 < limit["failed_W"] - limit["passed_W"] <= 2 + 1e-9
        assert limit["heat_W"] / limit["predicted_W"] == approx(1.5, abs=0.1)  # the plant's factor
        assert limit["transport_W_m"] == approx(0.2 * limit["heat_W"])


@pytest.mark.slow
def test_a_search_for_a_limit_beyond_reach_ends_short_of_the_trip(lab, heatrig):
    edit("dry-out.yaml", "[-10 deg, 0 deg, 10 deg]", "[90 deg]")
    edit("bench.yaml", "120 degC", "110 degC")
    edit("dry-out.yaml", "to: 90 W", "to: 100 W")
    (limit,) = results(heatrig, "dry-out.yaml")["limits"]
    assert (limit["failed_W"], limit["passed_W"] < 90) == (None, True)


@pytest.mark.slow
def test_a_sequence_with_an_included_file_resumes_without_it(lab, heatrig):
    append("sequence.yaml", "  - protocol: until-hot.py")
    test = Rehearsal("bench.yaml", "sequence.yaml", "run.h5")
    test.when(lambda: test.session.progress.done == 7, lambda: test.session.stop.make("test")).run()
    Path("until-hot.py").unlink()
    assert heatrig("resume", "run.h5").status == 0
    run = rig.open_run("run.h5")
    assert list(run.points.part) == ["3.1"] * 3 + ["3.2"] * 3 + ["4"] * 4
    assert list(run.points.set_power_W[6:]) == [10, 20, 30, 40]
    assert list(run.events.kind).count("prompt") == 1
    assert run.samples.power_W.loc[120:1200].to_numpy() == approx(40, rel=0.01)
    asked = run.events.time_s[run.events.kind == "answer"].item()
    assert run.samples.power_W.loc[asked - 4 : asked].max() == 0


@pytest.mark.slow
def test_a_hysteresis_run_is_resumed_from_its_turning_point(lab, heatrig):
    append("bench.yaml", "simulation: {boiling_starts: 33 W}")
    edit("hysteresis.yaml", "0 deg", "45 deg")
    test = Rehearsal("bench.yaml", "hysteresis.yaml", "run.h5")
    test.when(lambda: test.session.progress.done == 6, lambda: test.session.stop.make("test")).run()
    heatrig("resume", "run.h5")
    at_30 = rig.open_run("run.h5").points.query("set_power_W == 30 and direction == 'down'")
    assert list(at_30.resistance_K_per_W) == approx([0.437] * 2, abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "status", "cause"),
    [
        ('"45 deg"', '"145 deg"', 2, "outside what the bench allows"),
        ("rig.measure", "rig.mesure", 2, "no attribute 'mesure'"),
        ("point.evaporator_degC > 55", "point.evaporator_degC / 0", 1, "ZeroDivisionError"),
        ("point.evaporator_degC > 55", "point.results.heat > 55", 1, "holds value, u95"),
        ("point.evaporator_degC > 55", "point.heat > 55", 1, "write results.heat.value"),
    ],
)
def test_a_mistake_in_a_script_has_its_line(lab, heatrig, old, new, status, cause):
    edit("until-hot.py", old, new)
    result = heatrig("run", "bench.yaml", "until-hot.py", "--sim", "--out", "run.h5")
    assert (result.status, cause in result.err) == (status, True)
    assert f"line {line_of('until-hot.py', new)}" in result.err


@pytest.mark.parametrize(
    ("file", "old", "new", "remedy"),
    [
        ("sequence.yaml", "25 W, 40 W", "25 W, 400 W", "outside what the bench allows"),
        (
            "sequence.yaml",
            "operator: Check the insulation",
            "protocol: sequence.yaml",
            "name itself",
        ),
        ("hysteresis.yaml", "40 W, 50 W", "50 W, 40 W", "only rise"),
        ("dry-out.yaml", "resolution: 2 W", "resolution: 0.01 W", "finer than"),
    ],
)
def test_mistakes_in_the_other_protocols(lab, heatrig, file, old, new, remedy):
    edit(file, old, new)
    result = heatrig("check", "bench.yaml", file, "--sim")
    assert result.err.startswith(f"{file}:{line_of(file, new)}:")
    assert remedy in result.err


@pytest.mark.slow
def test_check_lists_a_plan_and_times_it(lab, heatrig):
    out = heatrig("check", "bench.yaml", "sequence.yaml", "--sim").out
    for shown in ("6 points", "operator: Check", "Range of power: 10 W to 40 W", "time: 1 h"):
        assert shown in out


@pytest.mark.slow
@pytest.mark.parametrize("has_changed", [False, True])
def test_a_recheck_warns_only_of_a_pipe_that_has_changed(lab, heatrig, has_changed):
    # Boiling, once it has begun at 40 W, goes on at 20 W.
    append("bench.yaml", "simulation: {boiling_starts: 33 W}" if has_changed else "")
    sweep = write_sweep(lab, "[20 W, 40 W]", "[45 deg]", "recheck: true")
    found = results(heatrig, sweep)
    assert [point.get("recheck") for point in found["points"]] == [None, None, "yes"]
    warned = [
        w for w in found["warnings"] if "point 3 takes point 1 again, and R differs by -" in w
    ]
    assert len(warned) == has_changed


@pytest.mark.slow
def test_the_quickest_order_resumes_and_check_says_what_it_saves(lab, heatrig):
    sweep = write_sweep(lab, "[10 W, 20 W]", "[0 deg, 30 deg]", "order: quickest")
    test = Rehearsal("bench.yaml", sweep, "run.h5")
    test.when(lambda: test.session.progress.done == 2, lambda: test.session.stop.make("test")).run()
    assert heatrig("resume", "run.h5").status == 0
    points = rig.open_run("run.h5").points
    assert list(points.set_tilt_deg) == approx([0, 30, 30, 0])
    assert list(points.set_power_W) == [10, 10, 20, 20]
    listed = write_sweep(lab, "[10 W, 20 W, 30 W]", "[0 deg, 30 deg, 60 deg]", "")
    assert "quickest` would save roughly" in heatrig("check", "bench.yaml", listed, "--sim").out


@pytest.mark.slow
def test_a_script_sees_the_results_that_the_analysis_gives_and_again_on_resuming(lab, heatrig):
    append("bench.yaml", "results:\n  conductance: {formula: 1 / resistance, unit: mW/K}")
    Path("plan.py").write_text(
        "import rig\n"
        "def plan():\n"
        "    first = yield rig.measure(tilt='45 deg', power='30 W')\n"
        "    yield rig.measure(tilt='50 deg')\n"
        "    found = (first.results[name] for name in ('heat', 'resistance', 'conductance'))\n"
        "    yield rig.note(' '.join(f'{each.value} {each.u95}' for each in found))\n"
    )
    test = Rehearsal("bench.yaml", "plan.py", "run.h5")
    test.when(lambda: test.session.progress.done == 1, lambda: test.session.stop.make("test")).run()
    assert heatrig("resume", "run.h5").status == 0
    run = rig.open_run("run.h5")
    seen = [float(word) for word in run.events.text[run.events.kind == "note"].item().split()]
    names = ("heat_W", "resistance_K_per_W", "conductance_mW_per_K")
    point = run.points.iloc[0]
    assert seen[::2] == approx([point[name] for name in names], rel=1e-6)
    assert seen[1::2] == approx([point[f"{name}_u95"] for name in names], rel=0.02)
    assert seen[4] == approx(1000 / seen[2])


def test_a_request_that_is_not_yielded_is_warned_of(lab):
    append("until-hot.py", "    rig.note('done')")
    protocol = load_protocol(Path("until-hot.py"), load_bench(Path("bench.yaml")))
    line = line_of("until-hot.py", "rig.note")
    assert protocol.warnings() == [
        f"until-hot.py:{line}: rig.note does nothing here; put `yield` before it"
    ]


def test_steady_says_when_a_log_is_too_short_or_later_proves_it_wrong(lab, heatrig):
    rows = [f"{t},{20 + 0.01 * (t % 3) + (t > 1500)}" for t in range(0, 2000, 2)]
    Path("long.csv").write_text("\n".join(["Time (s),T (C)", *rows]))
    Path("short.csv").write_text("\n".join(["Time (s),T (C)", *rows[:40]]))
    assert heatrig("steady", "short.csv", "--json").json["channels"][0]["value"] is None
    assert "had seemed settled, and then moved by +1 " in heatrig("steady", "long.csv").err


def test_the_time_left_does_not_count_a_hold_that_is_over(lab):
    holds = [f"  - {{hold: {{tilt: 0 deg, power: {w} W}}, for: 3 min}}" for w in (10, 0, 20)]
    Path("holds.yaml").write_text("\n".join(["type: sequence", "steps:", *holds]))
    test, left = Rehearsal("bench.yaml", "holds.yaml", "run.h5"), []
    test.at(480, lambda: left.append(test.session.progress.time_left)).run()
    assert left == [approx(test.session.progress.time - 480, abs=45)]


def test_steady_gives_a_verdict_a_column(lab, heatrig):
    time = np.arange(0, 3000, 2.0)
    noise = np.random.default_rng(0).normal(0, 0.02, (2, time.size))
    table = np.column_stack(
        [30 - 5 * np.exp(-time / 100) + noise[0], time, 0.002 * time + noise[1]]
    )
    np.savetxt("log.csv", table, "%.3f", ",", header="a (C),Time (s),b (C)", comments="")
    a, b = heatrig("steady", "log.csv", "--tolerance", "0.2 K", "--json").json["channels"]
    assert (a["value"], 320 < a["steady_at_s"] < 900) == (approx(30, abs=0.2), True)
    assert (b["steady_at_s"], b["value"]) == (None, None)


@pytest.mark.slow
def test_the_heated_rod_is_not_steady_at_the_top_of_its_overshoot(heatrig, real_logs):
    channels = heatrig(
        "steady", real_logs / "heated-rod.csv", "--tolerance", "0.2 K", "--json"
    ).json
    (rod,) = (c for c in channels["channels"] if c["name"].startswith("T0cal"))
    assert rod["value"] == approx(102.88, abs=0.2)


def test_the_pipe_that_runs_away_in_orbit_is_never_steady(lab, heatrig, real_logs):
    Path("map.yaml").write_text(Path("asets-map.yaml").read_text().replace("OHP 1", "OHP 2"))
    result = heatrig("analyze", real_logs / "asets-ohp2.csv", "--map", "map.yaml", "--json")
    assert [point["status"] for point in result.json["points"]] == ["unsettled"]


@pytest.mark.slow
def test_most_real_steps_are_judged_rightly(real_logs):
    found = [verdict.outcome for verdict in verdicts(real_logs.parent / "field" / "real-steps")]
    assert found.count("right") >= 0.8 * len(found) > 8 * found.count("early")

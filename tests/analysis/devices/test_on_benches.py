"""Each kind of device, from its example files to a report."""

import math
from pathlib import Path

import pytest
from pytest import approx

import rig
from harness.support import append, edit, write_sweep
from rig.engine.session import Session

COLUMNS = "columns: {heater_power: P, evaporator: Te, condenser: Tc}"


def analysed(heatrig, device, protocol):
    files = (f"{device}-bench.yaml", f"{device}-{protocol}.yaml")
    assert heatrig("run", *files, "--sim", "--out", "run.h5").status == 0
    found = heatrig("analyze", "run.h5", "--json", "--report", "r.html").json
    assert "SIMULATED" in Path("r.html").read_text(encoding="utf-8")
    assert {point["status"] for point in found["points"]} == {"steady"}
    return found


@pytest.mark.slow
def test_a_thermosyphon_gives_back_its_film_factor_and_its_loss(lab, heatrig):
    found = analysed(heatrig, "thermosyphon", "sweep")
    assert found["fit"]["wick_factor"] == approx(1.2, abs=found["fit"]["wick_factor_u95"])
    loss = found["loss"]
    assert loss["fitted_W_per_K"] == approx(1 / 22, abs=loss["fitted_W_per_K_u95"])
    lagging = math.log(35 / 10) / (math.tau * 0.045 * 0.2) + 1 / (10 * math.tau * 0.035 * 0.2)
    assert loss["predicted_W_per_K"] == approx(1 / lagging)


def test_a_level_thermosyphon_carries_nothing(lab, heatrig):
    flags = ["--temperature", "60 C", "--power", "50 W", "--json"]
    found = heatrig("model", "thermosyphon.yaml", *flags).json
    assert (found["governing_limit"], found["limits_W"]["flooding"]) == ("flooding", 0)
    assert any("positive tilt" in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("fluid", "bore", "level", "upright"),
    [
        ("R401A", 1.06, 4555, 7772),
        ("R401A", 2.03, 6211, 10142),
        ("R404A", 1.06, 909, 2616),
        ("R404A", 2.03, 1239, 3414),
        ("R123", 1.06, 4741, 6446),
    ],
)
def test_the_oscillating_correlations(lab, heatrig, fluid, bore, level, upright):
    edit("oscillating.yaml", "r123", fluid)
    edit("oscillating.yaml", "2.2 mm", f"{bore + 1.14} mm")
    found = heatrig("model", "oscillating.yaml", "--temperature", "50 C", "--json").json
    fluxes = (found["flux_0_W_per_m2"], found["flux_90_W_per_m2"])
    # Pr enters to the power -2.8, and R401A's is an estimate.
    assert fluxes == approx((level, upright), rel=0.02 if fluid == "R401A" else 0.01)
    is_too_wide = any("critical diameter" in warning for warning in found["warnings"])
    assert is_too_wide == (fluid == "R404A" or bore > 2)


def test_the_correlations_miss_the_dry_outs_at_jpl_as_the_manual_says(lab, heatrig):
    """Cesar Diaz-Caraveo's incipient dry-outs, in jamunozlab/dryout_limits_ohps on GitHub."""
    measured = [("r123", 349.6, 79.9), ("r123", 299.6, 88), ("r123", 268.4, 100.9)]
    measured += [("r134a", 225.1, 52.65), ("r134a", 174.5, 61.78)]
    shares = []
    for fluid, watts, celsius in measured:
        (lab / "jpl.yaml").write_text(
            f"type: oscillating\nfluid: {fluid}\ntotal_length: {42 * 184} mm\n"
            "container: {material: aluminium, outer_diameter: 2 mm, wall: 0.5 mm}\n"
            "lengths: {evaporator: 76.2 mm, adiabatic: 21.05 mm, condenser: 86.75 mm}"
        )
        found = heatrig("model", "jpl.yaml", "--temperature", f"{celsius} C", "--json").json
        assert any("this pipe is outside that" in warning for warning in found["warnings"])
        shares += [found["heat_0_W"] / watts, found["heat_90_W"] / watts]
    assert (min(shares), max(shares)) == approx((0.12, 0.27), abs=0.006)


@pytest.mark.slow
def test_an_oscillating_pipe_peaks_near_55_degrees_and_only_conducts_upside_down(lab, heatrig):
    found = analysed(heatrig, "oscillating", "sweep")
    points = found["points"]
    assert max(points, key=lambda point: point["flux_W_per_m2"])["tilt_deg"] == approx(55, abs=0.1)
    assert [p["counts"] for p in points] == [p["tilt_deg"] > -1 for p in points]
    assert [p["evaporator_degC"] for p in points] == approx([57] * 8, abs=1)
    upright = points[0]
    assert upright["flux_W_per_m2"] == approx(upright["heat_W"] / (100 * math.pi * 1.06e-3 * 0.05))
    assert found["device"]["compared"] == 2


@pytest.mark.slow
def test_a_campaign_refits_the_correlation(lab, heatrig):
    """Pipes that are made to follow Ku = 0.008·X^0.1321 give those two numbers back."""
    Path("runs").mkdir()
    for bore in (1.06, 1.5, 2.03):
        specimen = Path("oscillating.yaml").read_text().replace("2.2 mm", f"{bore + 1.14} mm")
        Path(f"{bore}.yaml").write_text(specimen.replace("name: C", f"name: {bore} C"))
        model = heatrig("model", f"{bore}.yaml", "--temperature", "50 C", "--json").json
        Path(f"runs/{bore}.csv").write_text(
            f"P (W),Te (C),Tc (C)\n{model['heat_90_W'] * 0.008 / 0.0054},55,45\n"
        )
        Path(f"runs/{bore}.map.yaml").write_text(
            f"specimen: ../{bore}.yaml\nrows: points\nconstants: {{tilt: 90 deg}}\n{COLUMNS}"
        )
    result = heatrig("analyze", "runs", "--json", "--jobs", "1", "--report", "r.html")
    assert result.status == 0, result.err
    (device,) = result.json["devices"]
    (refit,) = device["refit"]
    assert (refit["a"], refit["n"]) == approx((0.008, 0.1321), rel=1e-3)
    assert (device["within_30_percent"], refit["within_30_percent"]) == (0, 1)


@pytest.mark.slow
def test_the_exchangers_results_follow_from_its_four_temperatures(lab, heatrig):
    edit("coil-loop-performance.yaml", "1 m/s, 1.5 m/s, 2 m/s, 2.5 m/s", "2 m/s")
    edit("coil-loop-performance.yaml", "15 degC, 20 degC, 25 degC, 30 degC", "15 degC")
    poor, best = analysed(heatrig, "coil-loop", "performance")["points"]
    assert best["effectiveness"] > poor["effectiveness"]
    assert best["cold_in_degC"] == approx(15, abs=0.3)
    assert abs(best["imbalance"]) < best["imbalance_u95"]
    run = rig.open_run("run.h5")
    mean = run.samples.loc[best["window_start_s"] : best["window_end_s"]].mean()
    hot_in, hot_out, cold_in, cold_out = (
        mean[f"{name}_degC"] for name in ("hot_in", "hot_out", "cold_in", "cold_out")
    )
    capacity = 101325 / (287.05 * (hot_in + 273.15)) * mean["hot_air_m_per_s"] * 0.24 * 1007
    assert best["hot_heat_W"] == approx(capacity * (hot_in - hot_out), rel=0.003)
    ends = (hot_in - cold_out, hot_out - cold_in)
    assert best["lmtd_K"] == approx((ends[0] - ends[1]) / math.log(ends[0] / ends[1]))
    assert best["effectiveness"] == approx(best["ntu"] / (1 + best["ntu"]), rel=0.02)
    assert sum("Set fill" in text for text in run.events.text) == 2


@pytest.mark.slow
def test_the_reynolds_ratio_spans_a_quarter_to_four(lab, heatrig):
    points = analysed(heatrig, "coil-loop", "correlation")["points"]
    assert [p["reynolds_ratio"] for p in points] == approx([0.25, 0.5, 1, 2, 4], rel=0.08)


@pytest.mark.slow
def test_the_onset_of_boiling_shows_as_hysteresis(lab, heatrig):
    (loop,) = analysed(heatrig, "coil-loop", "hysteresis")["hysteresis"]
    assert {pair["value"] for pair in loop["pairs"] if pair["significant"]} >= {25}
    assert not any(pair["significant"] for pair in loop["pairs"] if pair["value"] == 30)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "outcome"),
    [
        ("{kind: open, channel: te, at: 5 min}", "tripped"),
        ("{kind: frozen, channel: te, at: 1 min}", "tripped"),
        ("{kind: unplug, instrument: logger, at: 5 min, for: 1 min}", "completed"),
    ],
)
def test_a_thermostat_that_cannot_see_does_not_heat(lab, fault, outcome):
    edit("oscillating-bench.yaml", "simulation: {", f"simulation: {{faults: [{fault}], ")
    Path("p.yaml").write_text("hold: {te_held: 57 degC, power: 200 W}\nsweep: {tilt: 90 deg}")
    session = Session.from_files(*map(Path, ("oscillating-bench.yaml", "p.yaml", "r.h5")), sim=True)
    sim, seen = session.hardware.simulation, []
    sim.on_step = lambda: seen.append((sim.time, sim.circuit.power))
    assert session.run().outcome == outcome
    sim.catch_up()
    assert sim.circuit.power == 0
    assert max(power for _, power in seen) < 200 * 1.02
    assert not any(power for time, power in seen if 315 < time < 355)


@pytest.mark.slow
def test_a_thermostats_cap_never_passes_for_the_next_steps_power(lab):
    Path("p.yaml").write_text(
        "steps:\n- {hold: {te_held: 40 degC, power: 400 W}, for: 10 min}\n"
        "- {sweep: {power: 100 W}, hold: {tilt: 55 deg}}"
    )
    run = rig.run_protocol("oscillating-bench.yaml", "p.yaml", "run.h5", sim=True)
    assert run.points.power_W[0] == approx(100, rel=0.01)
    assert run.samples.power_W.loc[600:].max() < 110


def test_a_loss_from_a_calibration_run_corrects_q_with_no_calorimeter(lab, heatrig):
    channels = f"rows: points\nconstants: {{ambient: 20 degC}}\n{COLUMNS}\n"
    Path("empty.csv").write_text("P (W),Te (C),Tc (C)\n2,60,21\n4,100,22\n")
    Path("empty.map.yaml").write_text(channels + "insulation: {calibration: true}")
    assert heatrig("analyze", "empty.csv", "--json").json["loss"]["fitted_W_per_K"] == approx(0.05)
    Path("full.csv").write_text("P (W),Te (C),Tc (C)\n42,60,50\n")
    Path("full.map.yaml").write_text(channels + "insulation: {measured: 0.05 W/K}")
    (point,) = heatrig("analyze", "full.csv", "--json").json["points"]
    assert (point["heat_W"], point["resistance_K_per_W"]) == approx((40, 0.25))


@pytest.mark.slow
def test_glycol_as_the_coolant(lab):
    append("bench.yaml", "coolant: ethylene glycol 50")
    (point,) = rig.run_protocol(
        "bench.yaml", write_sweep(lab), "r.h5", sim=True
    ).points.itertuples()
    assert point.heat_W / point.coolant_flow_kg_per_s / point.coolant_rise_K == approx(
        3330, rel=0.02
    )


@pytest.mark.slow
def test_an_unsettled_point_has_its_own_gauge_readings(lab):
    Path("p.yaml").write_text(
        "hold: {power: 4500 W, hot_speed: 0.5 m/s, cold_speed: 3 m/s}\n"
        "sweep: {cold_inlet: 35 degC}\nsteady: {timeout: 5 min}"
    )
    (point,) = rig.run_protocol(
        "coil-loop-bench.yaml", "p.yaml", "r.h5", sim=True
    ).points.itertuples()
    assert point.status == "unsettled"
    assert (point.hot_speed_m_per_s, point.cold_speed_m_per_s) == approx((0.5, 3), rel=0.04)


@pytest.mark.slow
def test_a_heaters_sensor_that_the_cold_stream_cools_is_not_taken_for_reversed(lab):
    hold = "power: 4500 W, hot_speed: 1 m/s, cold_speed: 1 m/s, fill: 40 %"
    Path("p.yaml").write_text(f"hold: {{{hold}}}\nsweep: {{cold_inlet: 15 degC}}")
    run = rig.run_protocol("coil-loop-bench.yaml", "p.yaml", "r.h5", sim=True, seed=1)
    assert list(run.points.status) == ["steady"]


@pytest.mark.slow
def test_a_campaign_takes_no_other_setting_for_a_repeat(lab, heatrig):
    Path("p.yaml").write_text("hold: {power: 350 W, tilt: 55 deg}\nsweep: {te_held: [45 C, 55 C]}")
    for name in ("a.h5", "b.h5"):
        rig.run_protocol("oscillating-bench.yaml", "p.yaml", name, sim=True)
    groups = heatrig("analyze", "a.h5", "b.h5", "--json", "--jobs", "1").json["specimens"]
    assert [(g["setting"], g["runs"]) for g in groups] == [
        ("te_held_degC 45", 2),
        ("te_held_degC 55", 2),
    ]
    assert all(group["best_power_W"] < 200 for group in groups)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("coil-loop.yaml", "22 mm", "1 mm", "would touch"),
        ("coil-loop-bench.yaml", "coil-loop.yaml", "pipe-b.yaml", "only with a coil_loop"),
        ("coil-loop-bench.yaml", "feedback: cold_in, ", "", '"feedback" is missing'),
        ("coil-loop-bench.yaml", "limits:", "insulation: {measured: 1 W/K}\nlimits:", "ambient"),
        ("p.yaml", "fill: 60 %", "cold_inlet: 20 degC", "so would cold_inlet"),
    ],
)
def test_what_cannot_work_is_refused(lab, heatrig, file, old, new, cause):
    Path("p.yaml").write_text(
        "hold: {fill: 60 %}\nsearch: {from: 1 kW, to: 2 kW, resolution: 50 W}"
    )
    edit(file, old, new)
    result = heatrig("check", "coil-loop-bench.yaml", "p.yaml", "--sim")
    assert (result.status, cause in result.err) == (2, True), result.err


def test_an_exchangers_specimen_on_a_pipes_points_gives_no_q(lab, heatrig):
    files = ["pipe-b-measured.csv", "--map", "pipe-b-map.yaml", "--specimen", "coil-loop.yaml"]
    assert "no Q" in heatrig("analyze", *files).err

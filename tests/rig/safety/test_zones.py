"""Every heater is guarded alike, whichever sensors and formulas its limit rests on."""

from pathlib import Path

import pytest

import rig
from harness.support import Rehearsal, append, edit
from rig.config.bench import load_bench

DC = "driver: rigol_dp832, address: COM4, full_scale: 30 V, current_limit: 3 A"
PIPES = f"""instruments:
  logger: {{driver: keysight_34970a, address: COM3}}
  one: {{{DC}, output: 1}}
  two: {{{DC}, output: 2}}
  three: {{driver: tdk_genesys, address: COM5, full_scale: 30 V, current_limit: 3 A}}
channels:
  te: {{from: logger.101, sensor: K, role: evaporator}}
  tc: {{from: logger.102, sensor: K, role: condenser}}
  room: {{from: logger.103, sensor: K, role: ambient}}
  te_b: {{from: logger.104, sensor: K}}
  te_c: {{from: logger.105, sensor: K}}
  spare: {{from: logger.106, sensor: K}}
  p_a: {{from: one.power, role: heater_power}}
  p_b: {{from: two.power}}
  p_c: {{from: three.power}}
controls:
  power: {{actuator: one, max: 60 W}}
  power_b: {{actuator: two, feedback: p_b, max: 60 W}}
  power_c: {{actuator: three, feedback: p_c, max: 60 W}}
limits:
  - {{channel: te, above: 90 degC}}
  - {{channel: te_b, above: 90 degC}}
  - {{channel: te_c, above: 90 degC}}
"""
PLACES = "places: {te_b: evaporator of power_b, te_c: evaporator of power_c}"
DRYING = "{hold: {power: 15 W, power_b: 50 W, power_c: 15 W}, for: 40 min}"
GUARDED = Path("benches/guard-heater/bench.yaml")


def three_pipes(fault="", steps=DRYING, plant="", edits=()):
    Path("bench.yaml").write_text(f"{PIPES}simulation: {{{PLACES}, faults: [{fault}], {plant}}}")
    for old, new in edits:
        edit("bench.yaml", old, new)
    return rehearse("bench.yaml", f"steps: [{steps}]", "power_b")


def rehearse(bench, protocol, heater=""):
    """Also notes the hottest that this heater's evaporator truly gets, in °C."""
    Path("plan.yaml").write_text(protocol)
    test = Rehearsal(bench, "plan.yaml", "run.h5")
    plant, test.hottest = test.sim.heating.plants.get(heater, test.sim.plant), 0.0

    def note():
        test.hottest = max(test.hottest, plant.evaporator - 273.15)

    return test.when(note, None).run()


@pytest.mark.slow
@pytest.mark.parametrize("named", [False, True], ids=["inferred", "guarded_by"])
@pytest.mark.parametrize("at", [0, 40])
@pytest.mark.parametrize("kind", ["reversed", "frozen", "detached", "implausible", "open"])
def test_a_second_pipes_only_guard_fails_as_it_dries_out(lab, kind, at, named):
    edits = [("p_b, max: 60 W", "p_b, max: 60 W, guarded_by: te_b")] * named
    test = three_pipes(f"{{kind: {kind}, channel: te_b, at: {at} s}}", edits=edits)
    assert test.cause == ("guard_failed", "te_b")
    assert test.hottest < 105


@pytest.mark.slow
def test_a_quiet_guard_that_froze_at_one_power_is_found_at_the_next(lab):
    steps = "{hold: {power_b: 20 W}, for: 20 min}, {hold: {power_b: 55 W}, for: 20 min}"
    fault, plant = "{kind: frozen, channel: te_b, at: 19 min}", "resolution: 0.25 K"
    test = three_pipes(fault, steps, plant)
    assert test.cause == ("guard_failed", "te_b")
    assert test.hottest < 90


@pytest.mark.slow
def test_a_second_pipes_guard_fails_early_beside_a_limit_on_the_fins(lab):
    edits = [("limits:\n", "limits:\n  - {channel: spare, above: 80 degC}\n")]
    edits += [(PLACES, PLACES[:-1] + ", spare: condenser}")]
    test = three_pipes("{kind: frozen, channel: te_b, at: 30 s}", edits=edits)
    assert (test.cause, test.hottest < 110) == (("guard_failed", "te_b"), True)
    Path("run.h5").unlink()
    three_pipes("{kind: detached, channel: te_b}", edits=edits)  # which looks like a spare
    assert "te_b has a limit, but follows no heater" in " ".join(rig.open_run("run.h5").warnings)


@pytest.mark.slow
@pytest.mark.parametrize("raised_to", [61, 80])
@pytest.mark.parametrize("frozen_at", [3, 12, 28])
def test_a_held_temperature_whose_quiet_sensor_has_frozen_is_cut_off(lab, frozen_at, raised_to):
    edit(GUARDED, " follow: block,", "")
    plant = "resolution: 0.25 K, noise: 0 K, jacket_contact: 2.5 K/W"
    fault = f"{{kind: frozen, channel: shield, at: {frozen_at} min}}"
    append(GUARDED, f"simulation: {{{plant}, faults: [{fault}]}}")
    steps = [f"{{hold: {{guard: {degc} degC}}, for: 30 min}}" for degc in (60, raised_to)]
    test = rehearse(GUARDED, f"steps: [{', '.join(steps)}]", "guard")
    assert (test.cause, test.hottest < 110 + 20) == (("guard_failed", "shield"), True)


@pytest.mark.slow
@pytest.mark.parametrize(("resolution", "holds"), [(1, (95, 100)), (0.25, (99.55, 99.55))])
def test_a_thermostat_cannot_creep_up_on_a_frozen_sensor(lab, resolution, holds):
    edit(GUARDED, " follow: block,", "")
    plant = f"resolution: {resolution} K, noise: 0 K, jacket_contact: 2.5 K/W"
    append(
        GUARDED, f"simulation: {{{plant}, faults: [{{kind: frozen, channel: shield, at: 40 min}}]}}"
    )
    steps = [f"{{hold: {{guard: {degc} degC}}, for: 60 min}}" for degc in holds]
    test = rehearse(GUARDED, f"steps: [{', '.join(steps)}]", "guard")
    assert (test.cause, test.hottest < 110 + 20) == (("guard_failed", "shield"), True)


def test_a_heavy_block_that_goes_on_warming_after_its_heater_is_off_is_not_frozen(lab):
    held = "  held: {actuator: power, feedback: block, min: 25 degC, max: 99 degC}\n"
    edit(GUARDED, "  fan: {act", held + "  fan: {act")
    plant = "heater_capacity: 1500 J/K, wall_capacity: 400 J/K, heater_contact: 1.5 K/W"
    append(GUARDED, f"simulation: {{{plant}, resolution: 0.5 K, limit_factor: 6}}")
    steps = [f"{{hold: {{power: 80 W, held: {degc} degC}}, for: 25 min}}" for degc in (60, 26)]
    assert rehearse(GUARDED, f"steps: [{', '.join(steps)}]").ending.outcome == "completed"


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["reversed", "frozen"])
def test_a_lone_adiabatic_sensor_is_set_against_both_ends(lab, kind):
    edit(GUARDED, "  room:", "  middle: {from: logger.105, sensor: T, role: adiabatic}\n  room:")
    fault = f"{{kind: {kind}, channel: middle}}"
    append(GUARDED, f"simulation: {{resolution: 0.25 K, noise: 0 K, faults: [{fault}]}}")
    assert rehearse(GUARDED, "sweep: {power: 30 W}").ending.outcome == "completed"
    assert "middle" in set(rig.open_run("run.h5").events.subject)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "channel"), [("reversed", "tc1"), ("implausible", "te1"), ("frozen", "water_out")]
)
def test_a_sensor_that_is_wrong_from_the_start_stays_left_out(lab, kind, channel):
    edit("bench.yaml", "role: evaporator, above", "channel: te2, above")
    append("bench.yaml", f"simulation: {{faults: [{{kind: {kind}, channel: {channel}}}]}}")
    rehearse("bench.yaml", "sweep: {power: [30 W, 2 W, 70 W]}")
    run = rig.open_run("run.h5")
    assert list(run.events.subject[run.events.code == "left_out"]) == [channel]
    assert "recovered" not in set(run.events.kind)


@pytest.mark.parametrize("meter", ["guard_power", "second's own meter"])
def test_check_is_not_ready_while_a_heater_takes_power(lab, heatrig, meter):
    if meter != "guard_power":
        edit(GUARDED, "  guard_power: {from: second.power, accuracy: 0.5 %}\n", "")
    append(GUARDED, "simulation: {faults: [{kind: output_shorted, instrument: second}]}")
    result = heatrig("check", GUARDED, "--sim")
    assert (result.status, f"THE HEATER IS ON: {meter} reads " in result.err) == (1, True)


def test_a_temperature_that_has_no_power_to_hold_it_is_named(lab, heatrig):
    held = "  held: {actuator: power, feedback: block, min: 25 degC, max: 99 degC}\n"
    edit(GUARDED, "  fan: {act", held + "  fan: {act")
    Path("plan.yaml").write_text("steps: [{hold: {held: 40 degC}, for: 1 min}]")
    assert "held is set with no `power`" in heatrig("check", GUARDED, "plan.yaml", "--sim").err


@pytest.mark.slow
@pytest.mark.parametrize("plant", ["", "resolution: 0.25 K", "coolant_inlet: 8 degC"])
def test_sound_pipes_are_heated_in_turn_beside_a_guard_that_nothing_heats(lab, plant):
    steps = [f"{{hold: {{{name}: 25 W}}, for: 25 min}}" for name in ("power_b", "power", "power_c")]
    edits = [("limits:\n", "limits:\n  - {channel: spare, above: 80 degC}\n")]
    assert three_pipes("", ", ".join(steps), plant, edits).ending.outcome == "completed"
    assert "left_out" not in set(rig.open_run("run.h5").events.code)


def test_one_limit_on_the_hottest_of_two_pipes_that_are_heated_in_turn(lab):
    steps = [f"{{hold: {{{name}: 25 W}}, for: 25 min}}" for name in ("power_b", "power_c")]
    edits = [("  p_a:", "  hottest: {formula: 'max(te_b, te_c)'}\n  p_a:")]
    edits += [("te_b, above: 90 degC}\n  - {channel: te_c", "hottest")]
    assert three_pipes("", ", ".join(steps), "", edits).ending.outcome == "completed"


@pytest.mark.parametrize("kind", ["reversed", "frozen", "detached"])
@pytest.mark.parametrize(
    ("channels", "limit"),
    [
        ("te: {formula: 'mean(top, bottom)', role: evaporator}", "role: evaporator"),
        ("te: {formula: 'max(top, bottom)', role: evaporator}", "channel: te"),
        (
            "mid: {formula: top/2 + bottom/2}\n  te: {formula: mid, role: evaporator}",
            "channel: mid",
        ),
    ],
)
def test_a_formula_hides_none_of_its_parts(lab, channels, limit, kind):
    Path("bench.yaml").write_text(f"""instruments:
  logger: {{driver: keysight_34970a, address: COM3}}
  supply: {{{DC}}}
channels:
  top: {{from: logger.101, sensor: K}}
  bottom: {{from: logger.102, sensor: K}}
  {channels}
  tc: {{from: logger.103, sensor: K, role: condenser}}
  power: {{from: supply.power, role: heater_power}}
controls: {{power: {{actuator: supply, max: 60 W}}}}
limits: [{{{limit}, above: 120 degC}}]
simulation: {{faults: [{{kind: {kind}, channel: bottom}}]}}
""")
    test = rehearse("bench.yaml", "sweep: {power: 50 W}")
    assert (test.cause, test.hottest < 90) == (("guard_failed", "bottom"), True)


@pytest.mark.parametrize("kind", ["reversed", "frozen", "detached"])
def test_a_guard_heaters_own_sensor_is_checked(lab, kind):
    append(GUARDED, f"simulation: {{faults: [{{kind: {kind}, channel: shield}}]}}")
    test = rehearse(GUARDED, "sweep: {power: 30 W}", "guard")
    assert (test.cause, test.hottest < 110) == (("guard_failed", "shield"), True)


@pytest.mark.parametrize("kind", ["reversed", "detached"])
def test_an_evaporator_with_no_sink_to_compare_with(lab, kind):
    edit(GUARDED, "sensor: T, role: condenser", "sensor: T")
    edit(GUARDED, "sensor: T, role: ambient", "sensor: T")
    edit(GUARDED, "evaporator - ambient", "block - room")
    append(GUARDED, f"simulation: {{faults: [{{kind: {kind}, channel: block}}]}}")
    test = rehearse(GUARDED, "sweep: {power: 50 W}")
    assert (test.cause, test.hottest < 110) == (("guard_failed", "block"), True)


@pytest.mark.parametrize(
    ("edits", "meter"),
    [
        ([], "guard_power still reads 4"),
        ([("guard_power: {from: second.power", "guard_amps: {from: second.current")], "guard_amps"),
        ([("guard_power: {from: second.power", "other: {from: logger.105")], "second's own meter"),
    ],
)
def test_a_guard_heaters_output_fails_short(lab, edits, meter):
    for old, new in edits:
        edit(GUARDED, old, new)
    append(GUARDED, "simulation: {faults: [{kind: output_shorted, instrument: second, at: 5 min}]}")
    ending = rehearse(GUARDED, "sweep: {power: 20 W}").ending
    assert ending.outcome == "tripped"
    assert (ending.code, ending.problems[0].code) == ("heater_on", "heater_on")
    assert ending.problems[0].startswith(f"THE HEATER MAY STILL BE ON: for guard, {meter}")
    assert "safe" not in set(rig.open_run("run.h5").events.kind)


def test_a_heater_that_no_meter_confirms_is_named(lab):
    modbus = "generic_modbus_supply, volts_register: 8, per_count: 0.01 V, output_register: 18"
    edits = [
        ("tdk_genesys", modbus),
        ("COM5, full_scale: 30 V, current_limit: 3 A", "COM5, full_scale: 30 V"),
        ("  p_c: {from: three.power}\n", ""),
        ("feedback: p_c, max: 60 W", "max: 30 V"),
    ]
    state = three_pipes(steps="{hold: {power_c: 9 V}, for: 1 min}", edits=edits).ending.state
    assert (state.heater, state.unmetered) == (None, ["power_c"])
    assert "NO METER CONFIRMS power_c; confirmed: power (p_a reads 0.00 W)" in state.confirmation()


def test_a_shorted_output_trips_while_a_power_is_held(lab):
    fault = "{kind: output_shorted, instrument: two, at: 2 min}"
    edits = [("p_b, max: 60 W", "p_b, max: 30 W")]
    test = three_pipes(fault, "{hold: {power_b: 28 W}, for: 1 h}", edits=edits)
    assert test.cause == ("wrong_power", "power_b")
    assert test.truth[-1].time < 180


@pytest.mark.slow
def test_a_guard_heater_at_its_max_spoils_the_point_without_waiting_for_the_timeout(lab):
    edit(GUARDED, "max: 100 degC", "max: 45 degC")
    rehearse(GUARDED, "sweep: {power: [10 W, 30 W]}")
    points = rig.open_run("run.h5").points
    assert list(points.status) == ["steady", "unsettled"]
    assert "guard is at its max of 45 degC, so shield stays" in points.reason[1]
    assert points.window_end_s[1] - points.window_end_s[0] < 1800


def test_what_the_file_says_of_each_zone(lab):
    main, guard = load_bench(GUARDED).zones
    assert (main.sensors, main.meters, main.ceilings) == (("block",), ("power",), ("block",))
    assert (guard.sensors, guard.meters, guard.ceilings) == (("shield",), (), ("shield",))
    Path("bench.yaml").write_text(PIPES)
    _, second, third = load_bench(Path("bench.yaml")).zones
    assert second.candidates == third.candidates == (("te_b",), ("te_c",))


@pytest.mark.parametrize(
    ("old", "new", "status", "said"),
    [
        ("", "", 0, "which of te_b, te_c is heated by power_b or power_c"),
        (
            "te_b, above: 90 degC}\n  - {channel: te_c",
            "room",
            0,
            "nothing limits what power_b heats",
        ),
        ("p_b, max: 60 W", "p_b, max: 60 W, guarded_by: spare", 2, "{channel: spare, above"),
        (
            "p_b, max: 60 W",
            "p_b, max: 60 W, guarded_by: [p_a]",
            2,
            "not a known logged temperature",
        ),
    ],
)
def test_check_says_which_heater_lacks_a_guard(lab, heatrig, old, new, status, said):
    Path("bench.yaml").write_text(PIPES.replace(old, new))
    result = heatrig("check", "bench.yaml", "--sim")
    assert (result.status, said in " ".join(result.err.split())) == (status, True), result.err

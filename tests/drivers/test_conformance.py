"""One suite for each role: every driver is put on the example bench, and must do the job."""

import math
from pathlib import Path

import numpy as np
import pytest
import yaml
from pytest import approx

import rig
from drivers.catalog import DRIVERS
from drivers.errors import RefusedError
from harness.support import Rehearsal, write_sweep
from rig.clock import VirtualClock
from rig.config.bench import load_bench
from rig.sim.hardware import SimulatedHardware
from rig.stopping import StopRequest

pytestmark = pytest.mark.slow

DC = "current_limit: 3 A, full_scale: 25 V"
SCPI = "identity: X, set_volts: 'V {}', switch_on: O1, switch_off: O0, is_on: 'O?'"
MODBUS = "volts_register: 8, per_count: 10 mV, output_register: 18"
DECLARED_SUPPLIES = ("korad_ka3005p", "tdk_genesys", "aim_tti", "siglent_spd3303x")
# driver -> settings, and the keys of a channel that reads from it
THERMOMETERS = {
    **dict.fromkeys(
        ("keysight_34970a", "keithley_2700", "keithley_daq6510"), ("", "101, sensor: J")
    ),
    "ni_9213": ("", "ai3, sensor: T"),
    "pico_tc08": ("hertz: 60", "8, sensor: K"),
    "labjack_t7": ("wiring: differential", "ain2, sensor: T"),
    "arduino": ("columns: [millis, room]", "room, unit: degC"),
    "adam_4018": ("module: 7", "5, sensor: T"),
    "generic_scpi": ("identity: X, inputs: {t: {query: 'T?', field: 2}}", "t, unit: degF"),
    "generic_modbus": (
        "inputs: {t: {register: 4, type: int32, low_word_first: true, "
        "factor: 0.001, no_reading: [-1]}}",
        "t, unit: K",
    ),
}
WATTMETERS = ("yokogawa_wt310", "gwinstek_gpm8213", "eastron_sdm120", "pzem_004t")
FLOW_METERS = {"alicat": "flow, unit: L/min", "mettler_sics": "flow"}
SUPPLIES = {
    "grbl_variac": "full_scale: 60 V, travel: 300 deg",
    "ni_variac": "full_scale: 60 V, slew_time: 6 s",
    "chroma_61600": "full_scale: 220 V, current_limit: 1 A",
    **dict.fromkeys(("rigol_dp832", "keysight_e36312a", "keysight_n6700"), DC),
    **dict.fromkeys(DECLARED_SUPPLIES, DC),
    "generic_scpi_supply": f"full_scale: 30 V, {SCPI}",
    "generic_modbus_supply": f"full_scale: 50 V, {MODBUS}",
}
MOUNTED = "level_at: 50 deg, reversed: true"
STAGES = {
    "zaber": f"microstep: 0.001 deg, {MOUNTED}",
    **dict.fromkeys(("newport_esp301", "newport_smc100"), MOUNTED),
    "grbl_stage": f"travel: 120 deg, {MOUNTED}",
    "generic_scpi_stage": "identity: X, move: 'GO {}', position: 'AT?', stop: HALT, home: HOME, "
    + MOUNTED,
}
BATHS = {
    **dict.fromkeys(("julabo", "lauda", "huber"), ""),
    "generic_scpi_bath": "identity: X, set_temperature: 'S {}', temperature: 'T?', start: GO",
}


def test_no_driver_is_left_out():
    tried = {
        DRIVERS[n] for n in (*THERMOMETERS, *WATTMETERS, *FLOW_METERS, *SUPPLIES, *STAGES, *BATHS)
    }
    assert tried == set(DRIVERS.values()) - {DRIVERS["manual"]}
    assert all(driver.checked_against for driver in DRIVERS.values())


def install(name, driver, settings="", faults=(), **sections):
    """Puts the driver on the bench as `name`. Further sections are given as YAML entries."""
    bench = yaml.safe_load(Path("bench.yaml").read_text(encoding="utf-8"))
    bench["instruments"][name] = yaml.safe_load(f"{{driver: {driver}, address: X, {settings}}}")
    for section, entries in sections.items():
        bench[section] |= yaml.safe_load(f"{{{entries}}}")
    bench["simulation"] = {"sensor_errors": False, "faults": [yaml.safe_load(f) for f in faults]}
    Path("bench.yaml").write_text(yaml.safe_dump(bench), encoding="utf-8")


def upsets(name):
    """A supply is reset while its pipe cools after the garbage. With its output on, that trips."""
    kinds = ("garbage", "reset", "late", "unplug")
    always = [f"{{kind: pieces, instrument: {name}, at: 0 s}}"]
    doubled = [f"{{kind: twice, instrument: {name}, at: 450 s, for: 3 s}}"]
    return (
        always
        + doubled
        + [
            f"{{kind: {k}, instrument: {name}, at: {100 * n} s, for: 6 s}}"
            for n, k in enumerate(kinds, 1)
        ]
    )


def rehearse(lab, **sweep):
    test = Rehearsal("bench.yaml", write_sweep(lab, **sweep), "run.h5").run()
    assert test.ending.outcome == "completed", test.ending.reason
    assert (test.ending.problems, test.heater_is_off) == ([], True)
    run = rig.open_run("run.h5")
    assert set(run.points.status) == {"steady"}
    assert "gap" in set(run.events.kind)
    return test, run


def connected(name):
    hardware = SimulatedHardware(load_bench(Path("bench.yaml")), VirtualClock(), 0)
    assert hardware.connect(StopRequest()) == {}
    return hardware.stations[name].driver


@pytest.mark.parametrize("driver", THERMOMETERS)
def test_thermometer(lab, driver):
    settings, source = THERMOMETERS[driver]
    faults = [*upsets("new"), "{kind: open, channel: room, at: 500 s, for: 20 s}"]
    install(
        "new", driver, settings, faults, channels=f"room: {{from: new.{source}, role: ambient}}"
    )
    room = rehearse(lab)[1].samples.room_degC
    assert room.dropna().to_numpy() == approx(24, abs=0.15)
    assert room.loc[502:516].isna().all()
    assert room.loc[540:].notna().all()


@pytest.mark.parametrize("driver", WATTMETERS)
def test_wattmeter(lab, driver):
    install("wattmeter", driver, faults=upsets("wattmeter"))
    test, run = rehearse(lab)
    assert max(t.power for t in test.truth) < 20.15
    assert run.points.power_W[0] == approx(test.truth[-20].power, abs=0.1)


@pytest.mark.parametrize("driver", ["eastron_sdm120", "pzem_004t"])
def test_a_meter_that_is_silent_behind_the_variac_is_not_zero_watts(lab, driver):
    install("wattmeter", driver)
    text = (
        Path("bench.yaml").read_text().replace("sensor_errors: false", "meter_behind_variac: true")
    )
    Path("bench.yaml").write_text(text)
    test = Rehearsal("bench.yaml", write_sweep(lab), "run.h5").run()
    assert "no reply" in test.ending.reason
    assert not any(t.power for t in test.truth)


@pytest.mark.parametrize("driver", FLOW_METERS)
def test_flow_meter(lab, driver):
    flow = f"flow: {{from: new.{FLOW_METERS[driver]}, role: coolant_flow}}"
    install("new", driver, faults=upsets("new"), channels=flow)
    assert rehearse(lab)[1].points.coolant_flow_kg_per_s[0] == approx(0.003, rel=0.003)


@pytest.mark.parametrize("driver", SUPPLIES)
def test_supply(lab, driver):
    install("variac", driver, SUPPLIES[driver], upsets("variac"))
    test, run = rehearse(lab, power="[30 W, 10 W]")
    assert max(t.power for t in test.truth) < 30.15
    assert list(run.points.power_W) == approx([30, 10], rel=0.005)
    for level in (-0.1, 1.1, math.nan):
        with pytest.raises(RefusedError):
            connected("variac").move_to(level)


@pytest.mark.parametrize(
    "driver",
    ["chroma_61600", "rigol_dp832", "keysight_e36312a", "keysight_n6700", *DECLARED_SUPPLIES],
)
def test_a_supply_as_its_own_wattmeter(lab, driver):
    power = "power: {from: variac.power, role: heater_power}"
    # After a longer break, nothing could show who had switched it off, and that trips.
    brief = [fault for fault in upsets("variac") if "late" not in fault]
    install("variac", driver, SUPPLIES[driver], brief, channels=power)
    assert rehearse(lab)[0].truth[-20].power == approx(20, rel=0.005)


def test_the_n6700s_watchdog_cuts_the_heater_while_the_pc_sleeps(lab):
    install("variac", "keysight_n6700", DC, ["{kind: sleep, at: 200 s, for: 5 min}"])
    test, _ = rehearse(lab)
    assert not any(t.power for t in test.truth if 213 < t.time < 500)


def test_a_full_scale_that_the_supply_cannot_give_is_found_before_heating(lab):
    install("variac", "rigol_dp832", "full_scale: 60 V, current_limit: 3 A")
    test = Rehearsal("bench.yaml", write_sweep(lab), "run.h5").run()
    assert ("at most 32 V" in test.ending.reason, any(t.power for t in test.truth)) == (True, False)


@pytest.mark.parametrize("driver", STAGES)
def test_stage(lab, driver):
    tilt = "tilt: {actuator: stage, min: -30 deg, max: 45 deg, approach: 2 deg}"
    install("stage", driver, STAGES[driver], upsets("stage"), controls=tilt)
    test, run = rehearse(lab, tilt="[-10 deg, 30 deg]", power="[10 W]")
    tilts = np.degrees([t.tilt for t in test.truth])
    for point in run.points.itertuples():
        assert tilts[int(point.window_end_s)] == approx(point.set_tilt_deg, abs=0.01)
    assert tilts[int(run.points.window_end_s[0]) :].max() == approx(32, abs=0.01)  # from above
    stage = connected("stage")
    stage.prepare()
    with pytest.raises(RefusedError, match="outside its travel"):
        stage.move_to(10.0)


@pytest.mark.parametrize("driver", BATHS)
def test_bath(lab, driver):
    control = "coolant_temperature: {actuator: bath, min: 5 degC, max: 200 degC}"
    install("bath", driver, BATHS[driver], upsets("bath"), controls=control)
    test, run = rehearse(lab, more="  coolant_temperature: [15 degC, 35 degC]")
    ends = run.samples.water_in_degC.loc[run.points.window_end_s]
    assert list(ends) == approx([15, 35], abs=0.1)
    assert test.sim.emulators["bath"]._is_running
    with pytest.raises(RefusedError):
        connected("bath").move_to(273.15 + (190 if driver in ("julabo", "lauda") else 401))


def test_a_coarse_stage_whose_one_reply_says_two_things(lab):
    stage = """identity: X, stop: S, home: H, move: {command: 'G{0}', factor: 0.225},
        position: {query: Q, reply: 'at {} *', factor: 0.225}"""
    for more in ("", ", is_moving: {query: Q, reply: '* moving {}'}"):
        install("stage", "generic_scpi_stage", stage + more, upsets("stage")[:3])
        assert rehearse(lab, tilt="[10 deg]")[1].points.tilt_deg[0] == approx(10, abs=0.11)
        Path("run.h5").unlink()

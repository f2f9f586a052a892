"""Off needs no answer, and a stop from outside is final: for every heater's supply."""

import pytest

import rig
from drivers.emulators.grbl import GrblEmulator
from harness.heaters import GRBL_STAGE, SUPPLIES, fit
from harness.support import Rehearsal, append, edit, write_sweep
from rig.safety.safe_state import make_safe


def bench_with(lab, supply, *faults, stage=""):
    fit(lab / "bench.yaml", supply, stage)
    append("bench.yaml", f"simulation: {{faults: [{', '.join(f'{{{f}}}' for f in faults)}]}}")
    return Rehearsal("bench.yaml", write_sweep(lab, tilt="[10 deg]"), "run.h5")


def last_heated(test):
    return max(t.time for t in test.truth if t.power)


@pytest.fixture
def told(monkeypatch):
    messages = []
    monkeypatch.setattr(
        "rig.people.notifying.Notifier.send", lambda _, *message: messages.append(message)
    )
    return messages


@pytest.fixture
def no_restart_on_opening(monkeypatch):
    monkeypatch.setattr(GrblEmulator, "connect", lambda _: None)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["mute", "babble"])
@pytest.mark.parametrize("supply", SUPPLIES)
def test_a_supply_whose_replies_are_lost_is_switched_off(lab, supply, kind, no_restart_on_opening):
    test = bench_with(lab, supply, f"kind: {kind}, instrument: variac, at: 200 s")
    test.at(260, lambda: test.session.stop.make("test")).run()
    assert 199 <= last_heated(test) < 207
    assert "the wattmeter reads 0.00 W" in test.ending.problems[0]


@pytest.mark.parametrize("supply", SUPPLIES)
def test_a_new_process_switches_off_a_supply_that_it_has_never_heard(lab, supply):
    test = bench_with(lab, supply)
    hardware, emulator = test.session.hardware, test.sim.emulators["variac"]
    driver = hardware.stations["variac"].driver
    driver.link.open()
    driver.identify()
    driver.prepare()
    driver.switch_on()
    test.sim.cables["variac"].troubles = lambda: {"mute"}
    emulator.connect = lambda: None
    assert emulator.is_on_at(hardware.clock.now() + 5)
    assert "MAY STILL BE ON" in make_safe(hardware, 0.0).account()[-1]
    assert not emulator.is_on_at(hardware.clock.now())


@pytest.mark.slow
@pytest.mark.parametrize("supply", SUPPLIES)
def test_a_switch_off_from_outside_is_a_trip(lab, supply):
    test = bench_with(lab, supply, "kind: switched_off, instrument: variac, at: 200 s").run()
    assert (test.ending.outcome, last_heated(test) <= 200) == ("tripped", True)
    assert test.cause == ("switched_off", "variac")


def test_a_variac_on_hold_cannot_identify_itself_and_is_switched_off(lab, no_restart_on_opening):
    test = bench_with(lab, "grbl_variac", "kind: garbage, instrument: variac, at: 200 s, for: 3 s")
    test.at(199, lambda: test.sim.emulators["variac"].receive(b"!"))
    test.at(215, lambda: test.session.stop.make("test")).run()
    assert not any(t.power for t in test.truth if 204 < t.time < 208)


def test_a_heater_that_is_switched_off_by_hand_while_out_of_reach_stays_off(lab, told):
    away = "kind: silence, instrument: variac, at: 200 s, for: 2 min"
    test = bench_with(lab, "rigol_dp832", away, "kind: switched_off, instrument: variac, at: 260 s")
    heard_by = []
    test.when(lambda: told, lambda: heard_by.append(test.sim.time)).run()
    assert (told[0][0], "THE HEATER IS ON" in told[0][1], heard_by[0] < 210) == (
        "alarm",
        True,
        True,
    )
    assert (test.ending.outcome, last_heated(test) <= 260) == ("tripped", True)


@pytest.mark.parametrize("supply", ["rigol_dp832", "generic_modbus_supply", "generic_scpi_supply"])
def test_so_it_does_when_no_wattmeter_could_see_it_go_off(lab, supply):
    away = [f"kind: unplug, instrument: {n}, at: 200 s, for: 90 s" for n in ("variac", "wattmeter")]
    test = bench_with(lab, supply, *away, "kind: switched_off, instrument: variac, at: 250 s").run()
    assert (test.ending.outcome, last_heated(test) <= 250) == ("tripped", True)


def test_so_it_does_when_the_pc_slept_through_it(lab):
    away, key = "kind: unplug, at: 200 s, for: 5 min", "kind: switched_off, at: 300 s"
    faults = [f"{fault}, instrument: variac" for fault in (away, key)]
    test = bench_with(lab, "chroma_61600", *faults, "kind: sleep, at: 203 s, for: 6 min").run()
    assert (test.ending.outcome, last_heated(test) <= 300) == ("tripped", True)


def test_like_boards_are_both_switched_off_when_no_wattmeter_can_tell(lab, no_restart_on_opening):
    test = bench_with(lab, "grbl_variac", "kind: unplug, instrument: wattmeter", stage=GRBL_STAGE)
    hardware, board = test.session.hardware, test.sim.emulators["variac"]
    hardware.clock.sleep(5)
    board.receive(b"M8\n")
    test.sim._swap("variac", "stage")
    assert board.is_on_at(hardware.clock.now())
    make_safe(hardware, 0.0)
    assert not board.is_on_at(hardware.clock.now())


@pytest.mark.slow
def test_a_slow_knob_is_waited_for(lab):
    fit(lab / "bench.yaml", "ni_variac")
    edit("bench.yaml", "contactor: Dev1/port0/line0", "slew_time: 60 s")
    test = Rehearsal("bench.yaml", write_sweep(lab, power="[35 W]"), "run.h5").run()
    assert (test.ending.problems, test.heater_is_off) == ([], True)


def test_an_n6700_that_comes_back_without_its_pump_does_not_heat(lab):
    away = "kind: unplug, instrument: variac, at: 200 s, for: 4 s"
    test = bench_with(lab, "keysight_n6700", away, "kind: reset, instrument: variac, at: 202 s")
    test.sim.emulators["variac"].others_on = {2}
    test.run()
    assert ("output 2" in test.ending.reason, last_heated(test) < 205) == (True, True)


@pytest.mark.slow
def test_an_alarm_is_raised_when_the_supply_is_the_wattmeter_and_called_off(lab, told):
    edit("bench.yaml", "from: wattmeter.power", "from: variac.power")
    test = bench_with(lab, "rigol_dp832", "kind: unplug, instrument: variac, at: 200 s, for: 1 min")
    assert test.run().ending.outcome == "completed"
    alarms = [text for event, text in told if event == "alarm"]
    assert ("MAY STILL BE ON" in alarms[0], "answers again" in alarms[1]) == (True, True)


@pytest.mark.parametrize("settings", ["differ", "are the same"])
def test_like_boards_that_swap_ports_move_nothing(lab, no_restart_on_opening, settings):
    swap = "kind: swap, instrument: variac, with: stage, at: 200 s"
    test = bench_with(lab, "grbl_variac", swap, stage=GRBL_STAGE)
    if settings == "are the same":
        test.sim.emulators["variac"]._settings |= {"1": "255", "22": "1"}
    test.run()
    assert (test.ending.outcome, test.heater_is_off, last_heated(test) < 230) == (
        "tripped",
        True,
        True,
    )
    assert "/dev/serial/by-id" in test.ending.reason
    assert len({t.tilt for t in test.truth if t.time > 190}) == 1
    warned = "nothing tells variac from stage" in " ".join(rig.open_run("run.h5").warnings)
    assert warned == (settings == "are the same")


@pytest.mark.parametrize("other", ["logger", "stage"])
@pytest.mark.parametrize("supply", ["rigol_dp832", "generic_modbus_supply"])
def test_a_supply_is_found_on_another_instruments_port(lab, supply, other):
    swap = f"kind: swap, instrument: variac, with: {other}, at: 200 s"
    test = bench_with(lab, supply, swap, stage=GRBL_STAGE).run()
    assert (test.heater_is_off, last_heated(test) < 240) == (True, True)
    assert test.cause == ("ports_swapped", "variac")


@pytest.mark.parametrize("has_pump", [True, False])
def test_an_n6700_never_heats_with_another_output_latched_off(lab, has_pump):
    test = bench_with(lab, "keysight_n6700", "kind: sleep, at: 200 s, for: 1 min")
    supply = test.sim.emulators["variac"]
    supply.others_on = {2} if has_pump else set()
    test.run()
    assert test.ending.outcome == ("tripped" if has_pump else "completed")
    assert ("output 2" in test.ending.reason, last_heated(test) < 212) == (has_pump, has_pump)


def test_an_n6700s_watchdog_is_disarmed_by_a_process_that_did_not_arm_it(lab):
    test = bench_with(lab, "keysight_n6700")
    supply = test.sim.emulators["variac"]
    supply.receive(b"OUTP:PROT:WDOG:DEL 10\nOUTP:PROT:WDOG ON\n")
    make_safe(test.session.hardware, 0.0)
    test.session.hardware.clock.sleep(60)
    supply.receive(b"*IDN?\n")
    assert supply.latched == set()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "last"),
    [("flow_loss", "The heater is off"), ("heater_stuck", "THE HEATER MAY STILL")],
)
def test_the_last_lines_say_what_is_on_and_what_is_off(lab, heatrig, fault, last):
    append("bench-ni.yaml", f"simulation: {{faults: [{{kind: {fault}, at: 200 s}}]}}")
    lines = heatrig(
        "run", "bench-ni.yaml", write_sweep(lab), "--sim", "--out", "a.h5"
    ).err.splitlines()
    assert lines[-1].startswith(last)
    assert lines[-2].startswith("Still on:")
    assert "bath, which runs on" in lines[-2]


@pytest.mark.parametrize(
    ("source", "named"), [(None, "the wattmeter"), ("variac.power", "the supply's own meter")]
)
def test_the_meter_that_confirms_the_switch_off_is_called_what_it_is(lab, source, named):
    test = bench_with(lab, "rigol_dp832")
    if source:
        text = (lab / "bench.yaml").read_text(encoding="utf-8").replace("wattmeter.power", source)
        lines = [line for line in text.splitlines() if "wattmeter" not in line]
        (lab / "bench.yaml").write_text("\n".join(lines), encoding="utf-8")
        test = Rehearsal(lab / "bench.yaml", lab / "sweep.yaml", lab / "own.h5")
    test.at(100, lambda: test.session.stop.make("test")).run()
    assert test.ending.state.confirmation().endswith(f"and {named} reads 0.00 W")

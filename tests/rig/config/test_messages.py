"""Every slip in a file is told at once, and no way out leads back to the same message."""

from pathlib import Path

import h5py
import pytest

import rig
from harness.support import ROOT, append, edit, line_of, write_sweep, write_two_heaters

STORED = ROOT / "tests" / "stored" / "format-1.h5"
SLIPS = [
    ("bench.yaml", "sample_interval", "sampleinterval"),
    ("bench.yaml", "full_scale: 60 V", "full_scale: 60,"),
    ("bench.yaml", "logger.102, sensor: K", "logger.102, sensor: KK"),
    ("bench.yaml", "position: 245 mm", "position: 245,"),
    ("bench.yaml", "role: ambient", "rol: ambient"),
    ("bench.yaml", "min: -90 deg", "min: -90 W"),
    ("bench.yaml", "above: 120 degC", "above: 120 W"),
    ("pipe-b.yaml", "wall: 0.8 mm", "wall: 0.8}"),
    ("pipe-b.yaml", "layers: 3", "layers: x"),
]


def places(result):
    assert result.status == 2
    return [line.partition(": ")[0] for line in result.err.splitlines()]


@pytest.mark.parametrize("slips", [SLIPS, *([slip] for slip in SLIPS)])
def test_each_mistake_has_one_line_and_nothing_that_follows_from_it(lab, heatrig, slips):
    expected = [f"{file}:{line_of(file, old)}" for file, old, _ in slips]
    for file, old, new in slips:
        edit(file, old, new.rstrip(",}"))
    assert places(heatrig("check", "bench.yaml", "--sim")) == expected


def test_an_instrument_at_fault_does_not_bring_its_channels_with_it(lab, heatrig):
    edit("bench.yaml", "keysight_34970a", "keysight")
    assert places(heatrig("check", "bench.yaml", "--sim")) == [
        f"bench.yaml:{line_of('bench.yaml', 'keysight')}"
    ]


def test_a_misspelt_actuator_does_not_make_its_instrument_look_unused(lab, heatrig):
    edit("bench.yaml", "actuator: stage", "actuator: table")
    assert len(places(heatrig("check", "bench.yaml", "--sim"))) == 1


def test_a_heater_that_is_regulated_on_the_sum_of_two_is_warned_of(lab, heatrig):
    write_two_heaters(lab)
    assert "counts p2" not in heatrig("check", "bench.yaml", "--sim").err
    edit("bench.yaml", "feedback: p1, ", "")
    assert (
        "power is regulated on total, which counts p2"
        in heatrig("check", "bench.yaml", "--sim").err
    )


def test_a_protocols_mistakes(lab, heatrig):
    write_sweep(lab, "[500 W]", "[5]", "avrage: 2 min\nsteady: {tolerance: x}")
    result = heatrig("check", "bench.yaml", "sweep.yaml", "--sim")
    assert places(result) == [f"sweep.yaml:{line}" for line in (2, 3, 4, 5)]


@pytest.mark.slow
def test_a_flood_of_mistakes_is_cut_short(lab, heatrig):
    edit(
        "bench.yaml", "  te1:", "".join(f"  c{n}: {{value: {n}}}\n" for n in range(300)) + "  te1:"
    )
    lines = heatrig("check", "bench.yaml", "--sim").err.splitlines()
    assert (len(lines), "There are more" in lines[-1]) == (21, True)


def test_an_unknown_type_of_specimen_has_its_place(lab, heatrig):
    edit("pipe-b.yaml", "type: heat_pipe", "type: vapour_chamber")
    assert places(heatrig("check", "bench.yaml", "--sim")) == ["pipe-b.yaml:4"]


BY_HAND = """instruments:
  logger: {driver: keysight_34970a, address: COM3}
  you: {driver: manual}
channels:
  te: {from: logger.101, sensor: T, role: evaporator}
  tc: {from: logger.102, sensor: T, role: condenser}
  v: {from: you.volts, unit: V}
  i: {from: you.amps, unit: A}
  watts: {volts: v, amperes: i, role: heater_power}
controls:
  power: {actuator: you, max: 30 W}
limits:
  - {role: evaporator, above: 100 degC}
"""


@pytest.fixture
def by_hand(lab):
    Path("bench.yaml").write_text(BY_HAND)
    Path("sweep.yaml").write_text("sweep: {power: [10 W, 20 W]}")


def test_the_way_out_of_an_evaporator_read_by_hand_works(by_hand, heatrig):
    edit("bench.yaml", "logger.101, sensor: T", "you.te")
    assert "bench.yaml:4: channels: te is typed in" in heatrig("check", "bench.yaml", "--sim").err
    edit("bench.yaml", "  tc:", "  block: {from: logger.101, sensor: T, role: heater}\n  tc:")
    assert "add `- {role: heater, above" in heatrig("check", "bench.yaml", "--sim").err
    append("bench.yaml", "  - {role: heater, above: 120 degC}")
    assert heatrig("check", "bench.yaml", "--sim").status == 0


@pytest.mark.slow
def test_a_power_from_typed_volts_and_amperes_is_measured(by_hand):
    points = rig.run_protocol("bench.yaml", "sweep.yaml", "run.h5", sim=True).points
    assert list(points.status) == ["steady"] * 2
    assert list(points.power_W) == pytest.approx([10, 20], rel=0.05)


def test_a_supply_is_not_regulated_on_a_typed_power(by_hand, heatrig):
    supply = "{driver: korad_ka3005p, address: COM4, full_scale: 20 V, current_limit: 2 A}"
    edit("bench.yaml", "  you:", f"  supply: {supply}\n  you:")
    edit("bench.yaml", "actuator: you", "actuator: supply")
    assert "controls.power: cannot be regulated on i" in heatrig("check", "bench.yaml", "--sim").err


def test_a_trip_does_not_read_as_the_limit_itself(lab):
    from rig.config.bench import load_bench
    from rig.safety.interlocks import _breach

    limit = load_bench(Path("bench.yaml")).limits[0]
    assert _breach(limit, 393.15 + 0.02) == "te1 is 120.02 degC, above 120 degC"
    assert _breach(limit, 393.15 + 1e-7) == "te1 is only just above 120 degC"


def test_two_runs_are_not_one(lab):
    with pytest.raises(rig.InputError, match=r"is a whole run.*open_campaign"):
        rig.open_run(STORED, STORED)


@pytest.mark.parametrize(("given", "cause"), [(".", "is a folder"), ("zero.yaml", "is not a heat")])
def test_what_is_no_run_is_not_called_damaged(lab, heatrig, given, cause):
    result = heatrig("check", "bench.yaml", "angle-sweep.yaml", "--sim", "--learn-from", given)
    assert (result.status, cause in result.err) == (2, True)


def test_a_run_that_h5py_has_open_is_not_called_damaged(lab):
    Path("a.h5").write_bytes(STORED.read_bytes())
    with h5py.File("a.h5"), pytest.raises(rig.InputError, match="is open elsewhere"):
        rig.open_run("a.h5")


def test_a_warning_is_given_once(lab):
    from analysis.results.whole_run import analyze
    from analysis.run import Event
    from rig.storage import runfile

    run = runfile.load(STORED)
    run.events += [Event(time, "warning", "the watchdog died") for time in (1.0, 2.0)]
    assert analyze(run, None).warnings.count("the watchdog died") == 1

from pathlib import Path

import pytest
from pytest import approx

from harness.support import edit, line_of
from rig.config.bench import load_bench
from rig.config.specimen import load_specimen

BENCH, PIPE, SWEEP = "bench.yaml", "pipe-b.yaml", "angle-sweep.yaml"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "remedy"),
    [
        (BENCH, "sample_interval", "sample_intervall", 'did you mean "sample_interval"'),
        (BENCH, "103, sensor: K", "103, sensor: KK", "use one of B, E, J, K, N, R, S, T"),
        (BENCH, "103, sensor: K", "103 ", "add a `sensor`"),
        (BENCH, "logger.102", "Logger.101", "te1 reads"),
        (BENCH, "logger.102", "loger.102", 'did you mean "logger"'),
        (BENCH, "logger.102", "logger.12;*RST", "like 101"),
        (BENCH, "te2: {", "TE1: {", "given twice"),
        (BENCH, "role: adiabatic", "role: adiabtic", 'did you mean "adiabatic"'),
        (BENCH, "position: 45 mm", "position: 44", 'like "44 mm"'),
        (BENCH, "accuracy: 0.5 K", "accuracy: 0,5 K", "decimals with a point"),
        (BENCH, "accuracy: 1 %", "accuracy: 1 K", "use one of g/s"),
        (BENCH, "driver: zaber", "driver: zabre", 'did you mean "zaber"'),
        (BENCH, "full_scale: 60 V", "full_scale: 60 W", "is a unit of power"),
        (BENCH, "COM5, full_scale: 60 V,", "COM7,", '"full_scale" is missing'),
        (BENCH, "address: COM6", "address: com5", "variac has this address"),
        (BENCH, "above: 120 degC", "above: 121", "has no unit"),
        (BENCH, "max: 100 W", "max: -5 W", "min must be below max"),
        (BENCH, "specimen: pipe-b.yaml", "specimen: pipe-c.yaml", "there is no file"),
        (BENCH, "  room:", "\troom:", "replace the tab"),
        (BENCH, "2.5 kPa}", "2.6 kPa", "missing comma, bracket"),
        (PIPE, "layers: 3", "layers: 30", "thinner wick"),
        (PIPE, "wall: 0.8 mm", "wall: 0.8 cm", "leaves no bore"),
        (PIPE, "0.066 mm", "0.66 mm", "do not fit this mesh"),
        (PIPE, "fluid: water", "fluid: watre", 'did you mean "water"'),
        (PIPE, "material: brass", "material: bras", 'did you mean "brass"'),
        (PIPE, "layers: 3", "layers: 2.5", "whole number"),
        (SWEEP, "to: 50 W", "to: 150 W", "0 W to 100 W"),
        (SWEEP, "45 deg", "145 deg", "-90 deg to 90 deg"),
        (SWEEP, "  tilt:", "  tillt:", 'did you mean "tilt"'),
        (SWEEP, "step: 10 W", "step: 0 W", "larger step"),
        (SWEEP, "tolerance:", "tolerence:", 'did you mean "tolerance"'),
        (SWEEP, "average: 2 min", "average: 2 m", "use one of s, min, h"),
        (SWEEP, "tolerance: 0.2 K", "rule: slope, window: 5 min", 'needs "slope"'),
        (BENCH, "above: 120 degC", "above: 120 degC, rate: 3 K", "30 K/min"),
    ],
)
def test_bad_input_gets_file_line_and_remedy(lab, heatrig, file, old, new, remedy):
    edit(file, old, new)
    result = heatrig("run", BENCH, SWEEP, "--sim", "--out", "run.h5")
    assert result.status == 2
    assert result.err.startswith(f"{file}:{line_of(file, new)}: ")
    assert remedy in result.err
    assert result.err.count("\n") == 1
    assert not list(lab.glob("run.h5*"))


def test_a_heater_with_no_temperature_limit_is_refused(lab, heatrig):
    edit(BENCH, "  - {role: evaporator, above: 120 degC}\n", "")
    result = heatrig("check", BENCH, "--sim")
    assert (result.status, "nothing limits" in result.err) == (2, True)


BOMB = "a: &a [x, x]\n" + "".join(
    f"{b}: &{b} [{', '.join([f'*{a}'] * 9)}]\n"
    for a, b in zip("abcdefghij", "bcdefghijk", strict=True)
)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        pytest.param(BOMB, "aliases", id="alias bomb"),
        pytest.param("a: &a [*a]", "levels", id="loop"),
        pytest.param("a: " + "[" * 100_000, "levels", id="deep"),
        pytest.param("# x\n" * 300_000, "larger than 1 MB", id="large"),
        ("", "holds no keys"),
        ("a: \x01", "control character"),
    ],
)
def test_input_past_a_limit_is_refused(lab, heatrig, text, cause):
    Path(BENCH).write_text(text)
    result = heatrig("check", BENCH, "--sim")
    assert result.status == 2
    assert cause in result.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_as_windows_saves_them(lab, encoding):
    text = Path(BENCH).read_text(encoding="utf-8").replace("120 degC", "120 °C")
    Path(BENCH).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_bench(Path(BENCH)).limits[0].threshold == approx(393.15)


def test_letter_case_does_not_matter(lab):
    clean = load_specimen(Path(PIPE))
    edit(PIPE, "fluid: water", "Fluid: WATER")
    edit(PIPE, "outer_diameter", "Outer Diameter")
    assert load_specimen(Path(PIPE)) == clean


@pytest.mark.parametrize(
    ("calibration", "celsius"),
    [
        ("{offset: -0.9 F, date: 2025-03-31}", 49.5),
        ("{polynomial: [0.1, 1.01, 1e-4], unit: degC, date: 31.03.2025}", 50.85),
        ("{table: [[100 C, 101 C], [0 C, 0.2 C]], date: 31 March 2025}", 50.6),
    ],
)
def test_calibrations(lab, calibration, celsius):
    edit(BENCH, "position: 20 mm", f"position: 20 mm, calibration: {calibration}")
    channel = load_bench(Path(BENCH)).channels["te1"]
    assert channel.calibration(323.15) == approx(celsius + 273.15)
    assert str(channel.channel.calibration.date) == "2025-03-31"


def test_an_ambiguous_date_is_not_guessed(lab, heatrig):
    edit(BENCH, "position: 20 mm", "calibration: {offset: 1 K, date: 01/02/2025}")
    assert "2025-01-02 or 2025-02-01" in heatrig("check", BENCH, "--sim").err


def test_an_orifice_meter_from_volts_to_flow(lab):
    flow = load_bench(Path(BENCH)).channels["flow"]
    read = [flow.orifice(flow.scale(volts)) for volts in (2.0, 5.0, 0.99, 0.0)]
    assert read == approx([0.003, 0.006, 0.0, float("nan")], nan_ok=True)


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("role: coolant_out", "role: coolant_in", "no channel is coolant_out"),
        ("120 degC", "1200 degC", "could burst"),
        ("120 degC", "120 degC, for: 10 min", "grace time"),
        ("position: 20 mm", "position: 20 cm", "outside the specimen's evaporator"),
    ],
)
def test_check_gives_warnings(lab, heatrig, old, new, warning):
    assert heatrig("check", BENCH, "--sim").err == ""
    edit(BENCH, old, new)
    assert warning in heatrig("check", BENCH, "--sim").err

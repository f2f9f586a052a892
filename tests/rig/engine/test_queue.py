"""Several protocols, for each of several pipes."""

import subprocess
from pathlib import Path

import pytest

import rig
from harness.emulation import emulated, eventually
from harness.support import append, edit

QUICK = "hold: {tilt: 0 deg}\nsteady: {rule: dwell, time: 1 min}\naverage: 20 s\n"
QUEUE = ("run", "bench.yaml", "a.yaml", "b.yaml", "--out", "lot", "--sim")


@pytest.fixture
def protocols(lab):
    Path("a.yaml").write_text(f"{QUICK}sweep: {{power: 10 W}}\naccept: {{of: heat, max: 50 W}}")
    Path("b.yaml").write_text(f"{QUICK}sweep: {{power: 20 W}}")


def runs():
    return {path.name: path.read_bytes() for path in sorted(Path("lot").glob("*.h5"))}


def test_each_protocol_is_run_for_each_row_of_a_table_as_people_save_it(protocols, heatrig):
    table = (
        "Lot 7\r\n\r\nSerial;Specimen;Fill (g);Prüfer\r\n007;pipe-a.yaml;1,5;Jörg\r\n8;;;\r\n;;;"
    )
    Path("pipes.csv").write_bytes(table.encode("utf-16"))
    result = heatrig(*QUEUE, "--each", "pipes.csv", "--tag", "lot=7")
    assert (result.status, "The yield is 100 %" in result.out) == (0, True), result.err
    assert list(runs()) == ["007-1-a.h5", "007-2-b.h5", "8-1-a.h5", "8-2-b.h5"]
    run = rig.open_run("lot/007-2-b.h5")
    assert run.tags == {"lot": 7, "serial": "007", "fill": "1,5 g", "prüfer": "Jörg"}
    assert (run.points.specimen[0], result.err.count("Mount the next pipe")) == ("Pipe A", 1)
    assert "other tags" in heatrig(*QUEUE, "--each", "pipes.csv").err


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("serial,fluid\n1,water\n2,watr", "pipes.csv:3: "),
        ("serial,specimen\n1,pipe-a.yaml\n2,none.yaml", "pipes.csv:3: there is no file"),
        ("serial\nA\na", "pipes.csv:3: a is on pipes.csv:2 too"),
        ("serial,fill\n1,1,5 g", "pipes.csv:2: has a cell with no heading"),
        ("serial", "must have from 1 to"),
    ],
)
def test_everything_is_checked_before_the_first_run(protocols, heatrig, table, cause):
    Path("pipes.csv").write_text(table)
    result = heatrig(*QUEUE, "--each", "pipes.csv")
    assert (result.status, cause in result.err, runs()) == (2, True, {}), result.err


def test_a_trip_ends_it_and_the_same_command_goes_on(protocols, heatrig):
    Path("c.yaml").write_text(f"{QUICK}sweep: {{power: 5 W}}\naccept: {{of: heat, min: 50 W}}")
    edit("b.yaml", "1 min", "5 min")
    append("bench.yaml", "simulation: {faults: [{kind: flow_loss, at: 4 min, for: 1 min}]}")
    command = (*QUEUE[:4], "c.yaml", *QUEUE[4:])
    assert (heatrig(*command).status, list(before := runs())) == (1, ["1-a.h5", "2-b.h5"])
    assert (heatrig(*command).status, runs()["1-a.h5"]) == (3, before["1-a.h5"])
    assert [rig.open_run(f"lot/{name}").outcome for name in runs()] == ["completed"] * 3


def test_a_commissioning_that_finds_a_fault_ends_it_and_is_begun_anew(protocols, heatrig):
    command = ("run", "bench.yaml", "commission.yaml", "b.yaml", "--out", "lot", "--sim")
    append("bench.yaml", "simulation: {faults: [{kind: reversed, channel: tc1}]}")
    assert (heatrig(*command).status, list(runs())) == (1, ["1-commission.h5"])
    edit("bench.yaml", "simulation:", "#")
    assert heatrig(*command).status == 0
    assert list(runs()) == ["1-commission.2.h5", "1-commission.h5", "2-b.h5"]


@pytest.mark.slow
def test_the_next_pipe_is_asked_for_once_the_last_is_cool(protocols, lab):
    Path("pipes.csv").write_text("serial\nA\nB")
    edit("b.yaml", "20 W", "36 W")
    edit("b.yaml", "1 min", "2 min")
    with emulated(lab, speed=60) as bench:
        command = ("run", "emulated.yaml", "b.yaml", "--each", "pipes.csv", "--out", "lot")
        queue = bench.start(*command, stdin=subprocess.PIPE)
        eventually(lambda: queue.seen("prompt"), "the question")
        assert rig.open_run("lot/a-b.h5").samples.te1_degC.dropna().iloc[-1] > 44
        assert (bench.state["heater_W"], list(runs())) == (0, ["a-b.h5"])
        assert bench.state["evaporator_degC"] < 40.5
        queue.process.stdin.write(b"\n")
        queue.process.stdin.close()
        assert (queue.wait(), list(runs())) == (0, ["a-b.h5", "b-b.h5"])


@pytest.mark.slow
def test_a_pipe_passes_only_on_the_whole_of_its_test(protocols, heatrig):
    append("b.yaml", "\naccept: {of: heat, max: 5 W}")
    Path("pipes.csv").write_text("serial\nA\nB")
    assert "all the pipes one" in heatrig(*QUEUE, "--each", "pipes.csv", "--tag", "serial=Z").err
    heatrig(*QUEUE, "--each", "pipes.csv")

    def verdicts(*flags):
        return [
            each["verdict"] for each in heatrig("analyze", "lot", "--json", *flags).json["pipes"]
        ]

    assert verdicts() == verdicts("--where", "power=10 W") == ["fail", "fail"]
    assert verdicts("--where", "serial=B") == ["fail"]
    Path("lot/b-2-b.h5").unlink()
    assert verdicts() == ["fail", "inconclusive"]
    assert verdicts("--where", "serial=B") == ["inconclusive"]
    Path("lot/a-2-b.h5").write_bytes(Path("lot/a-2-b.h5").read_bytes()[:3000])
    assert verdicts() == ["inconclusive", "pass"]

import shutil

import h5py
import numpy as np
import pytest

import rig
from drivers.emulators.yokogawa_wt310 import YokogawaWT310Emulator
from harness.support import Rehearsal, append, edit, write_sweep
from rig.storage import hdf5, runfile
from rig.storage.journal import JournalReader

pytestmark = pytest.mark.slow


def stopped_at(lab, seconds, **sweep):
    test = Rehearsal("bench.yaml", write_sweep(lab, **sweep), "run.h5")
    return test.at(seconds, lambda: test.session.stop.make("test")).run()


def plan_of(path="run.h5"):
    points = rig.open_run(path).points
    return list(zip(points.set_tilt_deg, points.set_power_W, points.status, strict=True))


def test_a_stopped_run_goes_on_from_its_own_texts_and_keeps_every_sample(lab, heatrig):
    stopped_at(lab, 900, power="[10 W, 20 W, 30 W]")
    before = rig.open_run("run.h5").samples
    for name in ("bench.yaml", "sweep.yaml", "pipe-b.yaml"):
        (lab / name).unlink()
    assert heatrig("resume", "run.h5").status == 0
    after = rig.open_run("run.h5")
    assert plan_of() == [(0, power, "steady") for power in (10, 20, 30)]
    assert after.samples.iloc[: len(before)].equals(before)
    assert (np.diff(after.samples.index) > 0).all()
    assert (after.outcome, after.simulated) == ("completed", True)
    finished = (lab / "run.h5").read_bytes()
    assert heatrig("resume", "run.h5").status == 0
    assert (lab / "run.h5").read_bytes() == finished


@pytest.mark.parametrize("share", [0.02, 0.3, 0.45, 0.55, 0.8, 0.999, 1.0])
def test_a_journal_cut_anywhere_resumes_with_no_point_repeated_or_missing(
    lab, heatrig, monkeypatch, share
):
    sweep = write_sweep(lab, tilt="[-20 deg, 20 deg]", power="[10 W, 30 W, 40 W]")
    with monkeypatch.context() as killed:
        killed.setattr(runfile, "finish", lambda _: None)
        Rehearsal("bench.yaml", sweep, "run.h5").run()
    whole, journal = plan_of(), lab / "run.h5.journal"
    data = journal.read_bytes()
    journal.write_bytes(data[: max(int(share * len(data)), 9000)])
    (lab / "run.h5.123.part").write_text("left by the kill")
    assert heatrig("resume", "run.h5").status == 0
    assert plan_of() == whole
    assert [status for *_, status in whole[:3]] == ["steady", "dry_out", "skipped"]
    assert [path.name for path in lab.glob("run.h5*")] == ["run.h5"]


def test_a_kill_between_the_last_write_and_the_journals_removal(lab, heatrig, monkeypatch):
    with monkeypatch.context() as killed:
        killed.setattr(runfile, "finish", lambda _: None)
        stopped_at(lab, 200)
    hdf5.write(lab / "run.h5", JournalReader(lab / "run.h5.journal"))
    assert heatrig("resume", "run.h5").status == 0
    assert plan_of() == [(0, 20, "steady")]


def test_a_journal_is_not_shown_for_another_run_of_its_name(lab, monkeypatch):
    Rehearsal("bench.yaml", write_sweep(lab, power="[15 W]"), "other.h5").run()
    monkeypatch.setattr(runfile, "finish", lambda _: None)
    stopped_at(lab, 200)
    shutil.copy("other.h5", "run.h5")
    assert plan_of() == [(0, 15, "steady")]


def test_a_falling_power_is_met_from_above_again(lab, heatrig):
    test = Rehearsal("bench.yaml", write_sweep(lab, power="[30 W, 10 W]"), "run.h5")
    test.when(lambda: test.session.progress.done, lambda: test.session.stop.make("test")).run()
    rows = len(rig.open_run("run.h5").samples)
    heatrig("resume", "run.h5")
    assert plan_of() == [(0, 30, "steady"), (0, 10, "steady")]
    assert rig.open_run("run.h5").samples.power_W.iloc[rows:].max() > 29


def test_a_tripped_point_is_tried_again_once(lab, heatrig):
    edit("bench.yaml", "120 degC", "45 degC")
    Rehearsal("bench.yaml", write_sweep(lab, power="[30 W, 10 W]"), "run.h5").run()
    assert [heatrig("resume", "run.h5").status for _ in range(2)] == [1, 0]
    assert plan_of() == [(0, 30, "tripped"), (0, 30, "tripped"), (0, 10, "steady")]


def test_after_a_fault_is_mended_the_tripped_point_is_measured(lab, heatrig):
    append("bench.yaml", "simulation: {faults: [{kind: flow_loss, at: 100 s}]}")
    Rehearsal("bench.yaml", write_sweep(lab), "run.h5").run()
    assert heatrig("resume", "run.h5").status == 0
    assert plan_of() == [(0, 20, "tripped"), (0, 20, "steady")]


def test_another_instrument_is_refused_and_the_run_is_untouched(lab, heatrig, monkeypatch):
    stopped_at(lab, 200)
    before = (lab / "run.h5").read_bytes()
    monkeypatch.setattr(YokogawaWT310Emulator, "identity", "YOKOGAWA,WT310,ANOTHER,F1.03")
    result = heatrig("resume", "run.h5")
    assert (result.status, "ANOTHER" in result.err) == (2, True)
    assert (lab / "run.h5").read_bytes() == before


def warnings_of_a_resume():
    events = rig.open_run("run.h5").events
    last = events[events.kind == "resumed"].index[-1]
    return " ".join(events.text[last:][events.kind[last:] == "warning"])


@pytest.mark.parametrize("how", ["--bench", "in its place", "from elsewhere", "of an older run"])
def test_a_limit_that_was_lowered_since_is_obeyed(lab, heatrig, monkeypatch, how):
    (lab / "runs").mkdir()
    out = lab / ("runs/run.h5" if how == "from elsewhere" else "run.h5")
    test = Rehearsal("bench.yaml", write_sweep(lab, power="[30 W]"), out)
    test.at(20, lambda: test.session.stop.make("test")).run()
    if how == "of an older run":
        with h5py.File(out, "r+") as file:
            del file["config/bench"].attrs["path"]
    edited = shutil.copy("bench.yaml", "edited.yaml") if how == "--bench" else "bench.yaml"
    edit(edited, "120 degC", "42 degC")
    monkeypatch.chdir(out.parent)
    result = heatrig("resume", "run.h5", *["--bench", edited] * (how == "--bench"))
    assert (result.status, "te1 is 42." in result.err) == (1, True)
    assert "stricter limit, so the run now trips on te1, te2, te3 above 42" in result.err


def test_a_lowered_limit_lasts_until_another_bench_file_is_given(lab, heatrig):
    stopped_at(lab, 20, power="[30 W, 31 W]")
    edit(shutil.copy("bench.yaml", "edited.yaml"), "120 degC", "42 degC")
    ways = (["--bench", "edited.yaml"], [], ["--bench", "bench.yaml"])
    assert [heatrig("resume", "run.h5", *way).status for way in ways] == [1, 1, 0]


def test_a_lowered_limit_is_applied_though_its_channel_was_renamed(lab, heatrig):
    stopped_at(lab, 20, power="[30 W]")
    edit("bench.yaml", "  te1:", "  wall:")
    edit("bench.yaml", "120 degC}", "120 degC}\n  - {channel: wall, above: 42 degC}")
    assert "te1 is 42" in heatrig("resume", "run.h5").err


def test_a_lowered_limit_is_applied_though_its_formula_was_renamed(lab, heatrig):
    edit("bench.yaml", "  te1:", "  drop: {formula: te1 - tc1}\n  te1:")
    stopped_at(lab, 20, power="[30 W]")
    edit("bench.yaml", "  drop:", "  fall:")
    edit("bench.yaml", "120 degC}", "120 degC}\n  - {channel: fall, above: 5 K}")
    assert "drop is 5" in heatrig("resume", "run.h5").err


def test_a_misspelt_list_of_limits_is_refused(lab, heatrig):
    stopped_at(lab, 20)
    edit("bench.yaml", "limits:", "limit:")
    result = heatrig("resume", "run.h5")
    assert (result.status, 'did you mean "limits"' in result.err) == (2, True)


def test_every_other_edit_is_named_and_ignored(lab, heatrig):
    edit("bench.yaml", "120 degC", "45 degC")
    stopped_at(lab, 20, power="[30 W]")
    edit("bench.yaml", "45 degC}", "150 degC}\n  - {channel: new, above: 9 degC}")
    edit("bench.yaml", "max: 100 W}", "max: 10 W}  # a comment is no change")
    edit("pipe-b.yaml", "layers: 3", "layers: 2")
    edit("sweep.yaml", "30 W", "5 W")
    assert heatrig("resume", "run.h5").status == 1
    said = warnings_of_a_resume()
    for change in (
        "still trips on te1, te2, te3 above 45 degC",
        "limit on a channel that this run lacks",
        "ignores this: controls.power.max is now 10 W, and was 100 W",
        "wick.layers is now 2, and was 3",
        "sweep.power is now [5 W], and was [30 W]",
    ):
        assert change in said


@pytest.mark.parametrize(
    ("new", "line"), [("42 degX", ":38: limits.above"), ("[42", ":38: not valid")]
)
def test_a_limit_that_cannot_be_read_may_have_been_lowered(lab, heatrig, new, line):
    stopped_at(lab, 20)
    before = (lab / "run.h5").read_bytes()
    edit("bench.yaml", "120 degC", new)
    result = heatrig("resume", "run.h5")
    assert (result.status, line in result.err, "mend the file" in result.err) == (2, True, True)
    assert (lab / "run.h5").read_bytes() == before


def test_files_that_are_as_they_were_draw_no_remark(lab, heatrig):
    stopped_at(lab, 20)
    append("bench.yaml", "# a note")
    assert (heatrig("resume", "run.h5").status, warnings_of_a_resume()) == (0, "")

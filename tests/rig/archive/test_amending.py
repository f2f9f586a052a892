"""Tags, the list of runs, amendments, and replacing outputs."""

import shutil
from pathlib import Path

import h5py
import pytest
from pytest import approx

import rig
from harness.support import ROOT, Rehearsal, append, write_sweep

STORED = ROOT / "tests" / "stored"
QUICK = "steady: {rule: dwell, time: 20 s}\naverage: 20 s"


@pytest.fixture
def run(lab):
    """A run of the first release: two steady points, a dry-out, and one that was skipped."""
    return Path(shutil.copy(STORED / "format-1.h5", "run.h5"))


def amend(heatrig, *flags, name="run.h5"):
    result = heatrig("amend", name, *flags, "--why", "<b>loose</b> clamp")
    assert result.status == 0, result.err


def points(heatrig, *flags, name="run.h5"):
    return heatrig("analyze", name, "--json", *flags).json["points"]


@pytest.mark.slow
def test_tags_come_from_the_specimen_the_protocol_and_the_command_and_the_last_wins(lab, heatrig):
    append("thermosyphon.yaml", "tags: {serial: '007', day: 1, maker: =Acme}")
    sweep = write_sweep(lab, "[40 W]", "[90 deg]", f"{QUICK}\ntags: {{Day: 2, fill: 80 %}}")
    flags = ["--specimen", "thermosyphon.yaml", "--tag", "fluid=Ethanol", "--tag", "charge=5 mL"]
    flags += ["--tag", "status=new", "--sim"]
    assert heatrig("run", "bench.yaml", sweep, *flags, "--out", "a/run.h5").status == 0
    (point,) = points(heatrig, name="a/run.h5")
    assert (point["specimen"], point["fluid"], point["fill"]) == ("Thermosyphon", "ethanol", "5 mL")
    assert (point["charge_g"], point["inner_diameter_mm"]) == (approx(5 * 0.789, abs=0.01), 14)
    assert (point["serial"], point["day"], point["tag_status"]) == ("007", 2, "new")
    assert point["wall_difference_K"] == approx(point["evaporator_degC"] - point["condenser_degC"])
    (listed,) = heatrig("list", "a", "--json").json["runs"]
    assert (listed["tags"], listed["started"]) == (point["tags"], point["started"])
    assert listed["tags"] == rig.open_run("a/run.h5").tags


@pytest.mark.slow
def test_a_resumed_run_keeps_its_tags_and_a_steps_tags_go_to_its_points(lab, heatrig):
    steps = [f"  - {{sweep: {{power: 10 W, tilt: 0 deg}}, tags: {{fill: {g} g}}}}" for g in (1, 2)]
    Path("p.yaml").write_text("\n".join(["tags: {fluid: methanol}", QUICK, "steps:", *steps]))
    test = Rehearsal("bench.yaml", "p.yaml", "run.h5")
    assert test.session.bench.specimen.fluid == "methanol"
    test.when(lambda: test.session.progress.done == 1, lambda: test.session.stop.make("test")).run()
    assert [row["outcome"] for row in heatrig("list", "run.h5", "--json").json["runs"]] == [
        "stopped"
    ]
    assert heatrig("resume", "run.h5").status == 0
    assert [(p["fluid"], p["charge_g"]) for p in points(heatrig)] == [
        ("methanol", 1),
        ("methanol", 2),
    ]


@pytest.mark.parametrize(
    ("tag", "cause"),
    [
        ("day", "is not NAME=VALUE"),
        ("2nd=x", "cannot name a tag"),
        ("fluid=watter", 'did you mean "water"'),
        ("fill=30", 'write it like "30 %"'),
        ("fill=3000%", "more than the tube holds"),
        ("fill=half", "the tag fill replaces the specimen's charge"),
        ("note=" + "x" * 201, "200 characters at most"),
    ],
)
def test_a_bad_tag_is_refused_before_anything_is_heated(lab, heatrig, tag, cause):
    result = heatrig(
        "run", "bench.yaml", "angle-sweep.yaml", "--sim", "--out", "r.h5", "--tag", tag
    )
    assert (result.status, cause in result.err, list(lab.glob("r.h5*"))) == (2, True, [])


def test_the_list_finds_runs_of_every_release_and_goes_on_past_a_bad_file(lab, heatrig):
    shutil.copytree(STORED, "old", ignore=shutil.ignore_patterns("captures", "0.3.0"))
    Path("old/bad.h5").write_text("not a run")
    amend(heatrig, "--tag", "fill=50 %", "--tag", "lot=B 7", name="old/format-1.h5")
    result = heatrig("list", "old", "--json")
    assert (result.status, "bad.h5" in result.json["failures"][0]) == (1, True)
    assert {Path(r["file"]).name: (r["outcome"], r["points"]) for r in result.json["runs"]} == {
        "format-1.h5": ("completed", 4),
        "release-0.2.0.h5": ("completed", 2),
        "killed-1.h5": ("unfinished", 1),
        "killed-0.2.0.h5": ("unfinished", 1),
    }

    def found(*conditions):
        runs = heatrig("list", "old", "--json", *(f"--where={c}" for c in conditions)).json["runs"]
        return sorted(Path(each["file"]).stem for each in runs)

    assert found("fill=50%") == found("LOT=b 7") == found("fill=500000 ppm") == ["format-1"]
    assert found("charge=1470 mg", "outcome=completed") == ["release-0.2.0"]
    assert (found("fill=5%"), len(found("specimen=pipe b", "started=20"))) == ([], 4)
    assert 'did you mean "fill"' in heatrig("list", "old", "--where", "fil=5%").err
    with pytest.warns(UserWarning, match="bad.h5"):
        assert list(rig.list_runs("old", where={"fill": ["50%", "60%"]}).lot) == ["B 7"]


@pytest.mark.parametrize("key", ["name", "simulated", "format_version"])
def test_a_run_that_was_tampered_with_is_named_by_the_list(run, heatrig, key):
    with h5py.File(run, "r+") as file:
        file.attrs[key] = [file.attrs[key]] * 500
    result = heatrig("list", run)
    assert (result.status, "run.h5: is damaged" in result.err) == (1, True)


@pytest.mark.slow
def test_a_dropped_point_keeps_its_row_and_can_be_taken_back(run, heatrig):
    stored, before = run.read_bytes(), points(heatrig)
    amend(heatrig, "--drop-point", "1", "--note", "re-clamped at noon")
    found = heatrig("analyze", run, "--json", "--report", "r.html").json
    assert [p["status"] for p in found["points"]] == ["excluded", "steady", "dry_out", "skipped"]
    assert found["points"][0]["heat_W"] == before[0]["heat_W"]
    assert found["fit"]["wick_factor"] == approx(before[1]["wick_factor"])
    assert heatrig("analyze", run, STORED / "format-1.h5", "--report", "c.html").status == 0
    for report in (Path(name).read_text(encoding="utf-8") for name in ("r.html", "c.html")):
        assert "re-clamped at noon" in report
        assert ("&lt;b&gt;loose" in report, "<td>excluded</td>" in report) == (True, True)
    assert points(heatrig, "--as-recorded") == before
    amend(heatrig, "--withdraw", "1")
    assert (points(heatrig), run.read_bytes()) == (before, stored)
    assert "WITHDRAWN" in heatrig("amend", run).out


@pytest.mark.slow
def test_amendments_keep_their_own_copies_and_the_later_one_counts(run, heatrig):
    before = points(heatrig)[1]
    for offset in (9, 0.9):
        Path("c.yaml").write_text(f"# ± by “bath”\r\nte1:\t{{offset: {offset} K}} \r\n", "utf-8")
        amend(heatrig, "--calibration", "c.yaml")
    append("run.h5.amendments.yaml", "# a remark by hand")
    amend(heatrig, "--specimen", "pipe-a.yaml", "--exclude", "TC1", "--position", "te2=5 mm")
    Path("c.yaml").unlink()
    Path("pipe-a.yaml").unlink()
    after = points(heatrig, "--report", "r.html")[1]
    assert after["evaporator_degC"] == approx(before["evaporator_degC"] + 0.3)
    others = [before["channels"][name]["mean"] for name in ("tc2", "tc3")]
    assert (after["condenser_degC"], after["specimen"]) == (approx(sum(others) / 2), "Pipe A")
    report = Path("r.html").read_text(encoding="utf-8")
    assert ("name: Pipe A" in report, "name: Pipe B" in report) == (True, False)
    opened = rig.open_run(run)
    assert opened.figures()["profile"].axes[0].containers[0][0].get_xdata()[0] == approx(5)
    heatrig("export", run, "--csv", "s.csv")
    first = float(Path("s.csv").read_text().splitlines()[1].split(",")[1])
    assert first == approx(rig.open_run(run, as_recorded=True).samples.te1_degC.iloc[0] + 0.9)
    assert "# a remark by hand" in Path("run.h5.amendments.yaml").read_text(encoding="utf-8")


def test_amendments_know_their_run(run, heatrig):
    amend(heatrig, "--drop-point", "2")
    run.rename("renamed.h5")
    assert points(heatrig, name="renamed.h5")[1]["status"] == "excluded"
    assert "earlier run" in heatrig("log", "bench.yaml", "--sim", "--for", "9 s", "--out", run).err
    shutil.copy(STORED / "release-0.2.0.h5", run)
    result = heatrig("analyze", run)
    assert (result.status, "of another run" in result.err) == (2, True)
    assert points(heatrig, name="renamed.h5")[1]["status"] == "excluded"
    amend(heatrig, "--note", "renamed", name="renamed.h5")
    assert [path.name for path in Path().glob("*.amendments.yaml")] == [
        "renamed.h5.amendments.yaml"
    ]
    shutil.copy("renamed.h5", "copy.h5")
    assert "renamed.h5: is a copy of copy.h5" in heatrig("analyze", "copy.h5", "renamed.h5").err


def test_two_runs_that_swap_names_keep_their_own_amendments(run, heatrig):
    other = Path(shutil.copy(STORED / "release-0.2.0.h5", "other.h5"))
    for name in (run, other):
        amend(heatrig, "--tag", f"was={name.stem}", name=name)
    run.rename("spare.h5")
    other.rename(run)
    Path("spare.h5").rename(other)
    amend(heatrig, "--tag", "day=2")
    assert [rig.open_run(name).tags for name in (run, other)] == [
        {"was": "other", "day": 2},
        {"was": "run"},
    ]


def test_an_empty_tube_is_not_fitted(run, heatrig):
    amend(heatrig, "--tag", "fill=0%")
    found = heatrig("analyze", run, "--json").json
    assert (found["fit"]["wick_factor"], "tube is empty" in found["warnings"][-1]) == (None, True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--drop-point", "1"], "give the reason"),
        (["--why", "x"], "name a correction"),
        (["--why", "x", "--drop-point", "5"], "has 4 points, and so no point 5"),
        (["--why", "x", "--exclude", "te11"], 'did you mean "te1"'),
        (["--why", "x", "--position", "te1=5"], "has no unit"),
        (["--why", "x", "--position", "te1=25 m"], "the pipe is 300 mm long"),
        (["--why", "x", "--tag", "fluid=lava"], "the tag fluid"),
        (["--why", "x", "--calibration", "pipe-a.yaml"], "pipe-a.yaml:"),
        (["--why", "x", "--withdraw", "1"], "no amendment 1 in force"),
    ],
)
def test_a_bad_amendment_is_not_kept(run, heatrig, flags, cause):
    result = heatrig("amend", run, *flags)
    assert (result.status, cause in result.err, list(Path().glob("run.h5.*"))) == (2, True, [])


@pytest.mark.slow
def test_force_replaces_what_can_be_made_again(run, heatrig):
    tables = ["--csv", "p.csv", "--xlsx", "p.xlsx"]
    made = ["analyze", run, *tables, "--report", "r.html", "--figures", "f", "--format", "svg"]
    exported = ["export", run, "--csv", "s.csv", "--xlsx", "s.xlsx"]
    for command in (made, exported):
        assert heatrig(*command).status == 0
        assert "--force" in heatrig(*command).err
    amend(heatrig, "--drop-point", "1")
    assert [heatrig(*command, "--force").status for command in (made, exported)] == [0, 0]
    assert "1,excluded" in Path("p.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("flag", ["--csv", "--xlsx", "--report"])
@pytest.mark.parametrize(
    "name",
    [
        "run.h5",
        "copy.csv",
        "log.csv",
        "pipe-b-measured.csv",
        "bench.yaml",
        "run.h5.amendments.yaml",
    ],
)
def test_force_never_replaces_a_run_or_a_log(run, heatrig, flag, name):
    shutil.copy(run, "copy.csv")
    Path("log.csv").write_text("time_s,te1_degC\n0,20\n1,21\n")
    amend(heatrig, "--note", "x")
    before = Path(name).read_bytes()
    for command in ("analyze", "export")[: 1 if flag == "--report" else 2]:
        result = heatrig(command, run, flag, name, "--force")
        assert (result.status, "never overwritten" in result.err) == (2, True)
    assert Path(name).read_bytes() == before


def test_the_list_names_amendments_that_a_moved_run_has_left_behind(lab, heatrig):
    for folder in ("old/a", "old/b"):
        Path(folder).mkdir(parents=True)
    shutil.copy(STORED / "format-1.h5", "old/a/run.h5")
    heatrig("amend", "old/a/run.h5", "--drop-point", "1", "--why", "a knock")
    renamed = Path("old/a/run.h5").rename("old/a/renamed.h5")
    assert heatrig("list", "old").err == ""
    renamed.rename("old/b/run.h5")
    assert "run.h5.amendments.yaml has no run beside it" in heatrig("list", "old").err
    shutil.copy(STORED / "release-0.2.0.h5", "old/a")
    assert "has no run beside it" in heatrig("analyze", "old").err

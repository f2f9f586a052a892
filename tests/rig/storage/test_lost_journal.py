"""What people and sync clients do to a run's files while it goes on."""

import os
import re
import shutil
from pathlib import Path

import pytest

import rig
from harness.support import Rehearsal, append, write_sweep

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name == "nt", reason="Windows lets nobody delete an open file"),
]
JOURNAL = Path("night/run.h5.journal")


def swap_for_a_copy():
    Path(shutil.copy(JOURNAL, "copy")).replace(JOURNAL)


def overwrite_a_part():
    with JOURNAL.open("r+b") as file:
        file.seek(-2000, os.SEEK_END)
        file.write(bytes(600))


@pytest.mark.parametrize(
    "mishap",
    [
        overwrite_a_part,
        swap_for_a_copy,
        JOURNAL.unlink,
        lambda: shutil.rmtree("night"),
        lambda: JOURNAL.write_text(""),
    ],
    ids=["overwritten", "swapped", "deleted", "folder deleted", "emptied"],
)
def test_every_saved_row_is_kept(lab, mishap):
    test = Rehearsal("bench.yaml", write_sweep(lab), "night/run.h5").at(100, mishap).run()
    run = rig.open_run("night/run.h5")
    assert (test.ending.outcome, test.ending.problems) == ("completed", [])
    assert (len(run.samples), list(run.points.status)) == (test.session.progress.rows, ["steady"])
    assert "put back whole" in " ".join(run.warnings)


def test_rows_that_cannot_be_put_back_are_kept_elsewhere(lab):
    def take_the_drive_away():
        shutil.rmtree("night")
        Path("night").touch()

    test = Rehearsal("bench.yaml", write_sweep(lab), "night/run.h5").at(100, take_the_drive_away)
    (problem,) = test.run().ending.problems
    kept = re.search(r"is in (.*);", problem)[1]
    assert (len(rig.open_run(kept).samples), test.heater_is_off) == (
        test.session.progress.rows,
        True,
    )


@pytest.mark.parametrize("name", [r'"Pipe B\01"', r'"a\x00"'])
def test_a_name_that_hdf5_cannot_hold_as_it_is(lab, name):
    append(sweep := write_sweep(lab), f"name: {name}")
    assert len(rig.run_protocol("bench.yaml", sweep, "run.h5", sim=True).points) == 1
    assert [path.name for path in lab.glob("run.h5*")] == ["run.h5"]

import h5py
import numpy as np
import pytest

from analysis.channels import Accuracy, Channel
from analysis.errors import InputError
from analysis.run import ConfigText, Event, Header, Point
from rig.storage import runfile
from rig.storage.journal import Journal, journal_of

HEADER = Header(
    "Läuft",
    (
        Channel("z", "temperature", "evaporator", 0.02, Accuracy(0.2), "a.1", "voltage"),
        Channel("a", "power"),
    ),
    {"power": "power"},
    simulated=True,
    started_utc="2025-03-31T12:00:00+00:00",
    configs={"bench": ConfigText("b.yaml", "name: 25 °C\n")},
    instruments={"logger": {"identity": "x"}},
)
POINTS = [Point("steady", {"power": 1.0}, 0.0, (2.0, 5.0), "Δ"), Point("skipped", {}, 6.0, None)]


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "run.h5"
    journal = Journal.create(journal_of(path), HEADER)
    for record in (*POINTS, Event(0.0, "started", "")):
        journal.add(record)
    for row in range(5000):
        journal.add_row(row, [row + 0.25, np.nan, row + 0.5, 1.0])
    journal.close()
    return path


def test_the_journal_and_the_finished_file_hold_the_same_run(path):
    live = runfile.load(path)
    runfile.finish(path)
    finished = runfile.load(path)
    assert [file.name for file in path.parent.iterdir()] == ["run.h5"]
    for run in (live, finished):
        assert (run.header, run.points, run.outcome) == (HEADER, POINTS, "unfinished")
        np.testing.assert_array_equal(run.samples["z"], np.arange(5000) + 0.25)
        np.testing.assert_array_equal(run.raw["z"], np.arange(5000) + 0.5)
        assert np.isnan(run.samples["a"]).all()


def test_a_journal_torn_anywhere_loses_only_its_last_row(path):
    whole = journal_of(path).read_bytes()
    for cut in range(1, 59, 3):
        journal_of(path).write_bytes(whole[:-cut])
        assert runfile.load(path).time.size == 4999


def test_damage_in_the_middle_costs_one_row_and_is_reported(path):
    data = bytearray(journal_of(path).read_bytes())
    data[len(data) // 2] ^= 0xFF
    journal_of(path).write_bytes(data)
    run = runfile.load(path)
    assert (run.time.size, run.time[-1]) == (4999, 4999)
    assert "damaged" in run.events[-1].text


def test_a_file_that_appeared_during_the_run_is_not_overwritten(path):
    path.write_text("somebody's")
    with pytest.raises(InputError, match="never overwritten"):
        runfile.finish(path)
    assert path.read_text() == "somebody's"
    assert runfile.load(path).time.size == 5000


def test_a_newer_format_and_a_cut_file_are_told_apart(path):
    runfile.finish(path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="newer heatrig"):
        runfile.load(path)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match="damaged"):
        runfile.load(path)

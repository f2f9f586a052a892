"""The folder of claims is open to every user of the PC."""

import os
import sys
import tempfile
import time

import pytest

from rig.acquisition import claims
from rig.acquisition.claims import Busy, Claim


def claim():
    return Claim({"port": "the supply"}, "a run")


def test_the_folder_does_not_follow_a_users_own_temporary_one(monkeypatch, tmp_path):
    monkeypatch.delenv("HEATRIG_CLAIMS")
    monkeypatch.setattr(claims.Path, "mkdir", lambda *_, **__: None)
    monkeypatch.setattr(claims.Path, "chmod", lambda *_: None)
    before = claims._folder()
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert claims._folder() == before


@pytest.mark.skipif(os.name == "nt", reason="links and named pipes")
@pytest.mark.parametrize("suffix", ["", ".owner", ".stop"])
@pytest.mark.parametrize("kind", ["link", "hard link", "pipe"])
def test_what_is_planted_there_does_no_harm(monkeypatch, tmp_path, suffix, kind):
    monkeypatch.setenv("HEATRIG_CLAIMS", str(tmp_path / "claims"))
    (thesis := tmp_path / "thesis").write_text("mine")
    (path,) = claim()._paths
    plant = {"link": os.symlink, "hard link": os.link, "pipe": lambda _, to: os.mkfifo(to)}[kind]
    plant(thesis, path.with_suffix(suffix))
    with claim() as held:
        assert not held.is_asked_to_stop()
        with pytest.raises(Busy, match="in use by a run"):
            claim().take()
        claim().ask_owner_to_stop()
        assert held.is_asked_to_stop()
    assert thesis.read_text() == "mine"


def test_a_request_to_stop_that_cannot_be_removed_is_not_for_a_later_run(monkeypatch, tmp_path):
    monkeypatch.setenv("HEATRIG_CLAIMS", str(tmp_path))
    (path,) = claim()._paths
    path.with_suffix(".stop").mkdir()
    with claim() as held:
        assert not held.is_asked_to_stop()


@pytest.mark.skipif(sys.platform != "linux", reason="how Linux names pseudo-terminals")
def test_a_claim_on_a_pseudo_terminal_does_not_pass_to_the_next_of_its_name():
    keys = set()
    for _ in range(2):
        near, far = os.openpty()
        before = claims._key_of(os.ttyname(far))
        time.sleep(0.02)
        os.write(far, b"traffic")
        assert claims._key_of(os.ttyname(far)) == before
        keys.add(before)
        os.close(near)
        os.close(far)
    assert len(keys) == 2

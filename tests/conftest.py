import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from harness.support import Outcome
from rig.cli.main import main
from rig.examples_folder import EXAMPLES

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def own_claims():
    """A pseudo-terminal that one test unplugs can come back in another worker's, still claimed."""
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("HEATRIG_CLAIMS", folder)
        patch.setenv("TMPDIR", folder)
        patch.setattr(tempfile, "tempdir", folder)
        yield


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """The working folder, holding the example files."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def heatrig(capsys, monkeypatch):
    """Runs a command in this process. An error of heatrig's own fails the test."""

    def fail(error):
        raise error

    monkeypatch.setattr("rig.cli.main.keep_traceback", fail)

    def call(*arguments):
        capsys.readouterr()
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as exit:
            status = exit.code
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def real_logs():
    folder = os.environ.get("HEATRIG_REAL_LOGS")
    if not folder:
        pytest.skip("HEATRIG_REAL_LOGS does not name the folder of other labs' files")
    return Path(folder).resolve()


@pytest.fixture
def browser():
    from harness.browser import chromium, chromium_path

    if not (chromium_path() or os.environ.get("HEATRIG_NEEDS_BROWSER")):
        pytest.skip("no Chromium on PATH; install one, or name it in HEATRIG_CHROMIUM")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The folder that `heatrig demo` wrote."""
    folder = tmp_path_factory.mktemp("demo")
    assert main(["demo", "--out", str(folder)]) == 0
    return folder

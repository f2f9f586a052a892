"""Reports, figures and workbooks, made by `heatrig analyze` itself, so that they are the same."""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import threading
from collections import OrderedDict
from pathlib import Path

from analysis.errors import InputError
from analysis.sheet import Record
from rig.paths import as_file_name

# The flag that writes each, the name that it is given, and what of that is handed over.
_KINDS = {
    "report": ("--report", "report.html", "report.html"),
    "certificates": ("--report", "report.html", "report-certificates"),
    "figures": ("--figures", "figures", "figures"),
    "workbook": ("--xlsx", "points.xlsx", "points.xlsx"),
    "table": ("--csv", "points.csv", "points.csv"),
}
_MOST_KEPT, _TIMEOUT = 20, 900.0  # s


def command(folder: Path, *words: str | Path) -> subprocess.CompletedProcess[str]:
    """Runs heatrig in the folder, and in a process of its own, which a large run cannot slow."""
    try:
        return subprocess.run(
            [sys.executable, "-P", "-m", "rig", *words],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            timeout=_TIMEOUT,
        )
    except subprocess.TimeoutExpired:
        raise InputError("that takes too long for this page; use `heatrig analyze`") from None


class Products:
    """They are kept outside the lab's folder, and only while the server runs."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._made = folder, OrderedDict[str, Path]()
        self._in_turn = threading.Semaphore(2)

    def known(self, key: str) -> Path | None:
        return self._made.get(key)

    def make(self, kind: str, files: list[Path]) -> Record:
        if kind not in _KINDS or not files:
            raise InputError("choose at least one run, and what to make of it")
        (flag, name, wanted), out = _KINDS[kind], Path(tempfile.mkdtemp(prefix="heatrig-"))
        home = self._folder.resolve()
        named = [f.relative_to(home) if f.is_relative_to(home) else f for f in files]
        with self._in_turn:
            done = command(home, "analyze", flag, out / name, "--", *named)
        lines = [line for line in done.stderr.splitlines() if not line.startswith("Wrote ")]
        if not (made := out / wanted).exists():
            shutil.rmtree(out, ignore_errors=True)
            has_failed = done.returncode in (1, 2)
            raise InputError("\n".join(lines) if has_failed else f"these runs give no {kind}")
        if made.is_dir():
            made = Path(shutil.make_archive(str(made), "zip", made))
        self._made[key := secrets.token_hex(12)] = made
        while len(self._made) > _MOST_KEPT:
            shutil.rmtree(self._made.popitem(last=False)[1].parent, ignore_errors=True)
        stem = "comparison" if files[1:] else as_file_name(files[0].stem)
        failures = [line for line in lines if not line.startswith("warning: ")]
        return {
            "url": f"made/{key}/{stem}-{kind}{made.suffix}",
            "failures": failures,
            "has_certificates": (out / _KINDS["certificates"][2]).exists(),
        }

    def close(self) -> None:
        while self._made:
            shutil.rmtree(self._made.popitem()[1].parent, ignore_errors=True)

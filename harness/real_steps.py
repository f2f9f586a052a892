"""Step responses that other labs recorded, scored as `heatrig steady` judges them.

The folder's steps.json gives each file's source and tolerance, and for each column its final value
and the time from which its two-minute mean stayed within the tolerance of that.
"""

import io
import json
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

from rig.cli.main import main


class Verdict(NamedTuple):
    file: str
    outcome: str
    """right, early (outside the tolerance) or never."""
    wait: float | None
    """The time to the verdict, over the least possible."""


def verdicts(folder: Path) -> list[Verdict]:
    found = []
    for step in json.loads((folder / "steps.json").read_text()):
        name, tolerance = step["file"], step["tolerance_K"]
        with redirect_stdout(io.StringIO()) as output:
            main(["steady", str(folder / name), "--tolerance", f"{tolerance} K", "--json"])
        channels = json.loads(output.getvalue())["channels"]
        for column, told in zip(step["columns"], channels, strict=True):
            if told["value"] is None:
                found.append(Verdict(name, "never", None))
                continue
            outcome = "early" if abs(told["value"] - column["final"]) > tolerance else "right"
            wait = told["steady_at_s"] / max(column["settled_at_s"], 120)
            found.append(Verdict(name, outcome, wait))
    return found

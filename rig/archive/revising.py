"""Changes to a recorded run that apply to one analysis, and leave its file as it is."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

from analysis import units
from analysis.errors import InputError, Message, choose
from analysis.results.own import Formulas
from analysis.run import RunData
from rig.config.document import Document


@dataclass(frozen=True)
class Revision:
    calibration: Path | None = None
    average: float | None = None
    exclude: tuple[str, ...] = ()
    results: Path | None = None
    """A file of further formulas."""

    def apply(self, run: RunData, formulas: Formulas) -> None:
        """Says what it did among the run's warnings, so that the results cannot pass for others."""
        if self.calibration:
            from rig.archive.recalibrating import recalibrate  # it brings in every driver

            recalibrate(run, Document.read(self.calibration), formulas)
        if self.average:
            run.points = [
                replace(p, window=(max(p.window[1] - self.average, p.began), p.window[1]))
                if p.window and p.status in ("steady", "unsettled") and run.is_time_series
                else p
                for p in run.points
            ]
            run.warnings.append(
                f"each window is now the last {units.show_duration(self.average)} of its point; "
                "one longer than was recorded reaches back to before the point was judged steady"
            )
        for given in self.exclude:
            try:
                name = choose(given, run.samples, f"channel of {run.source}")
            except InputError as error:
                raise InputError(f"--exclude: {error}") from None
            kept = [replace(c, role=None) if c.name == name else c for c in run.header.channels]
            run.header = replace(run.header, channels=tuple(kept))
            if name in formulas.used:
                run.samples[name] = run.samples[name] * math.nan
            run.warnings.append(Message(f"{name} is left out, as asked", "left_out", name))

"""Corrections to a recorded run, by its amendments or for one analysis. Its file stays as it is."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

from analysis import tags, units
from analysis.errors import InputError, Message, choose, counted
from analysis.results.own import Formulas
from analysis.run import TAG, AppliedAmendment, ConfigText, Point, RunData
from rig.config.document import Document
from rig.config.specimen import whole


@dataclass(frozen=True)
class Corrections:
    specimen: ConfigText | None = None
    calibrations: tuple[Document, ...] = ()
    exclude: tuple[str, ...] = ()
    positions: dict[str, float] = field(default_factory=dict)
    dropped: dict[int, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    average: float | None = None
    amendments: tuple[AppliedAmendment, ...] = ()

    def then(self, later: "Corrections") -> "Corrections":
        return Corrections(
            later.specimen or self.specimen,
            self.calibrations + later.calibrations,
            self.exclude + later.exclude,
            self.positions | later.positions,
            self.dropped | later.dropped,
            tags.merged(self.tags, later.tags),
            later.average or self.average,
            self.amendments + later.amendments,
        )

    def describe(self, run: RunData) -> None:
        """Changes what the run says of itself, which its formulas then go by."""
        header, recorded = run.header, run.header.configs.get("specimen")
        configs = header.configs | ({"specimen": self.specimen} if self.specimen else {})
        if self.specimen and recorded and self.specimen.text != recorded.text:
            run.warnings.append(
                f"the specimen is that of {self.specimen.file_name}, not the recorded one"
            )
        places = {_channel(run, name, "--position"): at for name, at in self.positions.items()}
        channels = (replace(c, position=places.get(c.name, c.position)) for c in header.channels)
        merged = tags.merged(header.tags, self.tags)
        run.header = replace(header, configs=configs, channels=tuple(channels), tags=merged)
        replaced = {*self.tags, *(() if self.tags.keys().isdisjoint(tags.FILLS) else tags.FILLS)}
        run.points = [_without_tags(point, replaced) for point in run.points]
        for number in (n for n in self.dropped if not 1 <= n <= len(run.points)):
            has = counted(len(run.points), "point")
            raise InputError(f"--drop-point: {run.source} has {has}, and so no point {number}")
        run.dropped, run.amendments = self.dropped, list(self.amendments)

    def apply(self, run: RunData, formulas: Formulas) -> None:
        """Says what it did among the run's warnings, so that the results cannot pass for others."""
        if self.calibrations:
            from rig.archive.recalibrating import recalibrate  # it brings in every driver

            recalibrate(run, self.calibrations, formulas)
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
        for name in (_channel(run, given, "--exclude") for given in self.exclude):
            kept = [replace(c, role=None) if c.name == name else c for c in run.header.channels]
            run.header = replace(run.header, channels=tuple(kept))
            if name in formulas.used:
                run.samples[name] = run.samples[name] * math.nan
            run.warnings.append(Message(f"{name} is left out, as asked", "left_out", name))


def _without_tags(point: Point, names: set[str]) -> Point:
    kept = {k: v for k, v in point.labels.items() if k not in (TAG + name for name in names)}
    return replace(point, labels=kept) if names else point


def _channel(run: RunData, given: str, flag: str) -> str:
    try:
        return choose(given, (c.name for c in run.header.channels), f"channel of {run.source}")
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


@dataclass(frozen=True)
class Revision:
    """The flags of one analysis. It holds only names, so that it can be sent to another process."""

    specimen: Path | None = None
    calibration: Path | None = None
    average: float | None = None
    exclude: tuple[str, ...] = ()
    results: Path | None = None
    """A file of further formulas."""
    as_recorded: bool = False
    """Leaves the amendments aside."""

    def corrections(self) -> Corrections:
        return Corrections(
            whole(Document.read(self.specimen)).stored() if self.specimen else None,
            (Document.read(self.calibration),) if self.calibration else (),
            self.exclude,
            average=self.average,
        )

    def absolute(self) -> "Revision":
        specimen, calibration, results = (
            file and file.resolve() for file in (self.specimen, self.calibration, self.results)
        )
        return replace(self, specimen=specimen, calibration=calibration, results=results)

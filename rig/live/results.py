"""Each point's results, by the same analysis as the report's, from its own samples alone."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.report.wording import plus_minus
from analysis.results import records
from analysis.run import Point, RunData
from rig.archive.loading import amendments_of, correct, reduced
from rig.live.charts import show_setpoints, status_of
from rig.live.following import Source


class PointResults:
    def __init__(self, source: Source, path: Path) -> None:
        self._source, self._amended = source, amendments_of(path, source.header)

    def of(self, number: int, point: Point) -> dict[str, Any]:
        header, dropped = self._source.header, self._amended.dropped
        time, *columns = self._source.between(
            point.began, point.window[1] if point.window else -1
        ).T
        samples = {c.name: column for c, column in zip(header.channels, columns, strict=True)}
        amended = replace(self._amended, dropped={1: dropped[number]} if number in dropped else {})
        run = RunData(header, time, samples, [point])
        (results,) = reduced(run, correct(run, amended))
        point = results.points[0].point
        record = records.point_record(results.points[0], results)
        found: dict[str, Any] = {
            "number": number,
            "status": status_of(point),
            "where": show_setpoints(header, point.setpoints),
            "reason": point.reason,
            "warnings": results.notes.of(1),
        }
        for name, key in (("heat", "heat_W"), ("resistance", "resistance_K_per_W")):
            value, u95 = record[key], record[f"{key}_u95"]
            found[name] = {
                "value": value,
                "u95": u95,
                "model": record.get(f"model_{key}"),
                "text": plus_minus(value, u95),
            }
        return found

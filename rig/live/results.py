"""Each point's results, by the same analysis as the report's, from its own samples alone."""

from typing import Any

from analysis.report.wording import plus_minus
from analysis.results import records
from analysis.results.whole_run import analyze
from analysis.run import Point, RunData
from rig.archive.loading import formulas_of, insulation_of
from rig.config.specimen import specimen_of
from rig.live.charts import show_setpoints, status_of
from rig.live.following import Source


class PointResults:
    def __init__(self, source: Source) -> None:
        self._source = source
        bare = RunData(source.header, source.between(0, -1)[:, 0], {}, [])
        self._specimen, self._insulation = specimen_of(bare), insulation_of(bare)
        self._formulas = formulas_of(bare, self._specimen)

    def of(self, number: int, point: Point) -> dict[str, Any]:
        header = self._source.header
        time, *columns = self._source.between(
            point.began, point.window[1] if point.window else -1
        ).T
        samples = {c.name: column for c, column in zip(header.channels, columns, strict=True)}
        results = analyze(
            RunData(header, time, samples, [point]),
            self._specimen,
            self._insulation,
            self._formulas,
        )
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

"""A row for each run of an archive, from what each says of itself. No sample is read."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from analysis import tags
from analysis.errors import InputError, look_up, unknown
from analysis.sheet import Record
from analysis.where import Where
from rig.archive.finding import expand
from rig.config.document import Document
from rig.storage import amendment_file, runfile
from rig.storage.summary import summary_of


@dataclass
class Listing:
    runs: list[Record] = field(default_factory=list)
    """The oldest first."""
    failures: list[str] = field(default_factory=list)
    passed_over: int = 0
    warnings: list[str] = field(default_factory=list)


def list_runs(named: Sequence[Path], where: Where) -> Listing:
    listing, names = Listing(), set[str]()
    extras: dict[Path, bool] = {}
    for path in expand(named, has_map=False, only_runs=True):
        try:
            if (folder := path.parent) not in extras:
                ends = (".journal", runfile.AMENDMENTS)
                extras[folder] = any(name.endswith(ends) for name in os.listdir(folder))  # noqa: PTH208
            row = _row_of(path, extras[folder])
        except (InputError, OSError) as error:
            listing.failures.append(str(error) if path.name in str(error) else f"{path}: {error}")
            continue
        cells = {**row["tags"], "charge": row["fill"]} | row if where else {}
        names.update(cells)
        if where.holds_for(cells):
            listing.runs.append(row)
        else:
            listing.passed_over += 1
    for name in (name for name, _ in where.wanted if names and name not in names):
        lead = f'--where: no run has a tag or a column "{name}"'
        raise InputError(unknown(lead, "unknown_name", name, sorted(names - {"tags"})))
    files = (f for each in named if each.is_dir() for f in each.rglob(f"*{runfile.AMENDMENTS}"))
    left = amendment_file.left_behind(sorted({file.parent for file in files}))
    listing.warnings = [f"{path} {amendment_file.LEFT_BEHIND}" for path in left]
    listing.runs.sort(key=lambda row: row["started"] or "")
    return listing


def _row_of(path: Path, may_have_more: bool) -> Record:
    """`may_have_more` says that its folder holds a journal or amendments."""
    run = summary_of(path, may_have_more)
    specimen, given, count = run.specimen, run.tags, 0
    of_points = run.point_tags
    identity = amendment_file.identity(run.started_utc, run.sources) if may_have_more else ""
    if may_have_more and (document := amendment_file.find(path, identity)):
        from rig.archive.amendments import Amendments  # which takes a while

        amended = Amendments(path, identity, document).corrections()
        specimen = amended.specimen.text if amended.specimen else specimen
        given, count = tags.merged(given, amended.tags), len(amended.amendments)
        of_points = {name: texts for name, texts in of_points.items() if name not in amended.tags}
    own, its_tags = _specimen_in(specimen)
    given = tags.given(tags.merged(its_tags, given))
    several = {name: list(map(tags.shown, texts)) for name, texts in of_points.items()}
    facts: Record = tags.merged(own, given, of_points)  # type: ignore[arg-type]
    return {
        "file": path.as_posix(),
        "started": given.get(tags.STARTED, run.started_utc) or None,
        "specimen": facts.get("specimen"),
        "fluid": facts.get("fluid"),
        "fill": facts.get("fill") or facts.get("charge"),
        "protocol": run.name,
        "outcome": run.outcome,
        "points": run.points,
        "simulated": run.simulated,
        "amendments": count,
        "tags": tags.listed(given) | several,
    }


@lru_cache(maxsize=256)
def _specimen_in(text: str) -> tuple[tags.Tags, tags.Tags]:
    """A specimen's name, fluid and charge, and its tags."""
    data = Document("its specimen", text).data if text else {}
    own = {"specimen": look_up(data, "name") or (data and "Specimen")}
    own |= {key: look_up(data, key) for key in ("fluid", "charge")}
    return {k: str(v) for k, v in own.items() if v}, tags.checked(look_up(data, "tags"))

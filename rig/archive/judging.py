"""Finds the criteria that apply to a run, and gives its results their verdict."""

import hashlib

from analysis.results.criteria import judgeable
from analysis.results.judgement import Judgement
from analysis.results.verdicts import judge
from analysis.results.whole_run import Results
from analysis.run import RunData
from rig.config import acceptance
from rig.config.document import Document


def add_verdict(results: Results, added: Document | None) -> None:
    """The criteria of a study or of `--results` replace the protocol's.

    They apply to the points that a filter keeps, and the protocol's to all."""
    run, keys = results.run, added and acceptance.keys_in(added)
    kept = run.header.configs.get(acceptance.ROLE)
    if not (kept or (keys and keys.accept)):
        return
    known = judgeable(run.header.channels, results.device, results.formulas)
    if added and keys and keys.accept:
        points, criteria = results.points, acceptance.read(added, keys, known)
        if kept:
            name = added.stored().file_name
            results.warnings.append(f"the criteria are those of {name}, not the protocol's")
        if results.unwanted:
            results.warnings.append("the verdict is only of the points that the filter keeps")
    else:
        assert kept
        points = sorted(results.points + results.unwanted, key=lambda each: each.number)
        criteria = acceptance.read_kept(
            Document(f"{run.source}/{kept.file_name}", kept.text), known
        )
    results.judgement = Judgement(judge(results, points, criteria), _checksums(run))


def _checksums(run: RunData) -> dict[str, str]:
    if not run.path:
        return run.header.sources
    with run.path.open("rb") as file:
        return {run.path.name: hashlib.file_digest(file, "sha256").hexdigest()}

"""Writes a report, and beside a lot's the certificate of each pipe."""

from collections import Counter
from pathlib import Path

from analysis.errors import InputError
from analysis.run import RunData
from analysis.where import Where
from rig import outputs
from rig.archive import replacing
from rig.archive.campaign import Analysis, of_one_file
from rig.archive.loading import AnalysisRequest, calibration_in
from rig.paths import as_file_name
from rig.storage import runfile


def write_report(path: Path, found: Analysis, force: bool) -> list[Path]:
    """Returns what it wrote."""
    from analysis.report.page import render_certificate

    folder = path.with_name(f"{path.stem}-certificates")
    pipes, seen = {}, Counter[str]()
    for pipe in () if found.only else found.compared.lot.pipes:
        name = pipe.name if pipe.runs[0].serial else Path(pipe.runs[0].file).stem
        seen[name := as_file_name(name)] += 1
        pipes[folder / f"{name}{f'.{seen[name]}' if seen[name] > 1 else ''}.html"] = pipe
    for each in (path, *pipes):
        replacing.check(each, force)
    outputs.write_new(path, found.report(), replace=force)
    for each, pipe in pipes.items():
        outputs.write_new(each, render_certificate(pipe), replace=force)
    return [path, folder] if pipes else [path]


def calibration_files(run: Path) -> tuple[Path, Path]:
    """What a calibration writes beside its run: the file for a bench, and its report."""
    stem = f"{run.stem}-calibration"
    return run.with_name(f"{stem}.yaml"), run.with_name(f"{stem}.html")


def write_calibration(path: Path, run: RunData) -> None:
    if not (found := calibration_in(run)):
        raise InputError(f"{run.source}: is no calibration; see docs/calibration.md")
    if not found.fits:
        raise InputError(f"no calibration was written, since {found.warnings[0]}")
    outputs.write_new(path, found.as_file())


def save_calibration(run: Path) -> str:
    """Returns what to tell of it."""
    file, report = calibration_files(run)
    write_report(report, analyse_alone(run), force=False)
    write_calibration(file, runfile.load(run))
    return (
        f"the calibration is in {file}, and its report in {report.name}; add "
        f"`calibration: {file.name}` to the bench"
    )


def analyse_alone(run: Path) -> Analysis:
    parts = AnalysisRequest((run,)).parts()
    return of_one_file(parts, run.as_posix(), lambda _: None, Where())

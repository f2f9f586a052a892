"""Loads users' own Python: a driver by file, import path or entry point."""

import hashlib
import importlib.util
import os
import sys
import traceback
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from analysis.errors import FieldError, InputError, choose
from drivers.base import Driver
from drivers.catalog import DRIVERS

ENTRY_POINTS = "heatrig.drivers"


def driver_names() -> list[str]:
    return [*DRIVERS, *(point.name for point in entry_points(group=ENTRY_POINTS))]


def find_driver(named: str, folder: Path) -> tuple[str, type[Driver[Any]]]:
    """`named` is a driver's name, `package.module:Class`, or `file.py:Class` from `folder`."""
    if ":" not in named:
        try:
            return (name := choose(named, DRIVERS, "driver")), DRIVERS[name]
        except FieldError:  # only now, since looking through installed packages takes a while
            named = choose(named, driver_names(), "driver")
        (point, *_) = entry_points(group=ENTRY_POINTS, name=named)
        source, class_name = point.module, point.attr
    else:
        source, _, class_name = named.rpartition(":")
    found = getattr(load_module(source, folder), class_name, None)
    if not (isinstance(found, type) and issubclass(found, Driver)):
        raise InputError(f"{source} has no class {class_name} that derives from rig.Driver")
    return named, found


def load_module(source: str, folder: Path) -> ModuleType:
    path = folder / (source if source.endswith(".py") else f"{source}.py").replace("\\", "/")
    if source.endswith(".py") and not path.is_file():
        raise InputError(
            f"there is no file {path}; give its path from the bench file's folder, or to "
            f"resume, name that file with --bench"
        )
    try:
        if not path.is_file():
            return import_module(source)
        return run_source(path.read_bytes(), str(path))
    except Exception as error:
        raise InputError(f"{source} could not be loaded: {describe_error(error)}") from None


def run_source(source: str | bytes, file_name: str) -> ModuleType:
    # Under a name of its own, since a user's drivers.py must not replace our package.
    name = "heatrig_user_" + hashlib.sha256(file_name.encode()).hexdigest()[:12]
    spec = importlib.util.spec_from_loader(name, loader=None, origin=file_name)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    module.__file__ = file_name
    exec(compile(source, file_name, "exec"), vars(module))
    return module


def describe_error(error: BaseException) -> str:
    """An error in a user's code, with its place and without a traceback."""
    frames = [] if isinstance(error, SyntaxError) else traceback.extract_tb(error.__traceback__)
    ours = str(Path(__file__).resolve().parents[2])
    names = ("heatrig", "rig", "drivers", "protocols", "analysis")
    packages = tuple(f"{Path(ours, name)}{os.sep}" for name in names)
    theirs = [f for f in frames if not f.filename.startswith((*packages, "<"))]
    place = f" ({Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{place}"

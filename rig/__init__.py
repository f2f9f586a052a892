"""heatrig: runs heat-pipe test benches, and analyses what they measure.

import rig
points = rig.open_run("run.h5").points
"""

from importlib import import_module
from typing import TYPE_CHECKING

from rig.shadowing import import_own_packages

import_own_packages()

from analysis.errors import InputError  # noqa: E402

if TYPE_CHECKING:
    from drivers.base import Driver, readings
    from drivers.errors import BadReplyError, InputNameError, RefusedError, WrongInstrumentError
    from drivers.links import Line
    from drivers.roles import Input, Motion
    from protocols.script import hold, measure, note, operator
    from rig.api import (
        Campaign,
        Run,
        RunError,
        Study,
        list_runs,
        open_campaign,
        open_run,
        open_study,
        run_protocol,
    )

__all__ = [
    "BadReplyError",
    "Campaign",
    "Driver",
    "Input",
    "InputError",
    "InputNameError",
    "Line",
    "Motion",
    "RefusedError",
    "Run",
    "RunError",
    "Study",
    "WrongInstrumentError",
    "hold",
    "list_runs",
    "measure",
    "note",
    "open_campaign",
    "open_run",
    "open_study",
    "operator",
    "readings",
    "run_protocol",
]
_HOMES = (
    "drivers.errors",
    "drivers.roles",
    "drivers.links",
    "drivers.base",
    "protocols.script",
    "rig.api",
)


def __getattr__(name: str) -> object:
    # On first use, so that neither the command line nor a driver waits for pandas.
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(home), name):
            return globals().setdefault(name, getattr(module, name))
    raise AttributeError(f"module 'rig' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

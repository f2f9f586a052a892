"""Lets a user's analysis.py, drivers.py or protocols.py live beside heatrig's own packages.

Python has one module of each name. Where the user's would hide heatrig's, heatrig's takes the name,
and hands on to the user's each attribute that it lacks itself.
"""

import sys
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType

_HOME = Path(__file__).resolve().parent.parent


def import_own_packages() -> None:
    for name in ("analysis", "drivers", "protocols"):
        theirs, own = find_spec(name), PathFinder.find_spec(name, [str(_HOME)])
        if own and theirs and Path(theirs.origin or "").resolve() != Path(own.origin or ""):
            _take_over(own, theirs)


def _take_over(own: ModuleSpec, theirs: ModuleSpec) -> None:
    imported = sys.modules.get(own.name)
    package = sys.modules[own.name] = _loaded(own)
    package.__path__ += theirs.submodule_search_locations or []
    users_module = cache(lambda: imported or _loaded(theirs))

    def attribute(name: str) -> object:
        # The user's file may be the very script that is running, so nothing else must load it.
        if name.startswith("__") or PathFinder.find_spec(name, package.__path__):
            raise AttributeError(f"{own.name}.{name} is heatrig's own name; rename yours")
        return getattr(users_module(), name)

    vars(package)["__getattr__"] = attribute


def _loaded(spec: ModuleSpec) -> ModuleType:
    module = module_from_spec(spec)
    if spec.loader:
        spec.loader.exec_module(module)
    return module

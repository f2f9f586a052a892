"""The layers of docs/architecture.md. Imports inside functions and for typing count too."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter

import pytest

from harness.support import ROOT

FORBIDDEN = {
    "analysis": {"rig", "protocols", "drivers", "time", "serial", "pyvisa", "threading"},
    "drivers": {"rig", "protocols", "analysis"},
    "protocols": {"rig", "drivers", "time", "pathlib", "os", "io", "socket", "threading"},
}
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("rig", *FORBIDDEN)
    for path in (ROOT / package).rglob("*.py")
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            named = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in named)


IMPORTS = {module: set(imports(path)) for module, path in FILES.items()}


def layers(package):
    """Each folder's layer, from the top, as the page's table lists them. The rest is the lowest."""
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    rows = page.partition(f"| In `{package}/`")[2].partition("\n\n")[0].splitlines()[2:]
    folders = [re.findall(r"`(\w+)(?:/|\.py)`", row.split("|")[1]) for row in rows]
    return {f"{package}.{name}": layer for layer, names in enumerate(folders) for name in names}


def folder_of(module):
    return ".".join(module.split(".")[:2])


@pytest.mark.parametrize("package", FORBIDDEN)
def test_the_packages_import_one_way(package):
    own = {module: names for module, names in IMPORTS.items() if module.startswith(package)}
    assert own
    assert [(m, n) for m in own for n in own[m] if n.split(".")[0] in FORBIDDEN[package]] == []


@pytest.mark.parametrize("package", ["rig", "analysis"])
def test_a_folder_imports_nothing_from_above(package):
    layer, ways_in = layers(package), ("rig", "rig.__main__")
    folders = {folder_of(m) for m, path in FILES.items() if path.parent.parent == ROOT / package}
    assert folders <= layer.keys() <= FILES.keys()
    lowest = max(layer.values()) + (package == "analysis")  # which has no folder on it
    upward = [
        (module, name)
        for module in IMPORTS.keys() - ways_in
        for name in IMPORTS[module]
        if module.startswith(package)
        and layer.get(folder_of(name), lowest) < layer.get(folder_of(module), lowest)
    ]
    assert upward == []


@pytest.mark.parametrize("unit", [str, folder_of], ids=["files", "folders"])
def test_nothing_imports_in_a_circle(unit):
    graph = TopologicalSorter()
    for module, names in IMPORTS.items():
        graph.add(unit(module), *{unit(name) for name in names if name in FILES} - {unit(module)})
    graph.prepare()  # raises CycleError, which names the circle


def test_the_engine_knows_no_device_fluid_or_wick():
    science = ("devices", "properties", "physics", "signals.dryout")
    barred = (*(f"analysis.{name}" for name in science), "protocols.wick")
    engine = {m: names for m, names in IMPORTS.items() if m.startswith("rig.engine.")}
    assert engine
    assert [(m, name) for m in engine for name in engine[m] if name.startswith(barred)] == []


def test_no_module_hides_a_public_name():
    """Importing a folder rig/operator/ would replace the function rig.operator."""
    import rig

    assert {f"rig.{name}" for name in rig.__all__} & FILES.keys() == set()


@pytest.mark.parametrize(
    ("folder", "barred"),
    [("tests", "benchmarks"), ("benchmarks", "tests"), ("harness", ("tests", "benchmarks"))],
)
def test_tests_and_benchmarks_share_only_the_harness(folder, barred):
    names = {name for path in (ROOT / folder).rglob("*.py") for name in imports(path)}
    assert [name for name in names if name.startswith(barred)] == []


@pytest.mark.slow
def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in FILES.values())
    names = Counter(n.name for tree in trees for n in ast.walk(tree) if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_tests_mirror_the_folders():
    folders = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*.py")}
    assert [folder for folder in folders if not (ROOT / folder).is_dir()] == []

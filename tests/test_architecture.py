import ast

import pytest

from tests.support import ROOT

FORBIDDEN = {
    "analysis": {"rig", "protocols", "drivers", "time", "serial", "pyvisa", "threading"},
    "drivers": {"rig", "protocols", "analysis"},
    "protocols": {"rig", "drivers", "time", "pathlib", "os", "io", "socket", "threading"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.split(".")[0]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_run_one_way(package):
    files = list((ROOT / package).rglob("*.py"))
    assert files
    assert [(f.name, m) for f in files for m in imports(f) if m in FORBIDDEN[package]] == []

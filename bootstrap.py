"""Sets heatrig up in .venv beside this file, then runs the demo, the tests or the linters.

python bootstrap.py demo [--out DIR]
python bootstrap.py test [pytest arguments]
python bootstrap.py quick [pytest arguments]      (the tests that are not marked slow)
python bootstrap.py lint
python bootstrap.py windows [pytest arguments]    (on Linux: the tests under Wine)
"""

import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / "python")
TARGETS = {"demo": ".", "test": ".[test]", "lint": ".[lint]"}
TESTED = "3.11 to 3.14"
# Built from source, these need compilers and libraries that a lab's PC does not have.
COMPILED = ("h5py", "numpy", "scipy", "pandas", "matplotlib", "pydantic-core", "python-calamine")


def explain(failure: str, python: "tuple[int, int]") -> str:
    """What to do, from what pip printed."""
    missing = re.search(r"No matching distribution found for ([\w-]+)", failure)
    is_offline = "Retrying (" in failure
    if missing and missing[1].replace("_", "-") in COMPILED and not is_offline:
        return (
            f"{missing[1]} has no ready-made package (wheel) for Python {python[0]}.{python[1]} on "
            f"this system. Install a 64-bit Python {TESTED} beside it, delete .venv, and run this "
            "again with that Python, as in `py -3.12 bootstrap.py demo` on Windows."
        )
    return "pip failed; see above. For a PC with no network, see docs/install.md."


def install(job: str) -> None:
    """Installs once for each job and pyproject.toml, so that later calls work offline."""
    stamp = VENV / ("installed-" + job)
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing into", VENV, flush=True)
    has_pip = any(SCRIPTS.glob("pip*"))
    if not has_pip and subprocess.call([sys.executable, "-m", "venv", str(VENV)]):
        sys.exit("Could not make .venv. On Debian or Ubuntu, install python3-venv first.")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    pip += ["--prefer-binary", "--only-binary", ",".join(COMPILED)]
    arguments = [*pip, "--editable", TARGETS[job]]
    done = subprocess.run(arguments, cwd=ROOT, stderr=subprocess.PIPE, text=True, errors="replace")
    if done.returncode:
        sys.exit(done.stderr + explain(done.stderr, sys.version_info[:2]))
    stamp.write_text(wanted)


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file is what an old Python meets first
        sys.exit("heatrig needs Python 3.11 or later; this is " + sys.version.split()[0])
    if len(sys.argv) < 2 or sys.argv[1] not in (*TARGETS, "quick", "windows"):
        print(__doc__, file=sys.stderr)
        return 2
    job, arguments = sys.argv[1], sys.argv[2:]
    if job == "windows" and os.name != "nt":
        wine = [str(ROOT / ".ci" / "wine"), "python", "-m", "pytest", "-n", "3", "-rs"]
        return subprocess.call([*wine, *arguments], cwd=ROOT)
    if job == "quick":
        arguments = ["-m", "not slow", *arguments]
    job = job if job in TARGETS else "test"
    install(job)
    if job == "demo":
        return subprocess.call([str(SCRIPTS / "heatrig"), "demo", *arguments])
    if job == "test":
        # Four workers fill two cores, since many tests wait in real time. numpy's own threads would
        # only spin beside them.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        return subprocess.call([PYTHON, "-m", "pytest", "-n", "4", *arguments], cwd=ROOT)
    linters = [["ruff", "check", "."], ["ruff", "format", "--check", "."]]
    linters += [["mypy", "--platform", platform] for platform in ("linux", "win32")]
    return max(subprocess.call([PYTHON, "-m", *linter], cwd=ROOT) for linter in linters)


if __name__ == "__main__":
    sys.exit(main())

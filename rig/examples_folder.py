"""Where the example files are: inside the package in a wheel, in configs/ in a clone."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
EXAMPLES = (
    _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "configs"
)

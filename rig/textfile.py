"""Reads text files in the encodings that people save them in."""

from pathlib import Path

from analysis.errors import InputError, suggest
from rig.decoding import Decoded, decode
from rig.paths import with_retries


def read_bytes(path: Path, most_bytes: int, only: int | None = None) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file in it")
        with with_retries(lambda: path.open("rb")) as file:
            too_large = path.stat().st_size > most_bytes
            data = (
                b"" if too_large else file.read(only or (-1 if path.is_file() else most_bytes + 1))
            )
    except FileNotFoundError:
        raise not_found(path) from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}); close any program that holds it"
        ) from None
    if too_large or len(data) > most_bytes:
        raise InputError(
            f"{path}: is larger than {most_bytes // 2**20} MB; is it the right file?",
            "too_large",
            str(path),
        )
    return data


def not_found(path: Path) -> InputError:
    try:
        way_out = suggest(path.name, [other.name for other in path.parent.iterdir()])
    except OSError:
        way_out = ""
    is_close = way_out.startswith("did you mean")
    return InputError(
        f"{path}: no such file; {way_out if is_close else 'check the path'}",
        "no_such_file",
        str(path),
    )


def read_decoded(path: Path, most_bytes: int, encoding: str | None = None) -> Decoded:
    """A file's text, with "\\n" line ends. It may hold NULs."""
    found = decode(read_bytes(path, most_bytes), encoding)
    text = found.text.rstrip("\0\x1a").lstrip("\ufeff")
    return found._replace(
        text=text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    )


def not_text(path: Path) -> InputError:
    return InputError(f"{path}: is not a text file; save it as plain text, in UTF-8")


def read_text(path: Path, most_bytes: int) -> Decoded:
    if "\0" in (found := read_decoded(path, most_bytes)).text:
        raise not_text(path)
    return found

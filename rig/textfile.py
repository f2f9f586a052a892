"""Reads text files in the encodings that people save them in."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from analysis.errors import InputError, suggest
from rig.paths import patiently

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most_bytes: int, only: int | None = None) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file in it")
        with patiently(lambda: path.open("rb")) as file:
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
        raise InputError(f"{path}: is larger than {most_bytes // 2**20} MB; is it the right file?")
    return data


def not_found(path: Path) -> InputError:
    try:
        way_out = suggest(path.name, [other.name for other in path.parent.iterdir()])
    except OSError:
        way_out = ""
    is_close = way_out.startswith("did you mean")
    return InputError(f"{path}: no such file; {way_out if is_close else 'check the path'}")


def read_text(path: Path, most_bytes: int) -> str:
    """The text, with "\\n" line ends."""
    text = _decode(read_bytes(path, most_bytes)).rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as plain text, in UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if head and zeros.count(0) > len(head) / 3:
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        pass
    # Statistics fail on text that is mostly digits, but a degree sign gives the code page away.
    for sign, encoding in (
        (b"\x81\x8e", "cp932"),
        (b"\x81\x8b", "cp932"),
        (b"\xa1\xe6", "gbk"),
        (b"\xa1\xe3C", "gbk"),
        (b"\xa1\xc6C", "cp949"),
        (b"\xc2\xb0", "utf-8"),
    ):
        if sign in data:
            return data.decode(encoding, errors="replace")
    with suppress(UnicodeDecodeError):
        if len(re.findall("[ぁ-ヶ]{2}", text := data.decode("cp932"))) > 2:
            return text
    for sign, encoding in ((b"\xf8C", "cp850"), (b"\xa1C", "mac_roman")):
        if sign in data:
            return data.decode(encoding)
    return data.decode("cp1252", errors="replace")

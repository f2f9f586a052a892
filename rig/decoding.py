"""Bytes to text, in whichever encoding they were saved."""

import codecs
import re
from itertools import islice
from typing import NamedTuple

from analysis.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A degree sign says more than statistics can, in text that is mostly digits.
_DEGREES = (
    (rb"\x81\x8e|\x81\x8b", "cp932"),
    (rb"\xa1\xe6|\xa1\xe3[CF]", "gb18030"),
    (rb"\xa1\xc9|\xa1\xc6[CF]", "cp949"),
    (rb"\xa2\x4a|\xa2\x58[CF]", "cp950"),
    (rb"\xc2\xb0[CF]", "utf-8"),
    (rb"\xf8[CF]\b", "cp850"),
    (rb"\xa1[CF]\b", "mac_roman"),
)
# So does a word that most such logs have.
_WORDS = {
    "gb18030": "温度 时间 日期 蒸发 冷凝 功率 通道 热管 上午 下午",
    "cp950": "溫度 時間 日期 蒸發 冷凝 功率 通道 熱管 上午 下午",
    "cp932": "温度 時間 時刻 日付 蒸発 凝縮 電力 午前 午後",
    "cp949": "온도 시간 날짜 증발 응축 전력 채널 오전 오후",
}
_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp874",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
)
_LONE_SIGNS = re.compile(
    rb"(?<![\x80-\xff])[\xa0\xb0-\xb3\xb5\xb7\xba\xd8\x91-\x97](?![\x80-\xff])"
)
_CELL = re.compile(rb"[\x80-\xff][^,;\t\r\n]{0,60}")
_MOST_CELLS, _CLEAR_LEAD = 2000, 2.0


class Decoded(NamedTuple):
    text: str
    encoding: str = ""
    """The encoding, if it had to be guessed."""
    warning: str = ""


def check_name(given: str) -> str:
    try:
        b"a".decode(given, "replace")
    except (LookupError, ValueError):
        raise InputError(f'"{given}" is no encoding; use one like {", ".join(_PAGES)}') from None
    return given


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    if not (encoding := _marked(data) or encoding):
        try:
            return Decoded(data.decode("utf-8"))
        except UnicodeDecodeError:
            return _guessed(data)
    return Decoded(data.decode(encoding, errors="replace"))


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400].replace(bytes(4), b"")
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if head and zeros.count(0) > len(head) / 3:
            return encoding
    return None


def _guessed(data: bytes) -> Decoded:
    """Guesses the encoding from the cells that are not plain ASCII, each taken once, with the start
    of its word."""
    found = islice(_CELL.finditer(data), _MOST_CELLS)
    starts = (
        (re.sub(rb"(?s).*[^A-Za-z ]", b"", data[max(m.start() - 20, 0) : m.start()]), m)
        for m in found
    )
    sample = b" ".join(dict.fromkeys(start + rest[0] for start, rest in starts))
    pages = [
        page for sign, page in _DEGREES if re.search(rb"(?<![\x80-\xff])(?:%b)" % sign, sample)
    ]
    pages += [p for p, words in _WORDS.items() if any(w in sample for w in words.encode(p).split())]
    if not pages and _LONE_SIGNS.sub(b"", sample).isascii():
        pages = ["cp1252"]
    best, *rivals = pages[:1] or _likeliest(sample)
    shown = sample.decode(best, "replace")
    others = [page for page in rivals if sample.decode(page, "replace") != shown]
    warning = f'is read as {best}, which gives "{shown[:40]}", but may be {" or ".join(others[:2])}'
    return Decoded(data.decode(best, "replace"), best, warning if others else "")


def _likeliest(sample: bytes) -> list[str]:
    """The best, and any that come close. Among those, Windows-1252 is by far the commonest."""
    import chardet

    found = chardet.detect_all(sample, ignore_threshold=True, include_encodings=_PAGES)
    close = [
        codecs.lookup(name).name.replace("big5hkscs", "big5").replace("big5", "cp950")
        for guess in found
        if (name := guess["encoding"])
        and _CLEAR_LEAD * guess["confidence"] >= found[0]["confidence"]
    ]
    return sorted(close, key=lambda page: page != "cp1252") or ["cp1252"]

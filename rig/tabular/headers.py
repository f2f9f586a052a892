"""Finds a column's unit, wherever its header has put it."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from analysis import units
from rig.tabular.headings import is_unit
from rig.tabular.table import TableColumn

# What a name must say before a word such as F, min or bar at its end is taken for a unit.
_NAMES = {
    "temperature": r"temp|evap|cond|adia|amb|room|inlet|outlet|wall|\bt[eca]?\d+\b|\bt[eca]\b",
    "power": r"pow|heat|leist|poten|puiss|^[pq]\d*$",
    "time": r"time|elaps|zeit|temps|tiempo|tempo|dur|^t$",
    "angle": r"tilt|angle|inclin",
    "pressure": r"pres|druck|^d?p\d*$",
    "voltage": r"volt|spann|^[uv]\d*$",
    "current": r"curr|amp|strom|^i\d*$",
    **dict.fromkeys(("mass flow", "volume flow", "speed", "fraction", "thermal resistance"), ""),
    "electrical resistance": r"res|^r\d*$",
}
_PLAIN = re.compile(r"[°º˚℃℉%/]|(?i:deg\w*? ?[cfk]|celsius|kelvin|fahrenheit|watts?|volts?|psi)$")
_PREFIXED = re.compile(r"[mkμµuh](W|V|A|Pa|bar)|Pa|sec|ms")
_BRACKET = re.compile(r"[(\[{<（【]([^()\[\]{}<>（）【】]*)[)\]}>）】]")
_LEAST_KELVIN = 150.0


class _Ending(NamedTuple):
    stem: str
    unit: str
    kind: str


def settle_units(columns: list[TableColumn]) -> None:
    """Sets `unit` where the header states one, and `hint` where it may."""
    for column in columns:
        if not _known(column.unit) and (found := _in_a_bracket(column) or _after_a_comma(column)):
            column.bare, column.unit = found
        elif _is_a_remark(column):
            column.unit = ""
    endings = {c.number: _ending(c.name) for c in columns if not c.unit and c.texts is None}
    shared = Counter(e.unit for e in set(endings.values()) if e)
    lettered = Counter(c.name[:-1] for c in columns if re.search(r"[ _][A-Za-z]$", c.name))
    for column in columns:
        if not (ending := endings.get(column.number)):
            continue
        words = re.sub(r"[\W_]+", " ", ending.stem).casefold().strip()
        is_named = re.search(_NAMES[ending.kind], words) or (words, ending.unit) == ("t", "K")
        is_time = ending.kind == "time"
        is_shared = shared[ending.unit] > 1 and ending.unit in "CFK" and len(words) > 1
        is_fitting = (is_named or is_shared) and not (is_time and ending.stem == "T")
        # As in Sensor A, B and C; or T_e and T_c; or a thermocouple of type K.
        is_letter = lettered[column.name[:-1]] > 1 and not _is_in_two_units(column, columns)
        is_type = ending.unit in "Kk" and np.fmax.reduce(column.values, initial=0) < _LEAST_KELVIN
        is_plain = _PLAIN.search(ending.unit) or _PREFIXED.fullmatch(ending.unit)
        if is_plain or (is_fitting and not (is_letter or is_type)):
            column.bare, column.unit = ending.stem, ending.unit
        elif not is_time:
            column.hint = ending.unit


def _is_a_remark(column: TableColumn) -> bool:
    """As in "Wall (Filtered)", or in "Wall °F (min)", whose unit comes before the bracket."""
    if not column.unit or column.unit not in column.header[len(column.name) :]:
        return False
    if (ending := _ending(column.name)) and _PLAIN.search(ending.unit):
        own = _known(column.unit)
        return not own or own.kind != ending.kind
    is_a_word = re.search(r"[^\W\d_]{5}|(?i:^(avg|max|raw|mean|cal|ch\W?\d+)$)", column.unit)
    return bool(is_a_word and not is_unit(column.unit) and not _known(column.unit))


def _is_in_two_units(column: TableColumn, columns: list[TableColumn]) -> bool:
    letters = {c.name[-1].upper() for c in columns if c.name and c.name[:-1] == column.name[:-1]}
    return letters <= set("CFK") and len(column.name) > 3


def _known(text: str) -> units.Unit | None:
    return units.find_unit(text.replace("_per_", "/").replace("_", " "), *_NAMES)


def _in_a_bracket(column: TableColumn) -> tuple[str, str] | None:
    """A unit in a bracket, such as "101 (°F)- Evaporator", or "Te (avg, °C)"."""
    for found in _BRACKET.finditer(header := column.header):
        for text in (found[1], *re.split("[,;]| in |^in ", found[1])):
            if _known(text) and (text is found[1] or len(text.strip()) > 1):
                rest = f"{header[: found.start()]} {header[found.end() :].lstrip('- ')}"
                return " ".join(rest.split()), text.strip()
    return None


def _after_a_comma(column: TableColumn) -> tuple[str, str] | None:
    """A unit after a comma, such as "Temp, °F (LGR S/N: 1)"."""
    stem, comma, text = _BRACKET.sub("", column.header).rpartition(",")
    return (stem.strip(), text.strip()) if comma and _known(text) else None


def _ending(name: str) -> _Ending | None:
    """The longest end of a name that spells a unit."""
    cuts = [
        0,
        *(found.end() for found in re.finditer(r"[ _/:-]+|(?=[°℃℉])|(?<=[a-z])(?=[CFK]$)", name)),
    ]
    for cut in cuts:
        text, stem = name[cut:], re.sub(r"(?: in)?[ _/:-]*$", "", name[:cut])
        if (unit := _known(text)) and (stem or _PLAIN.search(text) or _PREFIXED.fullmatch(text)):
            return _Ending(stem, text.replace("_per_", "/").replace("_", " "), unit.kind)
    return None


def take_unit_columns(columns: list[TableColumn]) -> list[TableColumn]:
    """The columns, without those that only repeat the unit of the one before."""
    kept: list[TableColumn] = []
    for column in columns:
        last = kept[-1] if kept else None
        if column.texts is not None and last and last.texts is None and not last.unit:
            is_headed = re.fullmatch(r"(?i)|.*\b(units?|einheit)\b.*|.*[单單単]位", column.name)
            said = {text.strip() for text in set(column.texts.tolist())} - {""} if is_headed else ()
            if len(said) == 1 and _known(unit := min(said)):
                last.unit = unit
                continue
        kept.append(column)
    return kept

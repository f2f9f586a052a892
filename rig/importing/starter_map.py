"""A first guess at a log's map, from the names and units of its columns."""

import json
import re
from pathlib import Path

import numpy as np

from analysis import units
from analysis.channels import ROLE_KINDS
from rig.importing.map_file import UNIT_KEYS
from rig.importing.survey import Survey
from rig.tabular.table import TableColumn

_ROLE_NAMES = {
    "evaporator": r"evap|\bte\d*\b|\bhot",
    "adiabatic": r"adia|\bta\d*\b",
    "condenser": r"cond|\btc\d?\b(?!.?\d)|\bcold",
    "coolant_in": r"inlet|\bt?in\b",
    "coolant_out": r"outlet|\bt?out\b",
    "ambient": r"amb|room",
    "coolant_flow": r"flow",
    "heater_power": r"power|poten[cz]|leistung|puissance|watt|^[pq]$",
    "tilt": r"tilt|angle|inclin",
}
_UNSTATED = "# the file names none: check these, and remove the #"
_OF_A_HEATER = r"power|poten[cz]|leistung|puissance|heat(er|ing)|supply|elec|input|^[pq] ?in$|^p$"
_OF_A_HEAT_FLOW = r"^q ?(?!in)\w|flux|flow|loss|out|cool"
_FACTORS = {
    "volts": ("voltage", r"(volts?|voltage|spannung|[uv]) ?\d*"),
    "amperes": ("current", r"(current|amps?|amperes?|strom|i) ?\d*"),
}


def _words(column: TableColumn) -> str:
    return (column.bare or column.name).casefold().replace("_", " ")


def _guess_roles(columns: list[TableColumn]) -> dict[str, list[TableColumn]]:
    guessed: dict[str, list[TableColumn]] = {role: [] for role in _ROLE_NAMES}
    for column in columns:
        is_derived = re.search(r"\b(avg|mean|average|alarm|set)\b| - t", words := _words(column))
        for role, pattern in _ROLE_NAMES.items():
            has_unit = units.find_unit(column.unit, *ROLE_KINDS[role])
            is_named = re.search(pattern, words) or (
                has_unit and ROLE_KINDS[role][0] != "temperature"
            )
            if is_named and (has_unit or not column.unit) and not is_derived:
                guessed[role].append(column)
                break
    powers = [c for c in guessed["heater_power"] if not re.search(_OF_A_HEAT_FLOW, _words(c))]
    named = [column for column in powers if re.search(_OF_A_HEATER, _words(column))]
    factors = {} if named else _volts_and_amperes(columns)
    guessed["heater_power"] = [] if factors else named or powers
    return guessed | factors


def _volts_and_amperes(columns: list[TableColumn]) -> dict[str, list[TableColumn]]:
    """A gauge or a pump has volts too, so one that is named for something else is not taken.

    Where there are several, none is."""
    found = {}
    for name, (kind, pattern) in _FACTORS.items():
        own = [c for c in columns if units.find_unit(c.unit, kind)]
        own += [c for c in columns if not c.unit and re.fullmatch(pattern, _words(c))]
        if not own:
            return {}
        of_a_heater = [c for c in own if re.search(r"heat|heiz|supply|psu", _words(c))]
        likely = of_a_heater or [c for c in own if re.fullmatch(pattern, _words(c))]
        found[name] = [] if likely[1:] else likely
    return found


def starter_map(found: Survey, path: Path) -> str:
    usable = [c for c in found.columns if np.isfinite(c.values).any() and not c.doubt]
    guessed, headers = _guess_roles(usable), [column.header for column in found.columns]

    def key(column: TableColumn) -> str:
        is_clear = headers.count(column.header) == 1 and column.header and not column.doubt
        return json.dumps(column.header, ensure_ascii=False) if is_clear else str(column.number)

    lines = [
        f"# For {json.dumps(path.name, ensure_ascii=False)}. The roles are guessed from the "
        f"names: check each.",
        "columns:",
    ]
    needed = ("evaporator", "condenser", *(_FACTORS if "volts" in guessed else ("heater_power",)))
    for role, columns in guessed.items():
        del columns[len(columns) if ROLE_KINDS.get(role) == ("temperature",) else 1 :]
        if columns or role in needed:
            lines.append(
                f"  {role}: [{', '.join(map(key, columns))}]"
                + ("    # fill this in" if not columns else "")
            )
    if "volts" in guessed:
        lines += [
            "channels:    # on AC, this holds only for a heater that is a plain resistance",
            "  power: {formula: volts * amperes, role: heater_power}",
        ]
        if not all(column.unit for name in _FACTORS for column in guessed[name]):
            lines.append(f"# column_units: {{volts: V, amperes: A}}    {_UNSTATED}")
    unstated = {
        ROLE_KINDS[role][0] for role in _ROLE_NAMES for column in guessed[role] if not column.unit
    }
    if unstated:
        pairs = (f"{UNIT_KEYS[kind]}: {units.display_unit(kind)}" for kind in sorted(unstated))
        lines.append(f"# units: {{{', '.join(pairs)}}}    {_UNSTATED}")
    if found.time == "none":
        lines.append("# sample_interval: 1 s    # or `rows: points`; the file has no time")
    lines += [
        "# constants: {tilt: 0 deg}",
        "# accuracy: {evaporator: 0.5 K, condenser: 0.5 K, heater_power: 1 %}",
    ]
    used = {id(column) for columns in guessed.values() for column in columns}
    lines += [f"# no role: {key(column)}" for column in found.columns if id(column) not in used]
    return "\n".join(lines) + "\n"

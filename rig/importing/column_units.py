"""Settles the unit of a mapped column, between its header and the map."""

import re

import numpy as np

from analysis import units
from analysis.channels import ROLE_KINDS
from analysis.errors import InputError, normalise
from rig.config.document import Document
from rig.importing.map_file import UNIT_KEYS, MapFile
from rig.tabular.table import TableColumn

_COLDEST = 150.0  # K
_DIFFERENCE = re.compile(r"\bdT|[Δ∆]|(?i:delta|diff|rise)")


def unit_of(
    column: TableColumn, role: str, settings: MapFile, document: Document, warnings: list[str]
) -> units.Unit:
    """`role` is its name under `columns`. Where the two disagree, that is said."""
    stated = {normalise(key): text for key, text in settings.column_units.items()}.get(role)
    kinds = ROLE_KINDS.get(role, ("temperature",) if settings.calibrate else None)
    own = units.find_unit(column.unit, *(kinds or units.SI_UNITS))
    if stated:
        with document.at("column_units", role):
            unit = units.unit(stated, *kinds) if kinds else _any_unit(stated)
        if own and (own.size, own.kind in (unit.kind, "temperature")) != (unit.size, True):
            warnings.append(f"{column} is taken to be in {stated}, though it says {column.unit}")
        return unit
    if not kinds:
        with document.at("columns", role):
            if not column.unit:
                raise InputError(
                    f"{column} has no unit; give it like `column_units: {{{role}: V}}`, or 1"
                )
            is_difference = _DIFFERENCE.search(column.name)
            gap = is_difference and units.find_unit(column.unit, "temperature difference")
            return gap or _any_unit(column.unit)
    key = UNIT_KEYS[kinds[0]]
    with document.at("units", key):
        usual = (text := getattr(settings.units, key)) and units.unit(text, *kinds)
    hinted = units.find_unit(column.hint, *kinds)
    if own and usual and own != usual:
        warnings.append(
            f"{column} is in {column.unit} by its header, and is read so, though the map's `units` "
            f"say {text}; if the header is wrong, add `column_units: {{{role}: {text}}}`"
        )
    elif hinted and not own and hinted != usual:
        taken = (
            f"is read in {text}, as the map says" if usual else "is read so; if not, give `units`"
        )
        warnings.append(f"{column} may be in {column.hint} by its name, and {taken}")
    if (
        own
        and own.kind == "temperature"
        and not own.zero
        and np.fmax.reduce(column.values, initial=0) < _COLDEST
    ):
        warnings.append(
            f"{column} is read in kelvin, and so is below -120 °C; if K is its sensor's type, "
            f"add `column_units: {{{role}: degC}}`"
        )
    if found := own or usual or hinted:
        return found
    has = f'is in "{column.unit}", which is no {kinds[0]}' if column.unit else "has no unit"
    raise InputError(
        f"{column} {has}; check the column, or add "
        f"`units: {{{key}: {units.display_unit(kinds[0])}}}`"
    )


def _any_unit(text: str) -> units.Unit:
    if known := units.find_unit(text, *units.TYPED_KINDS):
        return known
    return units.Unit(units.kind_of((unit := units.unit(text)).dimension), unit.size)

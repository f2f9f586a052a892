"""The keys `constants`, `accuracy` and `results`, of a bench, a map or a file of their own."""

import re
from collections.abc import Iterable
from functools import partial
from typing import Annotated

from pydantic import BeforeValidator, Field

from analysis import dimensions, units
from analysis.channels import ROLE_KINDS, Channel
from analysis.devices.base import Specimen
from analysis.errors import FieldError, InputError, at_key, choose, normalise
from analysis.formula import FUNCTIONS, Formula, Name, described, words_of
from analysis.results import own
from analysis.results.own import Constant, Formulas, OwnResult
from analysis.schema import Section, as_mapping
from rig.config.document import Document

COLDEST = 150.0  # K; a constant below this is taken for a difference


class ResultEntry(Section):
    formula: str
    unit: str | None = None


Results = Annotated[
    dict[str, Annotated[ResultEntry, BeforeValidator(partial(as_mapping, key="formula"))]],
    Field(max_length=100),
]
Texts = Annotated[dict[str, str], Field(max_length=500)]


class FormulaKeys(Section):
    constants: Texts = {}
    accuracy: Texts = {}
    results: Results = {}


def keys_of(document: Document) -> FormulaKeys:
    given = {
        k: v for k, v in document.data.items() if normalise(k) in FormulaKeys.model_fields and v
    }
    return document.validate(FormulaKeys, given)


def read_constants(document: Document, is_map: bool = False) -> dict[str, Constant]:
    """Reads the constants. A map's that are named after a role are channels instead."""
    keys, constants = keys_of(document), {}
    stated = {normalise(name): text for name, text in keys.accuracy.items()}
    for given, text in keys.constants.items():
        if is_map and normalise(given) in ROLE_KINDS:
            continue
        with document.at("constants", given):
            check_name(given, ROLE_KINDS)
            value, unit = units.parse_with_unit(text)
        is_in_kelvin = unit.dimension == dimensions.KELVIN and not unit.zero
        is_in_kelvin &= not re.search("delta|Δ", text)
        is_temperature = bool(unit.zero) or (is_in_kelvin and value >= COLDEST)
        name = Name(
            own.CONSTANT + given, unit.dimension, is_temperature, bool(unit.zero), is_in_kelvin
        )
        with document.at("accuracy", given):
            limit = (
                _limit(stated[normalise(given)], value - unit.zero, name)
                if normalise(given) in stated
                else 0.0
            )
        constants[given] = Constant(name, value, limit)
    with document.at("accuracy"):
        for given in () if is_map else keys.accuracy:
            choose(given, constants, "constant", given)
    return constants


def _limit(text: str, value: float, name: Name) -> float:
    size, unit = units.parse_with_unit(text.replace("±", "").replace("+/-", ""))
    if "%" in text:
        return abs(size * value)
    if unit.dimension != name.dimension:
        raise InputError(f"give it in % or in {dimensions.spelled(name.dimension)}")
    return abs(size - unit.zero)


def names_of(channels: Iterable[Channel], constants: dict[str, Constant]) -> dict[str, Name]:
    names = {
        normalise(c.name): own.name_of(own.CHANNEL + c.name, c.kind, not c.role) for c in channels
    }
    return names | {normalise(given): constant.name for given, constant in constants.items()}


def unit_for(formula: Formula, text: str | None) -> units.Unit:
    if not text:
        return units.Unit(units.kind_of(formula.dimension), 1.0)
    with at_key("unit"):
        unit = units.unit(text)
    if unit.dimension != formula.dimension:
        raise FieldError(
            f"the formula gives {described(formula.dimension)}, which cannot be shown in {text}; "
            "check both",
            "unit",
        )
    if unit.zero and not formula.adds_up:
        raise FieldError(
            "it adds up to neither a temperature nor a difference; check it", "formula"
        )
    return unit if formula.is_temperature else unit._replace(zero=0.0)


def channel_formula(
    text: str,
    unit: str | None,
    role: str | None,
    earlier: Iterable[Channel],
    constants: dict[str, Constant],
) -> tuple[Formula, str]:
    """The formula of a channel, and the kind of quantity that it gives."""
    with at_key("formula"):
        formula = Formula(text, names_of(earlier, constants))
        if not own.channels_of(formula):
            raise InputError("names no channel; give a constant as `value`")
    unit_for(formula, unit)
    kind = "temperature" if formula.is_temperature else units.kind_of(formula.dimension)
    named = units.find_unit(unit or ("rad" if role == "tilt" else ""), "angle", "fraction")
    return formula, named.kind if named and formula.dimension == dimensions.NONE else kind


def in_order(document: Document, formulas: dict[str, str]) -> list[str]:
    """The channels in an order in which each comes after those that it is worked out from."""
    order, left = [], {name: words_of(text) for name, text in formulas.items()}
    while left:
        waiting = set(map(normalise, left))
        if not (ready := [name for name, words in left.items() if not words & waiting]):
            raise document.error(
                "depends on itself; check the names in it", "channels", next(iter(left)), "formula"
            )
        order += ready
        left = {name: words for name, words in left.items() if name not in ready}
    return order


def read_formulas(
    documents: dict[str, Document], channels: list[Channel], specimen: Specimen | None
) -> Formulas:
    """`documents` are by what they are, such as bench or map. A later one adds to the earlier."""
    found = Formulas()
    for role, document in documents.items():
        constants = read_constants(document, role == "map")
        for given in constants:
            with document.at("constants", given):
                check_name(given, [channel.name for channel in channels])
        found.constants |= constants
        names = names_of(channels, found.constants)
        for channel in (c for c in channels if c.source.startswith(own.FORMULA)):
            with document.at("channels", channel.name):
                text = channel.source.removeprefix(own.FORMULA)
                found.channels.setdefault(channel.name, Formula(text, names))
    taken = [*found.constants, *own.RESERVED, *(c.role for c in channels if c.role in ROLE_KINDS)]
    if specimen:
        sizes = specimen.sizes().items()
        found.constants = {
            name: Constant(own.name_of(own.CONSTANT + name, kind), value)
            for name, (value, kind) in sizes
            if name not in map(normalise, [*found.constants, *(c.name for c in channels)])
        } | found.constants
    names = own.known_names(channels) | names_of(channels, found.constants)
    entries = {
        given: (document, entry)
        for document in documents.values()
        for given, entry in keys_of(document).results.items()
    }
    for given, (document, entry) in entries.items():
        with document.at("results", given):
            check_name(given, map(str, taken))
            result = found.results[given] = _result(entry, names)
        formula = result.formula
        names[normalise(given)] = Name(
            own.RESULT + given, formula.dimension, formula.is_temperature
        )
    return found


def _result(entry: ResultEntry, names: dict[str, Name]) -> OwnResult:
    with at_key("formula"):
        formula = Formula(entry.formula, names)
    text = entry.unit or ("degC" if formula.is_temperature and not formula.has_kelvin else None)
    unit = unit_for(formula, text)
    return OwnResult(formula, text or dimensions.spelled(formula.dimension), unit.size, unit.zero)


def check_name(given: str, taken: Iterable[str]) -> None:
    if not re.fullmatch(r"[^\W\d]\w{0,39}", normalise(given)):
        raise InputError("a name is a letter, and then up to 39 letters, digits or _; rename it")
    if normalise(given) in (*map(normalise, taken), *FUNCTIONS):
        raise InputError("this name means something else already; rename it")

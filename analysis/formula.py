"""Arithmetic on named quantities, with its dimensions checked. It is never run as Python."""

import math
import operator
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean
from typing import NamedTuple

from analysis.dimensions import KELVIN, NONE, Dimension, product, spelled
from analysis.errors import InputError, normalise, unknown

LONGEST, DEEPEST = 500, 20
Values = Mapping[str, float]
_TOKEN = re.compile(
    r"\s*((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d]\w*|\*\*|[-+*/^(),]|\S)"
)
_TYPESET = str.maketrans({"×": "*", "·": "*", "÷": "/", "−": "-", "–": "-", "²": "^2", "³": "^3"})
_OF_A_NUMBER: dict[str, Callable[[float], float]] = {"ln": math.log} | {
    name: getattr(math, name) for name in ("exp", "log10", "sin", "cos", "tan")
}
_OF_MANY: dict[str, Callable[[list[float]], float]] = {
    "min": min,
    "max": max,
    "mean": fmean,
    "sum": sum,
}
FUNCTIONS = ("sqrt", "abs", *_OF_A_NUMBER, *_OF_MANY)
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


@dataclass(frozen=True)
class Name:
    """What a word in a formula stands for."""

    key: str
    dimension: Dimension
    is_temperature: bool = False
    """Whether this is a temperature, as opposed to a difference of two."""
    is_in_degrees: bool = False
    """A constant that was typed in °C or °F, and so may have been meant for a difference."""
    is_in_kelvin: bool = False
    """A constant in K, of which `is_temperature` is only a guess."""
    has_no_role: bool = False


class _Term(NamedTuple):
    work_out: Callable[[Values], float]
    dimension: Dimension
    temperatures: float = 0.0
    """How many it adds up: one for a temperature or a mean of them, none for a difference."""
    number: float | None = None
    """The term's value, if it holds no name."""
    in_degrees: str = ""
    unsure: str = ""
    """A channel by itself, which is taken for a temperature and may hold a difference."""


def words_of(text: str) -> set[str]:
    return {normalise(word) for word in re.findall(r"[^\W\d]\w*", text[:LONGEST])}


class Formula:
    """
    >>> names = {"t": Name("t", KELVIN, True), "u": Name("u", KELVIN, True)}
    >>> middle = Formula("(t + U) / 2", names)
    >>> middle({"t": 300, "u": 310}), middle.is_temperature, Formula("t - u", names).is_temperature
    (305.0, True, False)
    """

    def __init__(self, text: str, names: Mapping[str, Name]) -> None:
        parser = _Parser(text, names)
        term = parser.whole()
        guessed = {word: n for word, n in names.items() if n.is_in_kelvin and n.key in parser.keys}
        for word, name in guessed.items() if not _adds_up(term) else ():
            other = replace(name, is_temperature=not name.is_temperature)
            if _adds_up(again := _Parser(text, {**names, word: other}).whole()):
                term = again
        self.has_kelvin, self.adds_up = bool(guessed), _adds_up(term)
        self.warnings = [
            f'in "{text}", {word} counts from absolute zero; if it is a difference, give its unit '
            "as delta_degC or delta_degF"
            for word in parser.multiplied
        ]
        self.text, self.keys, self._work_out = text, tuple(parser.keys), term.work_out
        self.dimension = term.dimension
        self.is_temperature = term.dimension == KELVIN and math.isclose(
            term.temperatures, 1, abs_tol=1e-6
        )

    @staticmethod
    def names_in(text: str) -> set[str]:
        """The words of a formula that must stand for values."""
        tokens = _TOKEN.findall(text[:LONGEST].translate(_TYPESET))
        return {normalise(t) for t in tokens if t.isidentifier()} - {"pi", *FUNCTIONS}

    def __call__(self, values: Values) -> float:
        """NaN if a value is missing, or the arithmetic has no answer."""
        try:
            if all(math.isfinite(values[key]) for key in self.keys):
                return value if math.isfinite(value := self._work_out(values)) else math.nan
        except (ArithmeticError, ValueError, KeyError):
            pass
        return math.nan


def _adds_up(term: _Term) -> bool:
    """Whether the terms add up to a temperature or a difference, and not to the sum of two
    temperatures."""
    return term.dimension != KELVIN or round(term.temperatures, 6) in (0, 1)


class _Parser:
    def __init__(self, text: str, names: Mapping[str, Name]) -> None:
        if len(text) > LONGEST:
            raise InputError(f"is over {LONGEST} characters long; split it into several")
        self._text = unicodedata.normalize("NFKC", text.translate(_TYPESET)).removeprefix("=")
        self._tokens = [(found[1], found.start(1)) for found in _TOKEN.finditer(self._text)]
        self._names, self._at, self._depth = names, 0, 0
        self.keys: dict[str, None] = {}
        self.multiplied: dict[str, None] = {}

    def whole(self) -> _Term:
        term = self._sum()
        if self._peek():
            raise self._slip("+, -, *, / or ^")
        return term

    def _peek(self) -> str:
        return self._tokens[self._at][0] if self._at < len(self._tokens) else ""

    def _takes(self, *wanted: str) -> str:
        found = self._peek() if self._peek() in wanted else ""
        self._at += bool(found)
        return found

    def _slip(self, wanted: str) -> InputError:
        if not (token := self._peek()):
            return InputError(f"it ends where {wanted} should follow; complete it")
        follows_a_number = self._at and self._tokens[self._at - 1][0][-1].isdigit()
        way_out = "a formula is arithmetic on names and plain numbers"
        if follows_a_number and token[0].isalpha():
            way_out = "put a * between them, or name a number with a unit under `constants`"
        place = self._tokens[self._at][1] + 1
        return InputError(f"{token[:20]!r} at character {place} is not {wanted}; {way_out}")

    def _sum(self) -> _Term:
        left = self._product()
        while sign := self._takes("+", "-"):
            right = self._product()
            dimension = _common([left, right], "added" if sign == "+" else "subtracted")
            count = _ARITHMETIC[sign](left.temperatures, right.temperatures)
            left = _applied(_ARITHMETIC[sign], [left, right], dimension, count)
        return left

    def _product(self) -> _Term:
        left = self._signed()
        while sign := self._takes("*", "/"):
            right, power = self._signed(), 1 if sign == "*" else -1
            count = 0.0
            if right.number:
                count = left.temperatures * right.number**power if abs(right.number) > 1e-99 else 0
            elif left.number is not None and sign == "*":
                count = left.number * right.temperatures
            elif typed := left.in_degrees or right.in_degrees:
                raise InputError(
                    f"{typed} is in degrees, and could be a temperature or a difference here; "
                    "give it in K"
                )
            else:
                self.multiplied |= dict.fromkeys(filter(None, (left.unsure, right.unsure)))
            dimension = product(left.dimension, right.dimension, power)
            left = _applied(_ARITHMETIC[sign], [left, right], dimension, count)
        return left

    def _signed(self) -> _Term:
        self._depth += 1
        if self._depth > DEEPEST:
            raise InputError(f"is nested over {DEEPEST} deep; split it into several")
        if sign := self._takes("+", "-"):
            term = self._signed()
            if sign == "-":
                term = _applied(operator.neg, [term], term.dimension, -term.temperatures)
        else:
            term = self._atom()
            if self._takes("^", "**"):
                term = _raised(term, self._signed())
        self._depth -= 1
        return term

    def _atom(self) -> _Term:
        if self._takes("("):
            (term,) = self._closed(may_be_many=False)
            return term
        token = self._peek()
        if not re.match(r"\.?[0-9]|[^\W\d]", token):
            raise self._slip("a name, a number or (")
        self._at += 1
        if token[0] in ".0123456789":
            return _constant(float(token))
        if self._takes("("):
            if normalise(token) not in FUNCTIONS:
                raise InputError(f"{token[:40]} is no function; use one of {', '.join(FUNCTIONS)}")
            return _called(normalise(token), self._closed(may_be_many=normalise(token) in _OF_MANY))
        if not (name := self._names.get(normalise(token))):
            if normalise(token) in ("pi", "π"):
                return _constant(math.pi)
            raise InputError(
                unknown(f'"{token[:40]}" is not a known name', "unknown_name", token, self._names)
            )
        self.keys[name.key] = None
        typed = token if name.is_in_degrees else ""
        unsure = token if name.is_temperature and name.has_no_role else ""
        return _Term(
            operator.itemgetter(name.key), name.dimension, name.is_temperature, None, typed, unsure
        )

    def _closed(self, may_be_many: bool) -> list[_Term]:
        terms = [self._sum()]
        while may_be_many and self._takes(","):
            terms.append(self._sum())
        if not self._takes(")"):
            raise self._slip(")")
        return terms


def _constant(value: float) -> _Term:
    if not math.isfinite(value):
        raise InputError("a part of it is no finite number; check its digits")
    return _Term(lambda _values: value, NONE, number=value)


def _applied(
    function: Callable[..., float], terms: list[_Term], dimension: Dimension, count: float = 0.0
) -> _Term:
    parts = [term.work_out for term in terms]

    def work_out(values: Values) -> float:
        return function(*[part(values) for part in parts])

    if any(term.number is None for term in terms):
        return _Term(work_out, dimension, count)
    try:
        return _constant(work_out({}))
    except (ArithmeticError, ValueError):
        raise InputError("a part of it is no finite number; check its digits") from None


def _common(terms: list[_Term], verb: str) -> Dimension:
    """A plain 0 goes with anything."""
    found = list(dict.fromkeys(term.dimension for term in terms if term.number != 0)) or [NONE]
    if len(found) > 1:
        first, second = (described(dimension) for dimension in found[:2])
        way_out = "name a number with a unit under `constants`" if NONE in found else "check it"
        raise InputError(f"{first} and {second} cannot be {verb}; {way_out}")
    return found[0]


def described(dimension: Dimension) -> str:
    return "a plain number" if dimension == NONE else spelled(dimension)


def _raised(base: _Term, power: _Term) -> _Term:
    if power.dimension != NONE or (power.number is None and base.dimension != NONE):
        raise InputError(
            "a quantity with a unit can be raised only to a plain number, like 2; or divide it by "
            "a constant first, as in (power / p0)^b"
        )
    dimension = product(NONE, base.dimension, power.number or 0.0)
    if not all(abs(each) < 100 for each in dimension):
        raise InputError("its unit is raised too high; check the powers")
    return _applied(math.pow, [base, power], dimension)


def _called(function: str, terms: list[_Term]) -> _Term:
    first = terms[0]
    if function == "sqrt":
        return _raised(first, _constant(0.5))
    if function == "abs":
        return _applied(abs, terms, first.dimension, abs(first.temperatures))
    if function in _OF_A_NUMBER:
        if first.dimension != NONE:
            raise InputError(f"{function} takes a plain number, not {spelled(first.dimension)}")
        return _applied(_OF_A_NUMBER[function], terms, NONE)
    count = (sum if function == "sum" else fmean)([term.temperatures for term in terms])
    dimension = _common(terms, f"given to {function}")
    return _applied(partial(_of_many, _OF_MANY[function]), terms, dimension, count)


def _of_many(function: Callable[[list[float]], float], *values: float) -> float:
    return function(list(values))

"""What the models of all config files share: forgiving keys, strict values, units."""

import datetime
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from analysis import tags, units
from analysis.errors import FieldError, InputError, choose, missing, normalise, unknown


class Section(BaseModel):
    """A mapping in a config file. Keys may differ in letter case; unknown keys are refused."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key, value in given.items():
            if normalise(key) not in known:
                raise FieldError(_unknown_key(str(key), value, known), key)
        return {
            normalise(k): value
            for k, value in given.items()
            if (normalise(k), value) != ("name", None)
        }


_Kind = TypeVar("_Kind", bound=Section)


def _unknown_key(key: str, value: object, known: list[str]) -> str:
    if value is None and key[:1].isdigit():
        return "a comma inside { } starts a new key; write decimals with a point"
    if value is None and ":" in key:
        return "a colon needs a space after it; write `key: value`"
    return unknown("unknown key", "unknown_key", key, known)


def quantity(kind: str) -> BeforeValidator:
    return BeforeValidator(partial(units.parse, kind=kind))


def one_of(choices: Iterable[str], what: str) -> BeforeValidator:
    return BeforeValidator(partial(choose, choices=tuple(choices), what=what))


def _above_zero(value: float) -> float:
    if value <= 0:
        raise InputError("must be above zero")
    return value


def _not_negative(value: float) -> float:
    if value < 0:
        raise InputError("must be zero or more")
    return value


def _as_list(given: object) -> object:
    return given if isinstance(given, list) else [given]


def as_mapping(given: object, key: str) -> object:
    """Lets a part that needs only one key be given as that key's text."""
    return given if isinstance(given, dict) else {key: given}


def _decimal_point(given: object) -> object:
    if isinstance(given, str) and re.fullmatch(r"[+-]?(0,\d+|\d+,(\d{1,2}|\d{4,}))", given):
        return given.replace(",", ".")
    return given


def _date(given: object) -> datetime.date:
    text = " ".join(re.sub(r"[-/.,]", " ", str(given)).split())
    readings = set()
    named_months = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
    for layout in ("%Y %m %d", "%d %m %Y", "%m %d %Y", *named_months):
        try:
            readings.add(datetime.datetime.strptime(text, layout).date())  # noqa: DTZ007
        except ValueError:
            continue
    if len(readings) == 1:
        return readings.pop()
    if readings:
        options = " or ".join(sorted(map(str, readings)))
        raise InputError(f'day and month in "{given}" could be either way round; write {options}')
    raise InputError(f'"{given}" is not a date; write it like 2025-03-31')


POSITIVE = AfterValidator(_above_zero)
NOT_NEGATIVE = AfterValidator(_not_negative)
ONE_OR_MORE = BeforeValidator(_as_list)

Number = Annotated[float, BeforeValidator(_decimal_point)]
Date = Annotated[datetime.date, BeforeValidator(_date)]
Length = Annotated[float, quantity("length"), POSITIVE]
Duration = Annotated[float, quantity("time"), POSITIVE]
Temperature = Annotated[float, quantity("temperature")]
TemperatureGap = Annotated[float, quantity("temperature difference"), POSITIVE]
Fraction = Annotated[float, quantity("fraction"), NOT_NEGATIVE]
Power = Annotated[float, quantity("power"), POSITIVE]
Film = Annotated[float, quantity("film coefficient"), POSITIVE]
Conductivity = Annotated[float, quantity("conductivity"), POSITIVE]
Area = Annotated[float, quantity("area"), POSITIVE]
Factor = Annotated[Number, POSITIVE]
TagsEntry = Annotated[dict[str, str], BeforeValidator(tags.checked)]
Count = Annotated[int, Field(ge=1, le=10_000)]


def by_type(
    kinds: Mapping[str, type[_Kind]], what: str, default: str | None = None
) -> Callable[[Any], _Kind]:
    """Validates a mapping as the model that its `type` names."""
    return partial(as_its_type, kinds=kinds, what=what, default=default)


def as_its_type(
    given: Any, *, kinds: Mapping[str, type[_Kind]], what: str, default: str | None
) -> _Kind:
    if not isinstance(given, dict):
        raise InputError(f"is not a {what}; give its `type` and its sizes as keys")
    key = next((key for key in given if normalise(key) == "type"), "type")
    if given.get(key, default) is None:
        raise InputError(missing("type", f"add one of {', '.join(kinds)}"))
    kind = choose(given.get(key, default), kinds, f"{what} type", key)
    return kinds[kind].model_validate({**given, key: kind})

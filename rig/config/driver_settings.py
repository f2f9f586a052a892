"""Turns a driver's plain dataclass of settings into checks, so that drivers import none of ours."""

import dataclasses
import types
import typing
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, create_model

from analysis.errors import InputError, normalise
from analysis.schema import POSITIVE, Number, Section, as_mapping, one_of, quantity

_LONGEST_PATTERN = 400


def model_for(settings: type[Any], base: type[Section] = Section) -> Any:
    hints = typing.get_type_hints(settings, include_extras=True)
    fields: dict[str, Any] = {
        # Under another name, since a key such as `register` would shadow one of pydantic's.
        f"{field.name}_": (_checked(hints[field.name]), Field(_default(field), alias=field.name))
        for field in dataclasses.fields(settings)
    }
    return create_model(settings.__name__, __base__=base, **fields)


def build(settings: type[Any], entry: Section) -> Any:
    try:
        return settings(
            **{f.name: getattr(entry, f"{f.name}_") for f in dataclasses.fields(settings)}
        )
    except ValueError as error:
        raise InputError(str(error)) from None


def _default(field: dataclasses.Field[Any]) -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return ... if field.default is dataclasses.MISSING else field.default


def _one_line(command: str) -> str:
    if not (command and command.isascii() and command.isprintable()):
        raise InputError("must be one line of plain ASCII, since it is sent to the instrument")
    return command


def _pattern(pattern: str) -> str:
    if not (pattern.strip() and pattern.isprintable() and len(pattern) <= _LONGEST_PATTERN):
        raise InputError(f'must be one line of up to {_LONGEST_PATTERN} characters, like "V1 {{}}"')
    return pattern


def _check(note: object) -> object:
    if isinstance(note, range):
        return Field(ge=note.start, lt=note.stop)
    checks = {"command": AfterValidator(_one_line), "pattern": AfterValidator(_pattern)}
    return (checks | {"positive": POSITIVE}).get(str(note)) or quantity(str(note))


def _checked(hint: Any) -> Any:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is Annotated:
        return Annotated[(parts[0], *map(_check, parts[1:]))]
    if origin is Literal:
        return Annotated[str, one_of(parts, "choice")]
    if origin in (typing.Union, types.UnionType):
        return _checked(parts[0]) | None
    if origin is list:
        return types.GenericAlias(list, _checked(parts[0]))
    if origin is dict:
        lower = AfterValidator(
            lambda given: {normalise(key): value for key, value in given.items()}
        )
        return Annotated[(types.GenericAlias(dict, (str, _checked(parts[1]))), lower)]
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        checked: Any = Annotated[(model_for(hint), AfterValidator(partial(build, hint)))]
        key = getattr(hint, "text_is", None)
        return (
            Annotated[(checked, BeforeValidator(partial(as_mapping, key=key)))] if key else checked
        )
    return Number if hint is float else hint

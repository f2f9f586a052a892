"""The keys of a study's file. They are data, and nothing in them is run as Python."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from analysis.errors import FieldError, normalise
from analysis.schema import ONE_OR_MORE, Fraction, Section, one_of

_MOST_OUTPUTS = 50  # of each kind
_BOTH = BeforeValidator(lambda given: ["x", "y"] if normalise(given) in ("both", "xy") else given)
Names = Annotated[list[str], ONE_OR_MORE, Field(max_length=30)]


class StudyPart(Section):
    where: dict[str, Any] = {}


class AxisLabels(Section):
    x: str | None = None
    y: str | None = None
    by: str | None = None
    title: str = ""


class FigureEntry(StudyPart):
    x: str
    y: str
    by: Names = []
    panels: Names = []
    log: Annotated[list[Annotated[str, one_of(["x", "y"], "axis")]], ONE_OR_MORE, _BOTH] = []
    labels: AxisLabels = AxisLabels()
    overlay: str | None = None
    """A CSV file of published points."""


class TableEntry(StudyPart):
    columns: Annotated[Names, Field(min_length=1)]


class FitEntry(StudyPart):
    formula: str
    start: Annotated[dict[str, str], Field(min_length=1, max_length=20)]
    errors: Annotated[str, one_of(["relative", "absolute"], "kind of error")] = "relative"
    band: Fraction = 0.2


class EffectsEntry(StudyPart):
    of: str
    scale: Annotated[str, one_of(["log", "linear"], "scale")] = "log"
    factors: Annotated[Names, Field(min_length=1, max_length=8)]
    least: Names = []
    most: Names = []


def _can_name_files(entries: dict[str, Any]) -> dict[str, Any]:
    for name in entries:
        if not re.fullmatch(r"\w[\w.-]{0,59}", name) or name.endswith("."):
            raise FieldError("names a file, so use up to 60 letters, digits, - and _", name)
    if len(entries) > _MOST_OUTPUTS:
        raise FieldError(f"has more than {_MOST_OUTPUTS} entries; split the study")
    return entries


_NAMED = AfterValidator(_can_name_files)


class StudyParts(StudyPart):
    figures: Annotated[dict[str, FigureEntry], _NAMED] = {}
    tables: Annotated[dict[str, TableEntry], _NAMED] = {}
    fits: Annotated[dict[str, FitEntry], _NAMED] = {}
    effects: Annotated[dict[str, EffectsEntry], _NAMED] = {}

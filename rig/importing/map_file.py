"""The keys of a map."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from analysis import tags
from analysis.channels import ROLE_KINDS
from analysis.devices.insulation import Insulation
from analysis.devices.parts import FluidName
from analysis.results.comparison_fit import CalibrationKeys
from analysis.schema import ONE_OR_MORE, Duration, Section, one_of, quantity
from analysis.signals.steady import SteadySettings
from rig.config.formulas import Results, Texts
from rig.tabular.reading import ReadingOptions

UNIT_KEYS = {
    "temperature": "temperature",
    "power": "power",
    "angle": "tilt",
    "mass flow": "flow",
    "speed": "speed",
}


def _columns_or_tags(given: object) -> object:
    if not isinstance(given, list | str):
        return tags.checked(given)
    names = [given] if isinstance(given, str) else list(map(str, given))
    tags.checked(dict.fromkeys(names))
    return names


class StepEntry(Section):
    start: Annotated[float, quantity("time")] = Field(alias="from")
    end: Duration = Field(alias="to")
    heater_power: Annotated[float, quantity("power")] | None = None
    tilt: Annotated[float, quantity("angle")] | None = None


class FormulaChannel(Section):
    formula: str
    unit: str | None = None
    role: Annotated[str, one_of(ROLE_KINDS, "role")] | None = None
    accuracy: str | None = None


class UnitsEntry(Section):
    temperature: str | None = None
    power: str | None = None
    tilt: str | None = None
    flow: str | None = None
    speed: str | None = None
    time: str | None = None


class MapFile(ReadingOptions):
    name: str | None = None
    rows: Annotated[str, one_of(["samples", "points"], "kind of row")] = "samples"
    join: bool = False
    specimen: str | None = None
    coolant: FluidName = "water"
    sample_interval: Duration | None = None
    columns: dict[str, Annotated[list[Any], ONE_OR_MORE]] = {}
    channels: Annotated[dict[str, FormulaChannel], Field(max_length=100)] = {}
    unused: Annotated[list[Any], ONE_OR_MORE] = []
    constants: Texts = {}
    results: Results = {}
    tags: Annotated[list[str] | dict[str, str], BeforeValidator(_columns_or_tags)] = {}
    """Names with values; or for a table of points, the columns that hold them."""
    units: UnitsEntry = UnitsEntry()
    column_units: Texts = {}
    """Units by a name in `columns`, which win over the header's."""
    files: str | None = None
    from_name: Annotated[str, Field(max_length=200)] | None = None
    steps: Annotated[list[StepEntry], Field(max_length=2000)] = []
    accuracy: dict[str, str] = {}
    steady: SteadySettings = SteadySettings()
    average: Duration = 120.0
    insulation: Insulation | None = None
    calibrate: CalibrationKeys | None = None

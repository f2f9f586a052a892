"""What the engine, the simulation, the analysis and the report may ask of any device."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from analysis import units
from analysis.columns import Column
from analysis.devices.parts import Container, Lengths
from analysis.errors import InputError, at_key, choose, normalise
from analysis.properties import fluids, materials, suitability
from analysis.schema import Section, TagsEntry
from analysis.sheet import Record, Sheet
from analysis.tags import amount_in
from analysis.uncertainty import Estimate

_OVERFULL = 1.2  # times the tube's volume, which leaves out the fill tube and any bends


@dataclass(frozen=True)
class Conditions:
    """The operating conditions of `heatrig model`."""

    temperature: float
    tilt: float = 0.0
    power: float | None = None
    cold_inlet: float | None = None
    speed: float | None = None


class Truth(NamedTuple):
    """How a simulated tube behaves for now."""

    resistance: float
    condenser_resistance: float
    limit: float


def _as_typed(_given: object) -> None:
    """Keeps the charge as text, to be read once the rest is known."""


class Specimen(Section):
    """What all specimen files share. Each kind of device adds its own keys."""

    name: str = "Specimen"
    type: str = "heat_pipe"
    fluid_table: str | None = Field(None, repr=False)
    """The text of the user's own table, so that a run holds all that its analysis needs."""
    fluid: str
    charge: Annotated[float | None, BeforeValidator(_as_typed)] = None
    """The fluid's mass. It may be typed as a volume, or as a share of the pipe's at 20 °C."""
    tags: TagsEntry = {}
    _fill: str = PrivateAttr("")

    needs: ClassVar[tuple[str, ...]] = ("latent_heat",)
    """The properties that this kind's model takes from the fluid's table."""

    filled: ClassVar[str] = "tube"
    """What a fill ratio is of, by the custom for this kind."""

    @model_validator(mode="wrap")
    @classmethod
    def _weigh_the_charge(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        specimen = validate(given)
        keys = given.items() if isinstance(given, dict) else ()
        if (
            text := next((value for key, value in keys if normalise(key) == "charge"), None)
        ) is None:
            return specimen
        with at_key("charge"):
            return specimen._holding(specimen._mass_of(str(text)), str(text))

    @property
    def fill(self) -> str:
        """The charge as it was typed."""
        return self._fill

    def filled_with(self, text: str) -> Self:
        """With another charge. One that cannot be weighed in this kind only tells it apart."""
        amount = amount_in(text)
        is_share = amount is None or amount.unit == "%"
        is_empty = amount is not None and amount.value == 0
        if is_empty or not self.fluid or (is_share and "tube_volume" not in self.sizes()):
            return self._holding(None, text)
        if amount is None or amount.unit not in ("%", "mL", "g"):
            raise InputError(f'"{text}" is no amount; write it like "30 %", "5 mL" or "4 g"')
        mass, (room, _) = self._mass_of(text), self.sizes().get("tube_volume", (math.inf, ""))
        if (
            mass
            > _OVERFULL * room * fluids.fluid(self.fluid, self.fluid_table).nearest(293.15).rho_l
        ):
            raise InputError(f"{text} is more than the tube holds; check it and its unit")
        return self._holding(mass, text)

    def _holding(self, charge: float | None, text: str) -> Self:
        found = self.model_copy(update={"charge": charge})
        found._fill = " ".join(text.split())
        return found

    def _mass_of(self, text: str) -> float:
        amount, _, part = re.sub(r" of (the )?", "|", text, flags=re.IGNORECASE).partition("|")
        value, kind = units.parse_any(amount, "mass", "volume", "fraction")
        if value <= 0:
            raise InputError("must be above zero")
        if kind == "fraction":
            room = f"{choose(part or self.filled, ('evaporator', 'tube'), 'room')}_volume"
            if room not in self.sizes():
                raise InputError("the room inside is not known; give a mass or a volume")
            value *= self.sizes()[room][0]
        if kind != "mass" and not self.fluid:
            raise InputError("to weigh it, the `fluid` must be known; add that")
        return value * (
            1.0
            if kind == "mass"
            else fluids.fluid(self.fluid, self.fluid_table).nearest(293.15).rho_l
        )

    def sizes(self) -> dict[str, tuple[float, str]]:
        """The sizes that a formula may name, each with its kind."""
        return {}

    @field_validator("fluid")
    @classmethod
    def _has_its_properties(cls, name: str, info: ValidationInfo) -> str:
        try:
            found = fluids.fluid(name, info.data.get("fluid_table"))
        except (KeyError, IndexError):
            raise InputError("its fluid_table is damaged; remove that key") from None
        if missing := [key for key in cls.needs if key not in found.columns]:
            raise InputError(
                f"this model needs {', '.join(missing)}, which the table of {found.name} lacks; "
                "choose another fluid, or give a table of your own"
            )
        return found.name

    def device(self, factor: float | None = None) -> "Device":
        """The specimen's model. `factor` replaces the file's, as a fit does."""
        raise NotImplementedError


class TubeSpecimen(Specimen):
    container: Container
    lengths: Lengths

    def sizes(self) -> dict[str, tuple[float, str]]:
        return tube_sizes(self.container.outer_diameter, self.container.wall, self.lengths)


def tube_sizes(
    diameter: float, wall: float | None, lengths: Lengths
) -> dict[str, tuple[float, str]]:
    sizes = {
        "outer_diameter": (diameter, "length"),
        "cross_section": (math.pi * diameter**2 / 4, "area"),
    }
    for part in ("evaporator", "adiabatic", "condenser", "effective"):
        sizes[f"{part}_length"] = (getattr(lengths, part), "length")
    for part in ("evaporator", "condenser"):
        sizes[f"{part}_area"] = (math.pi * diameter * getattr(lengths, part), "area")
    if wall:
        bore = math.pi * (diameter - 2 * wall) ** 2 / 4
        sizes["inner_diameter"] = (diameter - 2 * wall, "length")
        sizes["evaporator_volume"] = (bore * lengths.evaporator, "volume")
        sizes["tube_volume"] = (bore * lengths.total, "volume")
    return sizes


class Device:
    roles: ClassVar[tuple[str, ...]] = ()
    """The roles that a bench must measure. If there are any, `derive` gives the heat."""
    can_dry_out: ClassVar[bool] = True
    columns: ClassVar[tuple[Column, ...]] = ()
    """The columns for what `derive` returns."""
    pooled: ClassVar[tuple[str, ...]] = ()
    """The keys of a point that `assess` needs, if it is to see a whole campaign."""

    names_its_fluid = True
    """If not, `fluid` is only what a simulation assumes."""

    def __init__(self, specimen: Specimen) -> None:
        self.fluid = fluids.fluid(specimen.fluid, specimen.fluid_table)

    def sections(self) -> dict[str, tuple[float, float]]:
        return {}

    def warnings(self) -> Iterator[str]:
        """About the specimen itself."""
        return suitability.of_materials(self.fluid)

    def derive(self, results: Mapping[str, float]) -> dict[str, float]:
        """The device's own results for a point, from the common ones.

        Uncertainties pass through this."""
        return {}

    def remarks(self, estimates: Mapping[str, Estimate]) -> Iterator[str]:
        """About one point."""
        yield from ()

    def verdicts(self, estimates: Mapping[str, Estimate]) -> Record:
        """More keys for a point's record."""
        return {}

    @classmethod
    def assess(cls, points: Sequence[Record]) -> Sheet:
        """What the steady points show together."""
        return Sheet()

    def predict(self, conditions: Conditions) -> Sheet:
        raise NotImplementedError


class Tube(Device):
    """A device that is heated at one end and cooled at the other."""

    follows_heat: ClassVar[bool] = False
    """Whether the resistance changes so much with the heat that a simulation must keep track."""

    def __init__(self, specimen: TubeSpecimen) -> None:
        super().__init__(specimen)
        self.name, self.lengths = specimen.name, specimen.lengths
        self.material = specimen.container.material
        self.r_outer = specimen.container.outer_diameter / 2
        self.r_inner = self.r_outer - specimen.container.wall
        self.cross_section = math.pi * self.r_outer**2
        self.k_wall = materials.conductivity(self.material)
        wall_area = self.cross_section - math.pi * self.r_inner**2
        self.wall_conductance = self.k_wall * wall_area / self.lengths.effective

    def sections(self) -> dict[str, tuple[float, float]]:
        return self.lengths.sections()

    def warnings(self) -> Iterator[str]:
        return suitability.of_materials(self.fluid, self.material)

    def truth(self, t_condenser: float, t_vapour: float, heat: float, tilt: float) -> Truth:
        raise NotImplementedError

    def pulse(self, time: float, tilt: float) -> float:
        """What a simulated conductance is multiplied by at this moment."""
        return 1.0

    def _refuse_streams(self, conditions: Conditions) -> None:
        if conditions.cold_inlet is not None or conditions.speed is not None:
            raise InputError("--cold-inlet and --air-speed are for an exchanger; leave them out")


def working_temperature(results: Mapping[str, float]) -> float:
    ends = (results.get(role, math.nan) for role in ("evaporator", "condenser"))
    return results.get("adiabatic", sum(ends) / 2)


def values(estimates: Mapping[str, Estimate]) -> dict[str, float]:
    return {name: estimate.value for name, estimate in estimates.items()}

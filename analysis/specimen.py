"""What all specimen files share. Each kind of device, in `devices`, adds its own keys."""

from typing import TYPE_CHECKING, Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from analysis import fluids, materials
from analysis.errors import FieldError, InputError
from analysis.schema import NOT_NEGATIVE, POSITIVE, Length, Section, quantity
from analysis.units import show

if TYPE_CHECKING:
    from analysis.devices.base import Device


def _known_material(name: str) -> str:
    materials.conductivity(name)
    return name


Material = Annotated[str, AfterValidator(_known_material)]


def _coolant(name: str) -> str:
    if "cp_l" not in (found := fluids.fluid(name)).columns:
        raise InputError(f"heatrig has no specific heat of liquid {found.name}; choose another")
    return found.name


FluidName = Annotated[str, AfterValidator(_coolant)]


class Container(Section):
    material: Material
    outer_diameter: Length
    wall: Length

    @property
    def bore(self) -> float:
        return self.outer_diameter - 2 * self.wall

    @model_validator(mode="after")
    def _has_a_bore(self) -> Self:
        if 2 * self.wall >= self.outer_diameter:
            raise FieldError(
                f"a wall of {show(self.wall, 'length')} leaves no bore in a tube of "
                f"{show(self.outer_diameter, 'length')}; check both figures and their units",
                "wall",
            )
        return self


class Lengths(Section):
    evaporator: Length
    adiabatic: Annotated[float, quantity("length"), NOT_NEGATIVE]
    condenser: Length

    @property
    def total(self) -> float:
        return self.evaporator + self.adiabatic + self.condenser

    @property
    def effective(self) -> float:
        return self.adiabatic + (self.evaporator + self.condenser) / 2

    def sections(self) -> dict[str, tuple[float, float]]:
        """Where each section starts and ends, from the evaporator's end."""
        condenser_start = self.evaporator + self.adiabatic
        return {
            "evaporator": (0.0, self.evaporator),
            "adiabatic": (self.evaporator, condenser_start),
            "condenser": (condenser_start, self.total),
        }


class Specimen(Section):
    name: str = "Specimen"
    type: str = "heat_pipe"
    fluid_table: str | None = Field(None, repr=False)
    """The text of the user's own table, so that a run holds all that its analysis needs."""
    fluid: str
    charge: Annotated[float, quantity("mass"), POSITIVE] | None = None

    needs: ClassVar[tuple[str, ...]] = ("latent_heat",)
    """The properties that this kind's model takes from the fluid's table."""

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
        """Its model. `factor` replaces the file's, as a fit does."""
        raise NotImplementedError


class TubeSpecimen(Specimen):
    container: Container
    lengths: Lengths

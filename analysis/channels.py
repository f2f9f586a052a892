"""What a measured channel is: its role on the bench and how far it can be trusted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from analysis import units
from analysis.errors import InputError, normalise

WALL_ROLES = ("evaporator", "adiabatic", "condenser")
HEATED_ROLES = ("evaporator", "heater")
FLOW_ROLES = ("coolant_flow", "heating_flow")
_AIR_TEMPERATURES = ("hot_in", "hot_out", "cold_in", "cold_out")
_AIR_SPEEDS = ("hot_speed", "cold_speed")
STREAM_ROLES = (*_AIR_TEMPERATURES, *_AIR_SPEEDS)
ROLE_KINDS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(
        (*WALL_ROLES, "heater", "coolant_in", "coolant_out", "ambient"), ("temperature",)
    ),
    **dict.fromkeys(("heating_in", "heating_out"), ("temperature",)),
    **dict.fromkeys(FLOW_ROLES, ("mass flow", "volume flow")),
    "heater_power": ("power",),
    "tilt": ("angle",),
    **dict.fromkeys(_AIR_TEMPERATURES, ("temperature",)),
    **dict.fromkeys(_AIR_SPEEDS, ("speed",)),
}


@dataclass(frozen=True)
class Accuracy:
    """The limit of error, as a data sheet gives it: ±(absolute + relative × reading)."""

    absolute: float = 0.0
    relative: float = 0.0

    @classmethod
    def parse(cls, given: object, kind: str) -> "Accuracy":
        """
        >>> Accuracy.parse("±0.5 % + 50 mW", "power")
        Accuracy(absolute=0.05, relative=0.005)
        """
        absolute = relative = 0.0
        text = str(given).replace("+/-", "").replace("+-", "").replace("±", "").strip(" ()+")
        for term in text.replace("of reading", "").split("+"):
            part = units.parse_any(term, units.difference_kind(kind), "fraction")
            if part.value < 0:
                raise InputError(f'"{given}" is negative; an accuracy is a ± limit, with no sign')
            if part.kind == "fraction":
                relative += part.value
            else:
                absolute += part.value
        return cls(absolute, relative)

    def describe(self, kind: str) -> str:
        """
        >>> Accuracy(0.05, 0.005).describe("power"), Accuracy(0.2).describe("temperature")
        ('±(0.5 % + 0.05 W)', '±0.2 K')
        """
        parts = [f"{100 * self.relative:g} %"] if self.relative else []
        if self.absolute or not parts:
            parts.append(units.show(self.absolute, units.difference_kind(kind)))
        return f"±({' + '.join(parts)})" if parts[1:] else f"±{parts[0]}"

    @staticmethod
    def origin(kind: str) -> float:
        """A thermometer's per cent is of its reading in °C, as in IEC 60584."""
        return units.ZERO_CELSIUS if kind == "temperature" else 0.0

    def limit(self, reading: float, kind: str) -> float:
        return self.absolute + self.relative * abs(reading - self.origin(kind))


@dataclass(frozen=True)
class CalibrationRecord:
    """What is known of the calibration that a channel's values have. Dates are in ISO form."""

    date: str = ""
    due: str = ""
    certificate: str = ""
    low: float | None = None
    high: float | None = None
    reference: str = ""
    """The thermometer that it was compared with."""
    reference_accuracy: Accuracy | None = None
    """An error that it shares with all that were compared with that one on that day."""
    is_simulated: bool = False


@dataclass(frozen=True)
class Channel:
    name: str
    kind: str
    role: str | None = None
    position: float | None = None
    """Distance from the evaporator's end of the pipe."""
    accuracy: Accuracy | None = None
    source: str = ""
    raw_kind: str | None = None
    """What the instrument delivers, before scale and calibration. None if there is no raw value."""
    shared_by: str | None = None
    """Names an error that other channels have too, such as their logger's cold junction."""
    shared_error: float = 0.0
    factors: tuple[str, ...] = ()
    """The channels of which this is the product, and whose errors it inherits."""
    calibration: CalibrationRecord | None = None

    @property
    def whole_accuracy(self) -> Accuracy | None:
        """With that of the reference that it was calibrated against."""
        own, shared = self.accuracy, self.calibration and self.calibration.reference_accuracy
        if not (own and shared):
            return own
        return Accuracy(own.absolute + shared.absolute, own.relative + shared.relative)


def by_role(channels: Iterable[Channel]) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for channel in channels:
        if channel.role:
            names.setdefault(channel.role, []).append(channel.name)
    return names


def averaging_warnings(channels: Iterable[Channel]) -> list[str]:
    """Two powers or flows are more often meant to be added than averaged."""
    return [
        f"{' and '.join(names)} are averaged for {role}; if they add up, take that role from "
        f"them, and give it to `formula: {' + '.join(map(normalise, names))}`"
        for role, names in by_role(channels).items()
        if role in ("heater_power", *FLOW_ROLES) and len(names) > 1
    ]


def title_of(channels: Sequence[Channel]) -> str:
    """The title of a plot that shows these channels, which are of one kind."""
    first = channels[0]
    usual = {"angle": "Tilt", "mass flow": "Flow", "volume flow": "Flow", "speed": "Air speed"}
    if first.kind == "temperature" or (first.role and first.kind in ("power", *usual)):
        return usual.get(first.kind, first.kind.capitalize())
    if len(channels) == 1:
        return first.name
    return "Other" if first.kind.startswith(units.OTHER) else first.kind.capitalize()

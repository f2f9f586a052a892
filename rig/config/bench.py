"""The bench file: instruments, channels, controls and limits, checked against each other."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from analysis import units
from analysis.channels import Channel, by_role
from analysis.schema import Duration, Section
from analysis.specimen import FluidName, Specimen
from drivers.roles import Actuator
from protocols.controls import Controls
from rig.config.channels import ChannelConfig, ChannelEntry, read_channels
from rig.config.controls import ControlConfig, ControlEntry, read_controls
from rig.config.document import Document
from rig.config.instruments import InstrumentConfig, read_instruments
from rig.config.limits import Limit, LimitEntry, read_limits
from rig.config.specimen import specimen_beside
from rig.sim.settings import PlantSettings

_SAMPLE_INTERVALS = (0.01, 60.0)
_HEATED_ROLES = ("evaporator", "heater")


class BenchFile(Section):
    name: str = "Bench"
    specimen: str | None = None
    sample_interval: Duration = 2.0
    coolant: FluidName = "water"
    instruments: dict[str, dict[str, Any]]
    channels: Annotated[dict[str, ChannelEntry], Field(max_length=500)]
    controls: dict[str, ControlEntry]
    limits: list[LimitEntry] | None = None
    simulation: PlantSettings = PlantSettings()


@dataclass(frozen=True)
class Bench:
    document: Document
    settings: BenchFile
    instruments: dict[str, InstrumentConfig]
    channels: dict[str, ChannelConfig]
    controls: dict[str, ControlConfig]
    limits: list[Limit]
    specimen: Specimen | None
    specimen_document: Document | None

    @property
    def ranges(self) -> Controls:
        return {name: control.range for name, control in self.controls.items()}

    @property
    def channel_list(self) -> tuple[Channel, ...]:
        return tuple(config.channel for config in self.channels.values())

    def warnings(self) -> list[str]:
        """Doubts that do not stop a run."""
        sections = self.specimen.lengths.sections() if self.specimen else {}
        doubts = []
        for channel in self.channel_list:
            start, end = sections.get(channel.role or "", (0.0, float("inf")))
            if channel.position is not None and not start - 1e-9 <= channel.position <= end + 1e-9:
                doubts.append(
                    f"{channel.name} at {units.show(channel.position, 'length')} is outside the "
                    f"specimen's {channel.role} section; check its role and position"
                )
        return doubts


def load_bench(path: Path) -> Bench:
    document = Document.read(path)
    settings = document.validate(BenchFile)
    return _build(document, settings, specimen_beside(document, settings.specimen))


def _build(document: Document, settings: BenchFile, specimen_document: Document | None) -> Bench:
    low, high = _SAMPLE_INTERVALS
    if not low <= settings.sample_interval <= high:
        raise document.error(
            f"must be from {low:g} to {high:g} s, since the limits are checked on each sample",
            "sample_interval",
        )
    instruments = read_instruments(document, settings.instruments)
    channels = read_channels(document, settings.channels, instruments)
    controls = read_controls(document, settings.controls, instruments, channels)
    plain = {name: config.channel for name, config in channels.items()}
    limits = read_limits(document, settings.limits or [], plain, settings.coolant)

    for role in ("evaporator", "condenser"):
        if role not in by_role(plain.values()):
            raise document.error(f"no channel has the role {role}; add one", "channels")
    if not any(x.condition == "above" and x.channel.role in _HEATED_ROLES for x in limits):
        raise document.error(
            "nothing limits the heater's temperature; add `- {role: evaporator, above: 120 degC}`",
            "limits",
        )
    moved = {control.actuator for control in controls.values()}
    for name, instrument in instruments.items():
        if issubclass(instrument.driver, Actuator) and name not in moved:
            raise document.error("no control uses it; add one, or remove it", "instruments", name)
    specimen = specimen_document.validate(Specimen) if specimen_document else None
    return Bench(
        document, settings, instruments, channels, controls, limits, specimen, specimen_document
    )

"""The kinds of device. A new kind is one module here, and its line in `KINDS`."""

from analysis.devices.base import Specimen
from analysis.devices.coil_loop import CoilLoopSpecimen
from analysis.devices.geometry import GeometrySpecimen
from analysis.devices.heat_pipe import HeatPipeSpecimen
from analysis.devices.oscillating import OscillatingSpecimen
from analysis.devices.thermosyphon import ThermosyphonSpecimen

KINDS: dict[str, type[Specimen]] = {
    "heat_pipe": HeatPipeSpecimen,
    "thermosyphon": ThermosyphonSpecimen,
    "oscillating": OscillatingSpecimen,
    "coil_loop": CoilLoopSpecimen,
    "geometry": GeometrySpecimen,
}

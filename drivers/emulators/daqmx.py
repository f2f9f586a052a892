"""A stand-in for the nidaqmx package, with its signatures, its enums and its errors."""

import math
import re
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from nidaqmx.constants import (
    AcquisitionType,
    CJCSource,
    CurrentShuntResistorLocation,
    CurrentUnits,
    Edge,
    ExcitationSource,
    LineGrouping,
    ResistanceConfiguration,
    ResistanceUnits,
    TemperatureUnits,
    TerminalConfiguration,
    ThermocoupleType,
    VoltageUnits,
)
from nidaqmx.errors import DaqError

from drivers.daqmx import DaqmxCalls
from drivers.emulators.base import Axis
from drivers.emulators.library import LibraryEmulator

_DEVICE = "Dev"
_ITS_OWN_SHUNT = CurrentShuntResistorLocation.LET_DRIVER_CHOOSE
_EXCITATION, _OHMS = 0.0005, [0.0, 1050.0, 0.0, 10500.0]  # as on an NI 9219
_TERMINALS = 24.0  # °C
_FULL_SCALE = 2290.0  # °C, to which an open input is pulled


class Channels:
    """Serves as a task's `ai_channels`, `ao_channels` and `do_channels`."""

    def __init__(self) -> None:
        self.added: list[SimpleNamespace] = []

    def add_ai_thrmcpl_chan(
        self,
        physical_channel: str,
        name_to_assign_to_channel: str = "",
        min_val: float = 0.0,
        max_val: float = 100.0,
        units: TemperatureUnits = TemperatureUnits.DEG_C,
        thermocouple_type: ThermocoupleType = ThermocoupleType.J,
        cjc_source: CJCSource = CJCSource.CONSTANT_USER_VALUE,
        cjc_val: float = 25.0,
        cjc_channel: str = "",
    ) -> None:
        if units is not TemperatureUnits.DEG_C or not isinstance(
            thermocouple_type, ThermocoupleType
        ):
            raise DaqError("Requested value is not a supported value for this property.", -200077)
        junction = _TERMINALS if cjc_source is CJCSource.BUILT_IN else cjc_val
        self._add(physical_channel, r"ai(\d|1[0-5])", name_to_assign_to_channel, junction=junction)

    def add_ai_voltage_chan(
        self,
        physical_channel: str,
        name_to_assign_to_channel: str = "",
        terminal_config: TerminalConfiguration = TerminalConfiguration.DEFAULT,
        min_val: float = -5.0,
        max_val: float = 5.0,
        units: VoltageUnits = VoltageUnits.VOLTS,
        custom_scale_name: str = "",
    ) -> None:
        self._add(physical_channel, r"ai(\d|1[0-5])", name_to_assign_to_channel, most=max_val)

    def add_ai_current_chan(
        self,
        physical_channel: str,
        name_to_assign_to_channel: str = "",
        terminal_config: TerminalConfiguration = TerminalConfiguration.DEFAULT,
        min_val: float = -0.01,
        max_val: float = 0.01,
        units: CurrentUnits = CurrentUnits.AMPS,
        shunt_resistor_loc: CurrentShuntResistorLocation = _ITS_OWN_SHUNT,
        ext_shunt_resistor_val: float = 249.0,
        custom_scale_name: str = "",
    ) -> None:
        self._add(
            physical_channel, r"ai(\d|1[0-5])", name_to_assign_to_channel, most=1.07 * max_val
        )

    def add_ai_resistance_chan(
        self,
        physical_channel: str,
        name_to_assign_to_channel: str = "",
        min_val: float = 100.0,
        max_val: float = 1000.0,
        units: ResistanceUnits = ResistanceUnits.OHMS,
        resistance_config: ResistanceConfiguration = ResistanceConfiguration.TWO_WIRE,
        current_excit_source: ExcitationSource = ExcitationSource.EXTERNAL,
        current_excit_val: float = 0.001,
        custom_scale_name: str = "",
    ) -> None:
        if (current_excit_source, current_excit_val) != (ExcitationSource.INTERNAL, _EXCITATION):
            raise DaqError("Requested value is not a supported value for this property.", -200077)
        self._add(physical_channel, r"ai(\d|1[0-5])", name_to_assign_to_channel, most=max_val)

    def add_ao_voltage_chan(
        self,
        physical_channel: str,
        name_to_assign_to_channel: str = "",
        min_val: float = -10.0,
        max_val: float = 10.0,
        units: VoltageUnits = VoltageUnits.VOLTS,
        custom_scale_name: str = "",
    ) -> None:
        self._add(physical_channel, "ao[0-3]", name_to_assign_to_channel, range=(min_val, max_val))

    def add_do_chan(
        self,
        lines: str,
        name_to_assign_to_lines: str = "",
        line_grouping: LineGrouping = LineGrouping.CHAN_FOR_ALL_LINES,
    ) -> None:
        self._add(lines, r"port\d/line\d+", name_to_assign_to_lines, is_line=True)

    def _add(self, physical: str, pattern: str, name: str, **facts: object) -> None:
        terminal = physical.partition("/")[2]
        if not re.fullmatch(pattern, terminal):
            raise DaqError("Physical channel specified does not exist on this device.", -200170)
        self.added.append(SimpleNamespace(terminal=terminal, name=name or physical, **facts))


class InStream:
    def __init__(self, waiting: Callable[[], int]) -> None:
        self._waiting = waiting
        self.flagged: list[str] = []
        self._reported: list[str] | None = None

    @property
    def avail_samp_per_chan(self) -> int:
        return self._waiting()

    @property
    def open_thrmcpl_chans_exist(self) -> bool:
        self._reported, self.flagged = self.flagged, []
        return bool(self._reported)

    @property
    def open_thrmcpl_chans(self) -> list[str]:
        if self._reported is None:
            raise DaqError("Query whether open thermocouple channels exist first.", -200077)
        reported, self._reported = self._reported, None
        return reported


class Timing:
    samp_clk_rate = 0.0

    def cfg_samp_clk_timing(
        self,
        rate: float,
        source: str = "",
        active_edge: Edge = Edge.RISING,
        sample_mode: AcquisitionType = AcquisitionType.FINITE,
        samps_per_chan: int = 1000,
    ) -> None:
        self.samp_clk_rate, self.room = rate, samps_per_chan


class Task:
    def __init__(self, device: "DaqmxEmulator") -> None:
        self._device, self._power_cycle = device, device.power_cycles
        self.ai_channels = self.ao_channels = self.do_channels = Channels()
        self.in_stream, self.timing = InStream(self._waiting), Timing()

    def start(self) -> None:
        self._check()
        self._next = self._device.now()

    def _waiting(self) -> int:
        return int((self._device.now() - self._next) * self.timing.samp_clk_rate)

    def _burst(self, count: int) -> list[list[float]]:
        if self._device.stalls:
            self._device.stalls, self._power_cycle = False, -1
            raise DaqError("Onboard device memory overflow.", -200361)
        if count > self.timing.room:
            raise DaqError("The application is not able to keep up with the hardware.", -200279)
        rate, device = self.timing.samp_clk_rate, self._device
        times = [self._next + n / rate for n in range(count)]
        if (scans := device.conversions / len(self.ai_channels.added)) < rate:
            times = [math.floor(time * scans) / scans for time in times]
        self._next += count / rate
        levels = [(c.terminal, self._sample(c)) for c in self.ai_channels.added]
        return [[level * share for share in device.ripple(name, times)] for name, level in levels]

    def close(self) -> None:
        """An output keeps its last value."""

    def read(self, number_of_samples_per_channel: object = None, timeout: float = 10.0) -> Any:
        self._check()
        values: list[Any]
        if isinstance(number_of_samples_per_channel, int):
            values = self._burst(number_of_samples_per_channel)
        else:
            values = [self._sample(channel) for channel in self.ai_channels.added]
        return values[0] if len(values) == 1 else values

    def write(self, data: Any, auto_start: object = None, timeout: float = 10.0) -> int:
        self._check()
        device, (channel,) = self._device, self.ao_channels.added
        now = device.now()
        if hasattr(channel, "is_line"):
            device.line_is_high = bool(data)
        elif channel.range[0] <= data <= channel.range[1]:
            device.knob.move(now, data / 10, 1 / device.settings.slew_time)
        else:
            raise DaqError("Attempted writing analog data that is too large or too small.", -200561)
        return 1

    def _check(self) -> None:
        if self._power_cycle != self._device.power_cycles:
            raise DaqError("The specified operation was aborted.", -88709)
        if not self.ai_channels.added:
            raise DaqError("Specified operation cannot be performed with no channels.", -200478)

    def _sample(self, channel: SimpleNamespace) -> float:
        if hasattr(channel, "is_line"):
            return self._device.line_is_high
        value = self._device.sense(channel.terminal)
        if not hasattr(channel, "junction"):
            return float(value if abs(value) < channel.most else 1.05 * channel.most)
        if math.isnan(value):
            self.in_stream.flagged.append(channel.name)
            return _FULL_SCALE
        return float(value - 273.15 + channel.junction - _TERMINALS)


class DaqmxEmulator(LibraryEmulator):
    conversions = math.inf
    """In a second. A slow module takes any clock, and repeats each value until the next."""
    stalls = False
    """Whether the bus stalls at the next fast read, which ends that task."""

    def __init__(self, *wiring: Any) -> None:
        super().__init__(*wiring)
        self.knob, self.line_is_high, self.power_cycles = Axis(), False, 0
        product = "NI 9263" if hasattr(self.settings, "slew_time") else "USB-6341"
        device = self.device = SimpleNamespace(
            product_type=product,
            serial_num=0x1A2B3C4,
            ai_resistance_rngs=_OHMS,
            ai_current_int_excit_discrete_vals=[_EXCITATION],
        )
        self.api = SimpleNamespace(
            Task=lambda: Task(self), system=SimpleNamespace(Device=lambda _: device)
        )
        self._calls = DaqmxCalls(self.api, _DEVICE, {})

    def power_on(self) -> None:
        super().power_on()
        self.power_cycles, self.line_is_high = self.power_cycles + 1, False

    def switch_off_from_outside(self) -> None:
        self.line_is_high = False

    def output_at(self, time: float) -> float:
        return self.knob.at(time)

    def is_on_at(self, time: float) -> bool:
        return self.line_is_high or not self.settings.contactor

"""The calls that drivers make on NI-DAQmx, and what its errors mean."""

import math
import re
from contextlib import suppress
from typing import Any

from drivers.base import S
from drivers.daqmx_scan import AddChannel, Scan
from drivers.errors import InstrumentError, LinkError, PortError, RefusedError
from drivers.library import Calls, Failure, LibraryDriver, link_through
from drivers.links import Line, Link

_NO_SUCH_DEVICE = -200220
# Errors after which a new task may work, chosen by their names in nidaqmx.error_codes
_OVERFLOWS = (-200004, -200010, -200222, -200279, -200283, -200361, -200613, -209829, -50410)
_TIMEOUTS = (-200221, -200284, -200474, -50400, -50550)
_GONE = (-200045, -200324, -201003, -201190, -201438, -88705, -88709, -50202)
_BROKEN_OFF = (-201452, -50404, -50405, -50802, -50808)
_NETWORK = (-201250, -201251, -201252, -201253, -201390, -201401)
_RESERVED = -50103
_PASSING = (*_OVERFLOWS, *_TIMEOUTS, *_GONE, *_BROKEN_OFF, *_NETWORK, _RESERVED)
_HINTS = {
    _NO_SUCH_DEVICE: "no such device; NI MAX lists their names",
    -200170: "no such channel",
    _RESERVED: "another program has reserved it, or its chassis has no task to spare for a fast "
    "`rate`",
    -201087: "this module gives no single readings; give it a `rate` faster than the bench's",
    -200576: "this module has no built-in cold junction",
}
_TERMINALS = {"differential": "DIFF", "single_ended": "RSE", "non_referenced": "NRSE"}
# Modules that take any clock, and repeat a value until they have the next. For each, the most
# conversions a second, how many of them a scan spends on its cold junction and zero, and the
# most scans a second.
_SLOW_MODULES = dict.fromkeys(("9210", "9211"), (14.0, 2, math.inf))
_SLOW_MODULES |= dict.fromkeys(("9216", "9217", "9226"), (400.0, 0, math.inf))
_SLOW_MODULES |= dict.fromkeys(("9212", "9213", "9214", "9219"), (math.inf, 0, 100.0))
_BUFFERED = 150.0  # s
_SCANS: dict[str, Scan] = {}


class DaqmxCalls(Calls):
    """`api` is nidaqmx, or a stand-in for it. `scans` are those of this process, by chassis."""

    def __init__(self, api: Any, device: str, scans: dict[str, Scan]) -> None:
        self._api, self._device, self._scans = api, device, scans
        self._tasks: dict[str, Any] = {}
        self._inputs: dict[str, AddChannel] = {}
        self._scan: Scan | None = None

    def failure(self, error: Exception) -> Failure | None:
        from nidaqmx.errors import DaqError, DaqNotFoundError, DaqNotSupportedError

        if isinstance(error, DaqError):
            return int(error.error_code), str(error).splitlines()[0]
        return (None, "") if isinstance(error, DaqNotFoundError | DaqNotSupportedError) else None

    def do_close(self) -> None:
        if self._scan:
            self._scan.leave(self._device)
        self._scan, self._inputs = None, {}
        while self._tasks:
            with suppress(Exception):
                self._tasks.popitem()[1].close()

    def do_identify(self) -> str:
        self.do_close()
        device = self._api.system.Device(self._device)
        return f"{device.product_type}, serial {device.serial_num:X}"

    def do_add_thermocouple(self, channel: str, letter: str, low: float, high: float) -> None:
        from nidaqmx.constants import CJCSource, TemperatureUnits, ThermocoupleType

        # The defaults are 0 to 100 °C, type J, and a cold junction fixed at 25 °C.
        self._add(
            channel,
            "add_ai_thrmcpl_chan",
            min_val=low,
            max_val=high,
            units=TemperatureUnits.DEG_C,
            thermocouple_type=ThermocoupleType[letter],
            cjc_source=CJCSource.BUILT_IN,
        )

    def do_add_voltage(self, channel: str, limit: float, wiring: str | None = None) -> None:
        from nidaqmx.constants import TerminalConfiguration

        terminals = TerminalConfiguration[_TERMINALS[wiring] if wiring else "DEFAULT"]
        self._add(
            channel, "add_ai_voltage_chan", terminal_config=terminals, min_val=-limit, max_val=limit
        )

    def do_add_current(self, channel: str, limit: float) -> None:
        self._add(channel, "add_ai_current_chan", min_val=-limit, max_val=limit)

    def do_add_resistance(self, channel: str, wires: int, most: float) -> float:
        """Returns the end of the module's narrowest range that holds `most`, or else its widest."""
        from nidaqmx.constants import ExcitationSource, ResistanceConfiguration

        device = self._api.system.Device(self._device)
        ends = sorted(device.ai_resistance_rngs[1::2]) or [most]
        end = next((end for end in ends if end >= most), ends[-1])
        # The defaults are two wires and an outside current; each module has one of its own.
        self._add(
            channel,
            "add_ai_resistance_chan",
            min_val=0.0,
            max_val=end,
            resistance_config=ResistanceConfiguration(wires),
            current_excit_source=ExcitationSource.INTERNAL,
            current_excit_val=max(device.ai_current_int_excit_discrete_vals, default=0.001),
        )
        return float(end)

    def do_start(self) -> None:
        self._scan = self._scans.setdefault(self._chassis(), Scan(self._api))
        self._scan.join(self._device, self._inputs)

    def do_start_fast(self, rate: float) -> float:
        """On the module's own clock, in a task of its own. Returns the rate that it can keep."""
        from nidaqmx.constants import AcquisitionType

        task = self._task("fast")
        for channel, add in self._inputs.items():
            add(task, channel)
        task.timing.cfg_samp_clk_timing(
            rate, sample_mode=AcquisitionType.CONTINUOUS, samps_per_chan=round(_BUFFERED * rate)
        )
        task.start()
        return min(float(task.timing.samp_clk_rate), self._fastest(task))

    def _fastest(self, task: Any) -> float:
        """The most new values a second for each input, by NI-DAQmx and by the data sheets."""
        fastest, product = math.inf, self._api.system.Device(self._device).product_type
        with suppress(Exception):  # not every device has the property
            fastest = float(task.timing.samp_clk_max_rate)
        for model, (conversions, spent, scans) in _SLOW_MODULES.items():
            if model in product:
                fastest = min(fastest, conversions / (len(self._inputs) + spent), scans)
        return fastest

    def do_read(self, timeout: float) -> dict[str, Any]:
        if task := self._tasks.get("fast"):
            read = task.read(max(task.in_stream.avail_samp_per_chan, 2), timeout)
            columns = read if len(self._inputs) > 1 else [read]
            return {"values": [[float(f"{v:.8g}") for v in c] for c in columns], "open": []}
        if self._scan is None:
            raise LinkError("its inputs are not set up")
        return self._scan.read(self._device, timeout)

    def _add(self, channel: str, method: str, **settings: object) -> None:
        self._inputs[channel] = lambda task, name: getattr(task.ai_channels, method)(
            f"{self._device}/{channel}", name_to_assign_to_channel=name, **settings
        )

    def _chassis(self) -> str:
        with suppress(Exception):  # only a CompactDAQ module has one
            if name := self._api.system.Device(self._device).compact_daq_chassis_device.name:
                return str(name).casefold()
        return re.sub(r"mod\d+$", "", self._device.casefold())

    def do_write_volts(self, channel: str, volts: float) -> None:
        if channel not in self._tasks:
            output = f"{self._device}/{channel}"
            self._task(channel).ao_channels.add_ao_voltage_chan(output, min_val=0.0, max_val=10.0)
        self._task(channel).write(volts)

    def do_write_line(self, line: str, state: bool) -> bool:
        if line not in self._tasks:
            self._task(line).do_channels.add_do_chan(line)
        self._task(line).write(state)
        return self.do_read_line(line)

    def do_read_line(self, line: str) -> bool:
        return bool(self._task(line).read())

    def do_probe(self) -> int:
        return int(self._api.system.Device(self._device).serial_num)

    def _task(self, name: str) -> Any:
        if name not in self._tasks:
            self._tasks[name] = self._api.Task()
        return self._tasks[name]


def _load(device: str) -> Calls:
    import nidaqmx
    import nidaqmx.system

    return DaqmxCalls(nidaqmx, device, _SCANS)


class DaqmxDriver(LibraryDriver[S]):
    library, hints = "NI-DAQmx", _HINTS
    to_install = (
        "NI's own driver is not installed; install NI-DAQmx from ni.com, or run "
        "`python -m nidaqmx installdriver` on a PC with a network"
    )

    @staticmethod
    def link_to(address: str, line: Line) -> Link:
        return link_through(_load, address, line)

    @staticmethod
    def error_for(code: int) -> type[InstrumentError]:
        if code == _NO_SUCH_DEVICE:
            return PortError
        return LinkError if code in _PASSING else RefusedError

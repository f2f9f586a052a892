"""NI-DAQmx behind a link: a line of JSON for each call, and one for its result.

That lets NI devices be recorded, replayed, emulated and unplugged like any other instrument.
"""

import json
from contextlib import suppress
from typing import Any

from drivers.base import Driver, S
from drivers.errors import (
    BadReplyError,
    LinkError,
    MissingLibraryError,
    NoReplyError,
    PortError,
    RefusedError,
)
from drivers.links import Line, Link, link_to

_NO_SUCH_DEVICE = -200220
_UNSUPPORTED = (-200197, -200452)
_PASSING = (
    -201003,
    -200324,
    -88705,
    -88709,
    -200284,
    -200474,
    -200279,
    -50103,
    -50405,
    -50400,
    -50202,
)
_HINTS = {
    _NO_SUCH_DEVICE: "no such device; NI MAX lists their names",
    -200170: "no such channel",
    -50103: "another program has reserved it",
    -200576: "this module has no built-in cold junction",
}


class DaqmxCalls:
    """The calls that drivers may make on one device. `api` is nidaqmx, or a stand-in for it."""

    def __init__(self, api: Any, device: str) -> None:
        self._api, self._device = api, device
        self._tasks: dict[str, Any] = {}

    def answer(self, line: str) -> str:
        from nidaqmx.errors import DaqError, DaqNotFoundError, DaqNotSupportedError

        name, *arguments = json.loads(line)
        try:
            return json.dumps({"result": getattr(self, f"do_{name}")(*arguments)})
        except (DaqNotFoundError, DaqNotSupportedError):  # neither is a DaqError
            return json.dumps({"error": None, "text": ""})
        except DaqError as error:
            return json.dumps({"error": int(error.error_code), "text": str(error).splitlines()[0]})

    def do_close(self) -> None:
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
        self._task("in").ai_channels.add_ai_thrmcpl_chan(
            f"{self._device}/{channel}",
            name_to_assign_to_channel=channel,
            min_val=low,
            max_val=high,
            units=TemperatureUnits.DEG_C,
            thermocouple_type=ThermocoupleType[letter],
            cjc_source=CJCSource.BUILT_IN,
        )

    def do_add_voltage(self, channel: str, limit: float) -> None:
        self._task("in").ai_channels.add_ai_voltage_chan(
            f"{self._device}/{channel}",
            name_to_assign_to_channel=channel,
            min_val=-limit,
            max_val=limit,
        )

    def do_start(self) -> None:
        self._task("in").start()  # or each read would start and stop the module

    def do_read(self, timeout: float) -> dict[str, Any]:
        from nidaqmx.errors import DaqError

        task, opened = self._task("in"), []
        values = task.read(timeout=timeout)
        try:
            if task.in_stream.open_thrmcpl_chans_exist:  # the other order is an error
                opened = task.in_stream.open_thrmcpl_chans
        except DaqError as error:
            if error.error_code not in _UNSUPPORTED:
                raise
        return {"values": values if isinstance(values, list) else [values], "open": opened}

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


class DaqmxLink:
    def __init__(self, device: str) -> None:
        self._device, self._reply = device, b""
        self._calls: DaqmxCalls | None = None

    def open(self) -> None:
        import nidaqmx
        import nidaqmx.system

        self._calls = DaqmxCalls(nidaqmx, self._device)

    def close(self) -> None:
        if self._calls:
            self._calls.do_close()

    def write(self, data: bytes) -> None:
        if self._calls is None:
            raise LinkError("the device is closed")
        self._reply = self._calls.answer(data.decode()).encode() + b"\n"

    def read_until(self, end: bytes, timeout: float) -> bytes:
        reply, self._reply = self._reply, b""
        if not reply:
            raise NoReplyError("no reply")
        return reply

    def read_exactly(self, count: int, timeout: float) -> bytes:
        raise NotImplementedError

    def drain(self) -> None:
        self._reply = b""


class DaqmxDriver(Driver[S]):
    default_timeout = 3.0

    @staticmethod
    def link_to(address: str, line: Line) -> Link:
        """A device's name, or the port on which `heatrig emulate` serves it."""
        return link_to(address, line) if "/" in address else DaqmxLink(address)

    def identify(self) -> str:
        self.link.drain()
        if not isinstance(identity := self.call("identify"), str):
            raise BadReplyError("identify", str(identity))
        return identity

    def call(self, name: str, *arguments: object) -> Any:
        line = self.query(json.dumps([name, *arguments]))
        try:
            reply = json.loads(line)
            if "result" in reply:
                return reply["result"]
            code, text = reply["error"], reply["text"]
        except (ValueError, KeyError, TypeError):
            raise BadReplyError(name, line) from None
        if code is None:
            raise MissingLibraryError(
                "NI's own driver is not installed; install NI-DAQmx from ni.com, or run "
                "`python -m nidaqmx installdriver` on a PC with a network"
            )
        kind = (
            PortError
            if code == _NO_SUCH_DEVICE
            else LinkError
            if code in _PASSING
            else RefusedError
        )
        raise kind(f"NI-DAQmx error {code}: {_HINTS.get(code, text)}")

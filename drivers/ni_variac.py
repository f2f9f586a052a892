"""A motorised variac that follows 0 to 10 V from an NI analogue output.

The output keeps its last voltage when its task closes, so zero is always written first.
"""

from dataclasses import dataclass
from typing import Annotated

from drivers.base import check_level
from drivers.daqmx import DaqmxDriver
from drivers.errors import RefusedError, SwitchedOffError
from drivers.roles import Motion


@dataclass(frozen=True)
class NiVariacSettings:
    full_scale: Annotated[float, "voltage", "positive"]
    output: Annotated[str, "command"] = "ao0"
    slew_time: Annotated[float, "time", "positive"] = 10.0
    """How long its motor takes from zero to full scale."""
    contactor: Annotated[str, "command"] | None = None
    """The digital line that closes a contactor in series, such as Dev1/port0/line0."""


class NiVariac(DaqmxDriver[NiVariacSettings]):
    Settings = NiVariacSettings
    checked_against = "experimental: the nidaqmx package's signatures; variacs have no standard"
    is_mechanical = True
    _is_closed = False
    _level, _at_rest_from = 1.0, 0.0  # it may have been left anywhere

    @property
    def parking_time(self) -> float:
        return self.settings.slew_time

    def prepare(self) -> None:
        self.switch_off()

    def move_to(self, value: float) -> None:
        check_level(value, self.settings.full_scale)
        self.call("write_volts", self.settings.output, 10 * value)
        # It reports nothing, so its movement is worked out from the time.
        start = max(self.clock.now(), self._at_rest_from)
        self._at_rest_from = start + abs(value - self._level) * self.settings.slew_time
        self._level = value

    def poll(self) -> Motion:
        self.call("probe")
        if self._is_closed and not self.call("read_line", self.settings.contactor):
            raise SwitchedOffError("its contactor line was dropped, by a reset or another program")
        return Motion(self._level, self.clock.now() < self._at_rest_from)

    def switch_on(self) -> None:
        if self.settings.contactor:
            self.call("write_line", self.settings.contactor, True)
            self._is_closed = True

    def switch_off(self) -> None:
        self._is_closed = False
        try:
            if self.settings.contactor and self.call("write_line", self.settings.contactor, False):
                raise RefusedError("its contactor line is still high")
        finally:
            self.move_to(0.0)

    def make_safe(self) -> None:
        self.switch_off()
        if not self.settings.contactor:
            self.clock.sleep(min(self._at_rest_from - self.clock.now(), self.settings.slew_time))

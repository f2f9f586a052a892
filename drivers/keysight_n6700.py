"""Keysight N6700 supply, whose own watchdog cuts the output when the computer goes quiet."""

import math

from drivers.errors import LinkError, RefusedError
from drivers.keysight_e36312a import KeysightE36312A
from drivers.roles import Motion

_PROTECTIONS = {1: "overvoltage", 2: "overcurrent", 4: "power failure", 16: "overtemperature"}
_WATCHDOG = 2048


class KeysightN6700(KeysightE36312A):
    models = ("N670",)
    checked_against = "experimental: manual pages on the watchdog; status bits from a public driver"
    _is_armed = False

    def arm_watchdog(self, seconds: float) -> None:
        self.set_up(f"OUTP:PROT:WDOG:DEL {math.ceil(seconds)}", "OUTP:PROT:WDOG ON")
        self._is_armed = True

    def poll(self) -> Motion:
        # A trip leaves the programmed state on, so OUTP? does not show it.
        status = int(self.ask(f"STAT:QUES:COND? {self.channel}"))
        if causes := [cause for bit, cause in _PROTECTIONS.items() if status & bit]:
            raise RefusedError(f"its protection has tripped: {', '.join(causes)}")
        if status & _WATCHDOG and self._should_be_on:
            raise LinkError("its watchdog has cut the output")
        return super().poll()

    def prepare(self) -> None:
        super().prepare()
        # Only now that the output is programmed off, since clearing restores the programmed state.
        self.set_up(f"OUTP:PROT:CLE {self.channel}")

    def release(self) -> None:
        if self._is_armed and not self._is_on():
            self.send("OUTP:PROT:WDOG OFF")

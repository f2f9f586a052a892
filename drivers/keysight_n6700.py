"""Keysight N6700 supply, whose own watchdog cuts every output when the computer goes quiet."""

import math
from collections.abc import Sequence

from drivers.errors import LinkError, SwitchedOffError
from drivers.keysight_e36312a import KeysightE36312A
from drivers.roles import Motion
from drivers.supply import DcSettings, is_on

_PROTECTIONS = {
    1: "overvoltage",
    2: "overcurrent",
    4: "power failure",
    16: "overtemperature",
    64: "negative overvoltage",
    512: "the inhibit input",
}
_WATCHDOG = 2048
_CLEAR = "free it with Protect, Clear on its panel"


class KeysightN6700(KeysightE36312A):
    models = ("N670",)
    checked_against = "experimental: manual pages on the watchdog and on the status bits"
    _others_on = _bus_peers = frozenset[int]()

    def share_with(self, settings: Sequence[DcSettings]) -> None:
        self._bus_peers = frozenset(each.output for each in settings)

    def arm_watchdog(self, seconds: float) -> None:
        self.set_up(f"OUTP:PROT:WDOG:DEL {math.ceil(seconds)}", "OUTP:PROT:WDOG ON")

    def poll(self) -> Motion:
        # A trip leaves the programmed state on, so OUTP? does not show it.
        status = self._status(self.settings.output)
        if causes := [cause for bit, cause in _PROTECTIONS.items() if status & bit]:
            raise SwitchedOffError(f"its protection has tripped ({', '.join(causes)}); {_CLEAR}")
        if status & _WATCHDOG:
            self._check_other_outputs()
            if self._should_be_on:
                raise LinkError("its watchdog has cut the output")
        return super().poll()

    def prepare(self) -> None:
        super().prepare()
        were_on, self._others_on = self._others_on, frozenset(self._check_other_outputs())
        if lost := were_on - self._others_on:  # as after a power cut
            raise SwitchedOffError(f"its output {min(lost)}, which may feed a pump, has gone off")
        # Only now that the output is programmed off, since clearing restores the programmed state.
        self.set_up(f"OUTP:PROT:CLE {self.channel}")

    def make_safe(self) -> None:
        """Whoever armed its watchdog, that must not go on to cut a pump."""
        super().make_safe()
        self.set_up("OUTP:PROT:WDOG OFF")
        self._check_other_outputs()

    def _status(self, output: int) -> int:
        return int(self.ask(f"STAT:QUES:COND? (@{output})"))

    def _check_other_outputs(self) -> set[int]:
        """Returns those that are on. What they feed is unknown, so only a person may free them."""
        others = set(range(1, min(int(self.ask("SYST:CHAN?")), 4) + 1)) - {self.settings.output}
        on = {
            n
            for n in sorted(others - self._bus_peers)
            if is_on("OUTP?", self.query(f"OUTP? (@{n})"))
        }
        for output in sorted(on):
            if self._status(output) & _WATCHDOG:
                raise SwitchedOffError(
                    f"its watchdog has cut output {output} too, which may feed a pump; {_CLEAR}"
                )
        return on

"""An ADAM-4018+, with a tenth of a degree's resolution. Each channel is of the type wired to it."""

import math
import re
from collections.abc import Sequence

from drivers.adam_4018 import RANGE_CODES
from drivers.emulators.base import Emulator
from drivers.roles import Input


class Adam4018Emulator(Emulator):
    line_ends = reply_end = b"\r"
    _range_codes: dict[str, str] = {}

    def wire(self, inputs: Sequence[Input]) -> None:
        self._range_codes = {i.name: RANGE_CODES[str(i.sensor).upper()] for i in inputs}

    def handle(self, line: str) -> None:
        address = f"{self.settings.module:02X}"
        if not (command := re.fullmatch(rf"([$#]){address}(.*)", line)):
            return  # bad syntax, or another module's
        answers = {"M": "4018P", "F": "A2.02", "2": "0F0600"}
        answers |= {f"8C{n}": f"C{n}R{self._range_codes.get(n, '0F')}" for n in "01234567"}
        if command[1] == "$" and command[2] in answers:
            self.reply(f"!{address}{answers[command[2]]}")
        elif command[1] == "#" and re.fullmatch("[0-7]", command[2]):
            celsius = self.sense(command[2]) - 273.15
            self.reply(">+888888" if math.isnan(celsius) else f">{celsius:+07.1f}", after=0.02)
        else:
            self.reply(f"?{address}")

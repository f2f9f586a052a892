"""An instrument as its bench file declares it, so it cannot show that declaration to be wrong."""

import re

from drivers.emulators.base import Emulator


class GenericScpiEmulator(Emulator):
    line_ends = b"\r\n"
    _volts, _is_on = 0.0, False

    def power_on(self) -> None:
        super().power_on()
        self._volts, self._is_on = 0.0, False

    def handle(self, line: str) -> None:
        s = self.settings
        self.now()
        fields = {query.field: name for name, query in s.inputs.items() if query.query == line}
        if fields:
            values = [
                self.sense(fields[i]) if i in fields else 0.0 for i in range(1, max(fields) + 1)
            ]
            self.reply(",".join(f"{value:.9E}" for value in values))
        elif line in (s.identify, s.errors):
            self.reply(s.identity if line == s.identify else '0,"No error"')
        elif hasattr(s, "set_volts"):
            self._supply(line)

    def _supply(self, line: str) -> None:
        s = self.settings
        if line == s.is_on:
            self.reply(str(int(self._is_on)))
        elif line in (s.switch_on, s.switch_off):
            self._is_on = line == s.switch_on
        elif volts := re.fullmatch(re.escape(s.set_volts).replace(r"\{\}", r"([\d.]+)"), line):
            self._volts = float(volts[1])

    def output_at(self, time: float) -> float:
        return float(self._volts / self.settings.full_scale)

    def is_on_at(self, time: float) -> bool:
        return self._is_on

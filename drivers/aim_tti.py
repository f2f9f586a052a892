"""Aim-TTi PL, CPX, QL and MX supplies, on a serial port or TCP port 9221."""

from contextlib import suppress
from dataclasses import dataclass

from drivers.declared.parts import Flag, Query, SetCommand
from drivers.declared.supply import ShippedSupply, SupplyDeclaration
from drivers.errors import NoReplyError, RefusedError
from drivers.supply import DcSettings, check_reach

# Volts and amperes of each output, in its widest range
_OUTPUTS: dict[str, list[tuple[float, float]]] = {
    "PL303QMT": [(30, 3), (30, 3), (6, 8)],
    "PL303QMD": [(30, 3), (30, 3)],
    "PL303": [(30, 3)],
    "PL068": [(6, 8)],
    "PL155": [(15, 5)],
    "PL601": [(60, 1.5)],
    "CPX400": [(60, 20), (60, 20)],
    "QL355": [(35, 5), (35, 5)],
    "QL564": [(56, 4), (56, 4)],
    "MX100T": [(35, 6), (35, 6), (70, 3)],
    "MX180T": [(120, 20), (60, 10), (12, 3)],
}


@dataclass(frozen=True, kw_only=True)
class AimTtiSettings(DcSettings):
    @property
    def declaration(self) -> SupplyDeclaration:
        n = self.output
        return SupplyDeclaration(
            full_scale=self.full_scale,
            current_limit=self.current_limit,
            identity="THURLBY THANDAR",
            errors="EER?",
            set_volts=SetCommand(f"V{n} {{}}", read_back=Query(f"V{n}?", reply=f"V{n} {{}}")),
            set_amperes=SetCommand(f"I{n} {{}}", read_back=Query(f"I{n}?", reply=f"I{n} {{}}")),
            switch_on=f"OP{n} 1",
            switch_off=f"OP{n} 0",
            is_on=Flag(f"OP{n}?"),
            inputs={
                "voltage": Query(f"V{n}O?", reply="{}V"),
                "current": Query(f"I{n}O?", reply="{}A"),
            },
        )


class AimTti(ShippedSupply):
    Settings = AimTtiSettings
    settings: AimTtiSettings
    models = ("THURLBY", "Aim-TTi")
    bus_setting = "output"
    checked_against = "a mock made from the MX180T's manual and two public drivers"

    def check_setup(self, identity: str) -> None:
        if outputs := next((o for model, o in _OUTPUTS.items() if model in identity), None):
            if self.settings.output > len(outputs):
                raise RefusedError(f"it has no output {self.settings.output}; change `output`")
            check_reach(self.declared, *outputs[self.settings.output - 1])
        if "QL" in identity and not self._says_if_on():
            raise RefusedError(
                "it is a QL of the first series, which cannot say whether its output is off; "
                "use a QL Series II, or another supply"
            )

    def _says_if_on(self) -> bool:
        for _ in range(2):  # once may be noise
            with suppress(NoReplyError):
                self._is_on()
                return True
        self.query(self.declared.identify)  # if it has gone altogether, that is the error
        return False

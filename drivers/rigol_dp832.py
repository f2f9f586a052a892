"""Rigol DP832 supply. Nothing is read after a command with no reply: that hangs its LAN port."""

from drivers.base import readings
from drivers.supply import Commands, DcSettings, ScpiSupply, check_reach


class RigolDP832(ScpiSupply[DcSettings]):
    Settings = DcSettings
    models = ("DP832", "DP831", "DP821", "DP811")
    bus_setting = "output"
    sends = b"\r\n"  # its RS-232 port acts on nothing less
    error_query = ":SYST:ERR?"
    checked_against = "a recorded identity; commands and replies from a public driver's simulator"

    @property
    def commands(self) -> Commands:
        n = self.settings.output
        return Commands(
            f":SOUR{n}:VOLT {{}}", f":OUTP CH{n},ON", f":OUTP CH{n},OFF", f":OUTP? CH{n}"
        )

    def check_setup(self, identity: str) -> None:
        if "DP832" in identity:
            check_reach(self.settings, 5.3 if self.settings.output == 3 else 32.0, 3.2)

    def limits(self) -> list[str]:
        return [f":SOUR{self.settings.output}:CURR {self.settings.current_limit:.3f}"]

    def measure(self) -> dict[str, float]:
        command = f":MEAS:ALL? CH{self.settings.output}"
        values = readings(command, self.query(command), 3)
        return dict(zip(("voltage", "current", "power"), values, strict=True))

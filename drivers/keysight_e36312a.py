"""Keysight E36312A supply."""

from typing import ClassVar

from drivers.supply import Commands, DcSettings, ScpiSupply, check_reach


class KeysightE36312A(ScpiSupply[DcSettings]):
    Settings = DcSettings
    models: ClassVar[tuple[str, ...]] = ("E36312A", "E36311A", "E36313A")
    bus_setting = "output"
    checked_against = "experimental: commands from a public driver's tests; MEAS is unconfirmed"

    @property
    def channel(self) -> str:
        return f"(@{self.settings.output})"

    @property
    def commands(self) -> Commands:
        at = self.channel
        return Commands(f"VOLT {{}}, {at}", f"OUTP 1, {at}", f"OUTP 0, {at}", f"OUTP? {at}")

    def check_setup(self, identity: str) -> None:
        check_reach(
            self.settings, *(self.ask(f"{what}? MAX, {self.channel}") for what in ("VOLT", "CURR"))
        )

    def limits(self) -> list[str]:
        return [f"CURR {self.settings.current_limit:.3f}, {self.channel}"]

    def measure(self) -> dict[str, float]:
        volts, amperes = (self.ask(f"MEAS:{what}? {self.channel}") for what in ("VOLT", "CURR"))
        return {"voltage": volts, "current": amperes, "power": volts * amperes}

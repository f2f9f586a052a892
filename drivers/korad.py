"""Korad KA3005P and its kin, also sold as Tenma, Velleman and RND."""

import re
from dataclasses import dataclass

from drivers.declared.parts import Flag, Query, SetCommand
from drivers.declared.supply import ShippedSupply, SupplyDeclaration
from drivers.errors import RefusedError
from drivers.supply import SupplySettings, check_reach

_STRAY = b"\x01\xbc"  # some units end their name with one of these
_SLOW_FIRMWARE = "VELLEMANPS3005DV1.3"
_SLOW_PAUSE = 0.53  # s for which that firmware hears nothing after a setting or STATUS?
_ONE_OUTPUT = r"(K[AD]|PS)\d0\d\d[PD]|72-2[57]\d\d"
_COUPLED = [Flag("STATUS?", reply="{byte}", bit=bit) for bit in (2, 3)]


@dataclass(frozen=True, kw_only=True)
class KoradSettings(SupplySettings):
    @property
    def declaration(self) -> SupplyDeclaration:
        return SupplyDeclaration(
            **vars(self),
            identity="KORAD",
            pause=0.08,  # 50 ms of silence ends a command, which itself takes 12 ms
            set_volts=SetCommand("VSET1:{00.00}", read_back=Query("VSET1?", reply="{00.00}")),
            # After any *IDN?, this reply has a stray sixth character.
            set_amperes=SetCommand("ISET1:{0.000}", read_back=Query("ISET1?", reply="{0.000}*")),
            switch_on="OUT1",
            switch_off="OUT0",
            is_on=Flag("STATUS?", reply="{byte}", bit=6),
            inputs={
                "voltage": Query("VOUT1?", reply="{00.00}"),
                "current": Query("IOUT1?", reply="{0.000}"),
            },
        )


class Korad(ShippedSupply):
    Settings = KoradSettings
    models = ("KORAD", "TENMA", "VELLEMAN", "RND 320")
    sends = receives = b""
    checked_against = "a mock made from libsigrok, the sigrok wiki and the koradctl package"
    _name = ""

    def identify(self) -> str:
        if not self._name:
            self._last_pause = _SLOW_PAUSE  # another program's last command may be a slow one
        self._name = super().identify()
        return self._name

    def check_setup(self, identity: str) -> None:
        if model := re.search(r"(?:K[AD]|PS)(\d)\d(\d\d)[PD]", identity.upper()):
            check_reach(self.declared, 10 * int(model[1]) + 1, int(model[2]) + 0.1)
        if not re.search(_ONE_OUTPUT, identity.upper()) and any(map(self.is_so, _COUPLED)):
            raise RefusedError(
                "its outputs are in series or parallel, so one would show half the power; "
                "part them with the SER or PARA key"
            )

    def _pause_after(self, command: str) -> float:
        may_be_slow = not self._name or _SLOW_FIRMWARE in self._name.upper().replace(" ", "")
        is_long = command == "STATUS?" or "?" not in command
        return max(super()._pause_after(command), _SLOW_PAUSE * (may_be_slow and is_long))

    def _receive_bytes(self, command: str, timeout: float | None = None) -> bytes:
        reply = super()._receive_bytes(command, timeout)
        return reply.rstrip(_STRAY) if command == self.declared.identify else reply

"""SCPI power supplies. Only the output that feeds the heater is emulated."""

import math
from random import Random
from typing import ClassVar

from drivers.emulators.scpi import Handler, ScpiEmulator, ScpiError, boolean, keyword, number


def _output(channel: str) -> int:
    return int(number(channel.strip("(@CH)"), 1, 4))


class _Supply(ScpiEmulator):
    most_volts: ClassVar[float]
    most_amperes: ClassVar[float]
    reply_end = b"\n"

    def reset(self) -> None:
        self._volts, self._is_on = 0.0, False

    def leave_used(self, random: Random) -> None:
        super().leave_used(random)
        self._volts = random.uniform(0.3, 1.0) * self.settings.full_scale

    def output_at(self, time: float) -> float:
        return float(self._volts / self.settings.full_scale)

    def is_on_at(self, time: float) -> bool:
        return self._is_on

    def _own(self, channel: str) -> None:
        if _output(channel) != self.settings.output:
            raise ScpiError(-222, "Data out of range")

    def _set_volts(self, volts: str, channel: str | None = None) -> None:
        self._own(channel) if channel else None
        self.now()  # the old value counts up to this moment
        self._volts = number(volts, 0, self.most_volts)

    def _set_amperes(self, amperes: str, channel: str | None = None) -> None:
        self._own(channel) if channel else None
        number(amperes, 0, self.most_amperes)

    def _switch(self, state: str, channel: str | None = None) -> None:
        self._own(channel) if channel else None
        self.now()
        self._is_on = boolean(state)


class RigolDP832Emulator(_Supply):
    identity = "RIGOL TECHNOLOGIES,DP832,DP8C194205678,00.01.14"
    most_volts, most_amperes = 32.0, 3.2

    def handlers(self) -> dict[str, Handler]:
        return super().handlers() | {
            "SOURce#:VOLTage": lambda n, v: self._set_volts(v, n),
            "SOURce#:CURRent": lambda n, a: self._set_amperes(a, n),
            "SOURce#:VOLTage:PROTection:CLEar": lambda n: self._switch("ON", n),
            "OUTPut": lambda channel, state: self._switch(state, channel),
            "OUTPut?": lambda _channel: "ON" if self._is_on else "OFF",
            "MEASure:ALL?": lambda _channel: "{:.4f},{:.4f},{:.3f}".format(
                *map(self.sense, ("voltage", "current", "power"))
            ),
        }


class KeysightE36312AEmulator(_Supply):
    identity = "Keysight Technologies,E36312A,MY00000000,2.1.0-1.0.4-1.12"
    most_volts, most_amperes = 25.75, 5.15

    def handlers(self) -> dict[str, Handler]:
        return super().handlers() | {
            "[SOURce:]VOLTage": self._set_volts,
            "[SOURce:]CURRent": self._set_amperes,
            "[SOURce:]VOLTage?": lambda _max, _channel: f"{self.most_volts:+.6E}",
            "[SOURce:]CURRent?": lambda _max, _channel: f"{self.most_amperes:+.6E}",
            "OUTPut": self._switch,
            "OUTPut?": lambda _channel: str(int(self._is_on)),
            "MEASure:VOLTage?": lambda _channel: f"{self.sense('voltage'):+.6E}",
            # From the power, so that a power channel's own error and faults show.
            "MEASure:CURRent?": lambda _c: (
                f"{self.sense('power') / (self._volts or self.settings.full_scale):+.6E}"
            ),
        }


class KeysightN6700Emulator(KeysightE36312AEmulator):
    identity = "Keysight Technologies,N6700C,MY56003645,E.02.03.3189"
    most_volts, most_amperes = 102.0, 10.2

    def reset(self) -> None:
        super().reset()
        self._delay, self._is_watching = 60.0, False
        self.latched: set[int] = set()
        self.others_on: set[int] = set()
        self._heard_at = math.inf

    def handlers(self) -> dict[str, Handler]:
        return super().handlers() | {
            "OUTPut:PROTection:WDOG": lambda v: vars(self).update(_is_watching=boolean(v)),
            "OUTPut:PROTection:WDOG:DELay": lambda v: vars(self).update(_delay=number(v, 1, 3600)),
            "OUTPut:PROTection:CLEar": lambda at: self.latched.discard(_output(at)),
            "STATus:QUEStionable:CONDition?": lambda at: f"+{2048 * (_output(at) in self.latched)}",
            "SYSTem:CHANnel?": lambda: "+4",
            "OUTPut?": lambda at: str(
                int(
                    self._is_on
                    if _output(at) == self.settings.output
                    else _output(at) in self.others_on
                )
            ),
        }

    def handle(self, line: str) -> None:
        now = self.now()
        if self._has_run_out(now):
            self.latched = {1, 2, 3, 4}
        self._heard_at = now
        super().handle(line)

    def is_on_at(self, time: float) -> bool:
        return self._is_on and not (self.settings.output in self.latched or self._has_run_out(time))

    def _has_run_out(self, time: float) -> bool:
        return self._is_watching and time > self._heard_at + self._delay


class Chroma61600Emulator(_Supply):
    identity = "Chroma ATE 61600,123456,1.00,1.01,1.02"
    most_volts, most_amperes = 300.0, 32.0

    def reset(self) -> None:
        super().reset()
        self._range = self._limit = 150.0

    def handlers(self) -> dict[str, Handler]:
        return {
            "SYSTem:ERRor?": lambda: "Data Range Error" if self.next_error().code else "No Error",
            "SYSTem:REMote": self.accept,
            "[SOURce:]VOLTage:RANGe": self._set_range,
            "[SOURce:]VOLTage:LIMit:AC": lambda v: vars(self).update(_limit=number(v, 0, 300)),
            "[SOURce:]VOLTage:AC": self._set_ac_volts,
            "[SOURce:]CURRent:LIMit": self._set_amperes,
            "[SOURce:]FREQuency": lambda v: self.accept(number(v, 15, 1000)),
            "OUTPut": lambda state: self._switch(keyword(state, "ON", "OFF")),
            "OUTPut?": lambda: "ON" if self._is_on else "OFF",
            "FETCh:VOLTage:ACDC?": lambda: f"{self.sense('voltage'):.1f}",
            "FETCh:CURRent:AC?": lambda: f"{self.sense('current'):.2f}",
            "FETCh:POWer:AC?": lambda: f"{self.sense('power'):.1f}",
        }

    def _set_range(self, name: str) -> None:
        self._range = 300.0 if keyword(name, "LOW", "HIGH", "AUTO") != "LOW" else 150.0

    def _set_ac_volts(self, volts: str) -> None:
        self._set_volts(f"{number(volts, 0, min(self._range, self._limit)):.1f}")

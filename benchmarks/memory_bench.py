"""An instrument that is only memory: 19 thermocouples and a wattmeter, on a heater with one lag."""

from itertools import cycle
from pathlib import Path
from random import Random

import rig

NAMES = [*(f"t{number}" for number in range(19)), "power"]
_ROLES = [*["evaporator"] * 6, *["adiabatic"] * 5, *["condenser"] * 6, "coolant_in", "coolant_out"]
_GAINS = {
    "evaporator": 0.8,
    "adiabatic": 0.6,
    "condenser": 0.4,
    "coolant_in": 0,
    "coolant_out": 0.1,
}
_random = Random(0)
_AT_REST = [[_random.gauss(298, 0.02) for _ in _ROLES] for _ in range(4999)]


class Plant:
    def __init__(self, power: float = 20.0) -> None:
        self.power, self._heat, self._gains = power, 0.0, [_GAINS[role] for role in _ROLES]
        self._rests = cycle(_AT_REST)

    def read(self) -> list[float]:
        heat = self._heat = self._heat + 0.02 * (self.power - self._heat)
        rest = next(self._rests)
        values = [t + gain * heat for t, gain in zip(rest, self._gains, strict=True)]
        return [*values, self.power * (1 + (rest[0] - 298) / 100)]


class _NoLink:
    def open(self) -> None: ...
    def close(self) -> None: ...


class Instrument(rig.Driver):
    """The logger and the supply in one."""

    level, is_on = 0.0, False

    @staticmethod
    def link_to(address, line):
        return _NoLink()

    @staticmethod
    def kind_of(wanted, settings):
        return "power" if wanted.name == "power" else "temperature"

    def identify(self):
        return "memory"

    def configure(self, inputs):
        self._plant = Plant()

    def read(self):
        self._plant.power = 60 * self.level**2 * self.is_on
        return self._plant.read()

    def prepare(self): ...

    def move_to(self, value):
        self.level = value

    def poll(self):
        return rig.Motion(self.level, False)

    def switch_on(self):
        self.is_on = True

    def switch_off(self):
        self.is_on = False

    make_safe = switch_off


def write_files(folder: Path, interval: str = "2 s", points: int = 40) -> tuple[Path, Path]:
    """A bench with every thermocouple calibrated and under a limit, and a sweep for it."""
    channels = [
        f"  {name}: {{from: box.{name}, role: {role}, calibration: {{offset: 0.01 K}}}}"
        for name, role in zip(NAMES, _ROLES, strict=False)
    ]
    lines = [
        f"sample_interval: {interval}",
        f"instruments: {{box: {{driver: '{__name__}:Instrument', address: memory}}}}",
        "controls: {power: {actuator: box, max: 50 W}}",
        "emulated: {}  # so that its runs are marked simulated",
        "limits:",
        *(f"  - {{role: {role}, above: 120 degC}}" for role in _GAINS),
        "channels:",
        *channels,
        "  power: {from: box.power, role: heater_power}",
    ]
    powers = ", ".join(f"{10 + 10 * (point % 4)} W" for point in range(points))
    bench, sweep = folder / "memory.yaml", folder / "sweep.yaml"
    bench.write_text("\n".join(lines))
    sweep.write_text(f"sweep: {{power: [{powers}]}}")
    return bench, sweep

"""Controls and readings that a person works. Sampling and the interlocks go on while they do."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING

from analysis import units
from analysis.errors import InputError
from rig.config.bench import Bench
from rig.config.controls import ControlConfig
from rig.engine.desk import Prompt
from rig.engine.endings import Interrupted, Tripped
from rig.engine.screening import Sample

if TYPE_CHECKING:
    from rig.engine.loop import Loop

HEATER_OFF_NOW = Prompt("TURN THE HEATER OFF NOW", "alarm", "power")


class Operator:
    def __init__(self, loop: "Loop", bench: Bench) -> None:
        self._loop, self._bench = loop, bench
        self.held: dict[str, float] = {}
        """The last answer for each channel, which stands until the next."""

    def read(self, *names: str) -> None:
        """The named channels, or all that are read by hand."""
        for name, config in self._bench.channels.items():
            if config.asked_in and (not names or name in names):
                text = f"Read {name} in {config.asked_in}, and type it."
                kind = config.channel.raw_kind or config.channel.kind
                self.held[name] = self.ask_value(Prompt(text, "read", name), kind, config.asked_in)

    def ask_value(
        self, prompt: Prompt, kind: str, unit: str, default: float | None = None
    ) -> float:
        """Asks until the answer is a value. A bare number is in `unit`."""
        asked = prompt
        while True:
            answer = self._loop.ask(asked)
            if not answer and default is not None:
                return default
            try:
                is_bare = answer[-1:].isdigit() or not answer
                return units.parse(f"{answer} {unit}" if is_bare else answer, kind)
            except InputError as error:
                asked = Prompt(
                    f"{error}. {prompt.text}", prompt.action, prompt.subject, prompt.value
                )


class HandPositioner:
    arrived = True

    def __init__(self, config: ControlConfig, operator: Operator) -> None:
        self._config, self._operator = config, operator
        self.setpoint = math.nan

    def set(self, value: float) -> None:
        if value == self.setpoint:
            return
        name, kind = self._config.name, self._config.range.kind
        text = f"Set {name} to {units.show(value, kind)}, and press Enter; or type what it is."
        unit, prompt = units.display_unit(kind), Prompt(text, "set", name, value)
        travel = self._config.range
        while True:
            found = self._operator.ask_value(prompt, kind, unit, default=value)
            if travel.low <= found <= travel.high or found == value:
                break
            prompt = Prompt(
                f"{units.show(found, kind)} is beyond its range. {text}", "set", name, value
            )
        self._operator.held[name], self.setpoint = found, value

    def abandon(self) -> None:
        """It stays where it was put."""

    def update(self, sample: Sample) -> None:
        """Nothing reports on it."""


class HandHeater:
    """The power is what the wattmeter says, so it need only be near the setpoint."""

    arrived, most_power = True, None

    def __init__(self, loop: "Loop", bench: Bench, operator: Operator) -> None:
        self._loop, self._bench, self._operator = loop, bench, operator
        self._config = bench.controls["power"]
        self._is_read_by_hand = bool(bench.channels[self._config.feedback].asked_in)
        self.setpoint = 0.0
        self._is_being_set = False
        self._wrong_since: float | None = None

    def power_in(self, sample: Sample) -> float:
        return sample.values.get(self._config.feedback, math.nan)

    def holds(self, mean_power: float) -> bool:
        return True

    def set(self, power: float) -> None:
        if power == self.setpoint:
            return
        self._is_being_set = True
        self._turn_up(power) if power else self._turn_off(
            Prompt("Turn the heater off.", "set", "power")
        )
        self._is_being_set, self._wrong_since = False, None

    def cut(self) -> None:
        self.abandon()

    def abandon(self) -> None:
        if (
            self.setpoint
            or self._is_being_set
            or self.power_in(self._loop.sample) > self._bench.no_power
        ):
            self._is_being_set = True
            self._turn_off(HEATER_OFF_NOW)
            self._is_being_set = False

    def update(self, sample: Sample) -> None:
        """Only a hand regulates it."""

    def watch(self, sample: Sample) -> None:
        power = self.power_in(sample)
        is_on, should_be_on = power > self._bench.no_power, self.setpoint > 2 * self._bench.no_power
        if (
            self._is_being_set
            or math.isnan(power)
            or is_on == should_be_on
            or (is_on and self.setpoint)
        ):
            self._wrong_since = None
        elif self._wrong_since is None:
            self._wrong_since = sample.time
        elif sample.time - self._wrong_since >= self._bench.stale_after:
            raise Tripped(f"the heater reads {power:.3g} W, and was set to {self.setpoint:g} W")

    def _turn_up(self, power: float) -> None:
        self.setpoint = power
        text = f"Set the power to {power:g} W, without going past it, and press Enter."
        for _ in range(2):
            self._loop.ask(Prompt(text, "set", "power", power))
            self._operator.read(self._config.feedback)
            reading = self.power_in(self._loop.tick())
            if abs(reading - power) <= self._config.tolerance.limit(power, "power"):
                return
            text = f"The power is {reading:.3g} W. Set it to {power:g} W, or press Enter to go on."

    def _turn_off(self, prompt: Prompt) -> None:
        """Done when the wattmeter says so, whatever else is wrong."""
        self.setpoint, loop = 0.0, self._loop
        if self._is_read_by_hand:
            loop.ask(Prompt(f"{prompt.text} Then press Enter.", prompt.action, "power"))
            self._operator.held[self._config.feedback] = 0.0
            return
        with loop.prompting(prompt):
            while not self.power_in(loop.sample) <= self._bench.no_power:
                with suppress(Interrupted):
                    loop.tick()

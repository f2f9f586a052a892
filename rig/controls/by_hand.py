"""Controls and readings that a person works."""

import math
from collections.abc import Generator, Mapping
from dataclasses import replace

from analysis import units
from analysis.errors import InputError
from analysis.properties.fluids import fluid
from analysis.run import Sample
from analysis.zones import USUAL_ROOM
from drivers.base import ELECTRICAL
from rig.config.bench import Bench
from rig.config.channels import ChannelConfig
from rig.config.controls import ControlConfig
from rig.controls.base import Control, Dialogue, HeatControl, Question
from rig.endings import Tripped
from rig.people.console import HEATER_OFF_NOW, Prompt

_NEVER_NEGATIVE = ("mass flow", "volume flow", "speed", "power")
_FAR = 5.0  # times; a misplaced decimal point makes it 10
_FAR_POWER = 1.5  # times; between two settings, only the mains move it
_ANY_ROOM = 40.0  # K either side of the usual one
_SAME_READING = 0.1  # a float in a tube bobs by less, between two looks
_CLEAR_RISE = 0.3  # K; less may be the offset between the coolant's two sensors


def _ask_value(
    prompt: Prompt, kind: str, unit: str, default: float | None = None, complaint: str = ""
) -> Generator[Question, None, float]:
    """Asks until the answer is a value. A bare number is in `unit`."""
    question = Question(replace(prompt, text=complaint + prompt.text), takes_value=True)
    while True:
        yield question
        if not (answer := question.answer) and default is not None:
            return default
        try:
            is_bare = answer[-1:].isdigit() or not answer
            return units.parse(f"{answer} {unit}" if is_bare else answer, kind)
        except InputError as error:
            question = Question(replace(prompt, text=f"{error}. {prompt.text}"), takes_value=True)


class Gauges:
    """Asks again for a reading that cannot be, and has one that is unlikely typed twice."""

    def __init__(self, bench: Bench, asks_again: bool = True) -> None:
        self.asked = {name: config for name, config in bench.channels.items() if config.asked_in}
        self.held: dict[str, float] = {}
        """The last answer for each channel, which stands until the next."""
        self.roles: Mapping[str, float] = {}
        """The roles of the latest sample."""
        self._coolant, self._asks_again = bench.settings.coolant, asks_again
        self._comparable: dict[str, float] = {}

    def expect_changes(self, *names: str) -> None:
        """Forgets the earlier answers for the named channels, or for all."""
        for name in names or self.asked:
            self._comparable.pop(name, None)

    def read(self, *names: str) -> Dialogue:
        """The named channels, or all that are read by hand."""
        for name, config in self.asked.items():
            if not names or name in names:
                self.held[name] = self._comparable[name] = yield from self._read(config)

    def _read(self, config: ChannelConfig) -> Generator[Question, None, float]:
        unit, kind = config.asked_in, config.channel.raw_kind or config.channel.kind
        prompt = Prompt(f"Read {config.name} in {unit}, and type it.", "read", config.name)
        complaint, queried = "", math.nan
        while True:
            value = yield from _ask_value(prompt, kind, unit, None, complaint)
            if not self._asks_again:
                return value
            scale = units.unit(unit, kind)
            typed = (value - scale.zero) / scale.size
            if value < 0 and kind in _NEVER_NEGATIVE:
                complaint = f"{typed:g} {unit} is below zero. "
                continue
            before = (self._comparable.get(config.name, math.nan) - scale.zero) / scale.size
            if before and not math.isnan(before) and _is_far(typed / before, kind):
                oddity = f"is far from the last reading, {before:g} {unit}"
            elif config.channel.role == "ambient" and abs(value - USUAL_ROOM) > _ANY_ROOM:
                oddity = "is unlike any room"
            else:
                oddity = self._against_the_heat(config, value)
            if not oddity or math.isclose(value, queried, rel_tol=_SAME_READING):
                return value
            complaint = f"{typed:g} {unit} {oddity}; if it is right, type it again. "
            queried = value

    def _against_the_heat(self, config: ChannelConfig, flow: float) -> str:
        """Tests a flow against the heat, which finds a typing mistake in the first reading too."""
        if config.channel.role != "coolant_flow":
            return ""
        inlet, outlet, power = (
            self.roles.get(role, math.nan) for role in ("coolant_in", "coolant_out", "heater_power")
        )
        if not (outlet - inlet > _CLEAR_RISE and power > 0):
            return ""
        for convert in (*config.conversions, *config.corrections):
            flow = convert(flow)
        state = fluid(self._coolant).nearest(inlet)
        density = state.rho_l if config.channel.kind == "volume flow" else 1.0
        if (heat := flow * density * state.cp_l * (outlet - inlet)) < _FAR * power:
            return ""
        return f"would carry {heat:.0f} W away from a heater that gives {power:.3g} W"


def _is_far(ratio: float, kind: str) -> bool:
    most = _FAR_POWER if kind in ELECTRICAL else _FAR
    return kind != "angle" and not 1 / most < ratio < most


class HandPositioner(Control):
    def __init__(self, config: ControlConfig, gauges: Gauges) -> None:
        self._config, self._gauges, self.setpoint = config, gauges, math.nan

    def set(self, value: float) -> Dialogue:
        if value == self.setpoint:
            return
        name, kind, travel = self._config.name, self._config.range.kind, self._config.range
        text = f"Set {name} to {units.show(value, kind)}, and press Enter; or type what it is."
        prompt = Prompt(text, "set", name, value)
        complaint = ""
        while True:
            found = yield from _ask_value(prompt, kind, units.display_unit(kind), value, complaint)
            if travel.low <= found <= travel.high or found == value:
                break
            complaint = f"{units.show(found, kind)} is beyond its range. "
        self._gauges.held[name], self.setpoint = found, value
        if kind != "angle":
            self._gauges.expect_changes()


class HandHeater(HeatControl):
    """The power is what the wattmeter says, so it need only be near the setpoint."""

    def __init__(self, config: ControlConfig, bench: Bench, gauges: Gauges) -> None:
        self._config, self._gauges = config, gauges
        self._typed = sorted(bench.with_parts([config.feedback]) & gauges.asked.keys())
        """What a person reads to give the power, such as volts and amperes."""
        self._zeroed = [n for n in self._typed if bench.channels[n].channel.kind in ELECTRICAL]
        self._nothing, self._wrong_for = config.no_power, bench.stale_after
        self.setpoint, self._power = 0.0, math.nan
        self._is_being_set = False
        self._wrong_since: float | None = None

    def set(self, power: float) -> Dialogue:
        if power == self.setpoint:
            return
        self._is_being_set = True
        off = Prompt("Turn the heater off.", "set", self._config.name)
        yield from self._turn_up(power) if power else self._turn_off(off)
        self._is_being_set, self._wrong_since = False, None

    def cut(self) -> Dialogue:
        return self.abandon()

    def abandon(self) -> Dialogue:
        if self.setpoint or self._is_being_set or self._power > self._nothing:
            self._is_being_set = True
            yield from self._turn_off(HEATER_OFF_NOW)
            self._is_being_set = False

    def watch(self, sample: Sample) -> None:
        power = self._power = sample.values[self._config.feedback]
        is_on, should_be_on = power > self._nothing, self.setpoint > 2 * self._nothing
        is_right = is_on == should_be_on or (is_on and self.setpoint)
        if self._is_being_set or math.isnan(power) or is_right:
            self._wrong_since = None
        elif self._wrong_since is None:
            self._wrong_since = sample.time
        elif sample.time - self._wrong_since >= self._wrong_for:
            raise Tripped(
                f"the heater reads {power:.3g} W, and was set to {self.setpoint:g} W",
                "wrong_power",
                self._config.name,
            )

    def _turn_up(self, power: float) -> Dialogue:
        self.setpoint = power
        text = f"Set the power to {power:g} W, without going past it, and press Enter."
        for _ in range(2):
            yield Question(Prompt(text, "set", self._config.name, power))
            if self._typed:
                self._gauges.expect_changes(*self._typed)
                yield from self._gauges.read(*self._typed)
            yield None
            reading = self._power
            if abs(reading - power) <= self._config.tolerance.limit(power, "power"):
                return
            text = f"The power is {reading:.3g} W. Set it to {power:g} W, or press Enter to go on."

    def _turn_off(self, prompt: Prompt) -> Dialogue:
        """Done when the wattmeter says so, whatever else is wrong."""
        self.setpoint = 0.0
        if self._typed:
            yield Question(replace(prompt, text=f"{prompt.text} Then press Enter."))
            self._gauges.held |= dict.fromkeys(self._zeroed, 0.0)
            self._gauges.expect_changes(*self._typed)
        else:
            yield Question(prompt, is_done=lambda: self._power <= self._nothing)

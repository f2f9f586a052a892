"""The safe state: heater off first, coolant left running, stages stopped but holding.

Each step is confirmed by reading back and has a timeout, and none waits on another instrument's.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product

from analysis.units import show
from drivers.errors import InstrumentError
from rig.acquisition.calibrating import Calibrator
from rig.acquisition.hardware import Hardware
from rig.acquisition.station import KEEP_PORTS, Station
from rig.endings import Failed
from rig.people.desk import HEATER_OFF_NOW, confirms
from rig.workers import Job

_STEP_TIME = 10.0
_PARK_TIME = 20.0
_METER_TIME = 4.0
_FALLING, _LONGEST_FALL = 0.95, 120.0
_RETRY_AFTER = 0.5
_SEARCH_EVERY = 10  # tries
_FOUND = "{} was found on {}'s port; " + KEEP_PORTS


@dataclass
class SafeState:
    heater: str | None = None
    """Why the heater is not confirmed off, or None if it is."""
    others: list[str] = field(default_factory=list)
    still_on: list[str] = field(default_factory=list)
    is_untouched: bool = False
    """The supply was never reached, and so never switched on."""
    by_hand: bool = False
    power: float = math.nan
    """What the wattmeter read afterwards, if it could be read."""

    @property
    def problems(self) -> list[str]:
        alarm = f"THE HEATER MAY STILL BE ON: {self.heater}. Switch it off by hand."
        return [alarm] * bool(self.heater) + self.others

    def account(self) -> list[str]:
        """What is still on and what is off, with the heater last."""
        if self.is_untouched:
            return ["Nothing was switched on."]
        unknown = "whatever heatrig does not control, such as the coolant"
        heater = self.problems[0] if self.heater else f"T{self.confirmation()[1:]}."
        return [f"Still on: {'; '.join([*self.still_on, unknown])}.", heater]

    def confirmation(self) -> str:
        meter = "could not be read" if math.isnan(self.power) else f"reads {self.power:.2f} W"
        how = "it was turned off by hand" if self.by_hand else "its supply confirms it"
        return f"the heater is off: {how}, and the wattmeter {meter}"


def make_safe(
    hardware: Hardware,
    persistence: float,
    should_give_up: Callable[[], bool] = lambda: False,
    meanwhile: Callable[[], None] = lambda: None,
    alarm: Callable[[str], None] = lambda _text: None,
) -> SafeState:
    """`persistence` is how long to go on trying to reach a heater's supply, or a person.

    `alarm` hears at once of a supply that cannot be reached."""
    supplies, state = hardware.supplies, SafeState()
    give_up = hardware.now() + persistence

    def is_time_up() -> bool:
        return hardware.now() >= give_up or should_give_up()

    for supply in supplies:
        supply.is_off_when_lost, supply.may_have_been_stopped = True, False
    switched = [(supply, supply.interrupt(supply.driver.switch_off)) for supply in supplies]
    parked = [(s, s.interrupt(s.driver.make_safe)) for s in hardware.actuators if s not in supplies]
    for supply, job in switched:
        if _keep_switching_off(hardware, supply, job, state, is_time_up, alarm):
            parked.append((supply, supply.interrupt(supply.driver.make_safe)))
    if hardware.bench.is_heated_by_hand:
        state.heater = _sound_the_alarm(hardware, is_time_up, meanwhile) or state.heater
        state.by_hand = True
    for station, job in parked:
        patience = _PARK_TIME + getattr(station.driver, "parking_time", 0.0)
        trouble = _trouble(hardware, station, job, patience)
        if trouble and job.done and station.identity:  # a link's fault mends on the second try
            again = station.interrupt(station.driver.make_safe)
            trouble = _trouble(hardware, station, again, patience)
        if trouble:
            state.others.append(f"not confirmed at rest: {trouble}")
        elif station not in supplies:
            doing = "holds its position" if station.config.driver.kind == "angle" else "runs on"
            state.still_on.append(f"{station.name}, which {doing}")
    state.power = _settled_power(hardware)
    if not state.power <= hardware.bench.no_power:
        _try_like_boards(hardware, state)
    if state.power > hardware.bench.no_power:
        state.heater = f"the wattmeter still reads {show(state.power, 'power')}"
    elif state.heater and not math.isnan(state.power):
        state.heater += f" (it was told to switch off, and the wattmeter reads {state.power:.2f} W)"
    return state


def _keep_switching_off(
    hardware: Hardware,
    supply: Station,
    job: Job,
    state: SafeState,
    is_time_up: Callable[[], bool],
    alarm: Callable[[str], None],
) -> bool:
    """Says whether the supply has confirmed it, at its own address."""
    tries = 0
    while trouble := _trouble(hardware, supply, job, _STEP_TIME):
        if is_time_up():
            state.heater = trouble
            return False
        tries += 1
        if tries % _SEARCH_EVERY == 2 and _search(hardware, supply, state):
            return False
        if tries == 2:
            alarm(SafeState(trouble).problems[0])
        hardware.pause(_RETRY_AFTER)
        if job.done:
            job = supply.interrupt(supply.driver.switch_off)
    return True


def _search(hardware: Hardware, supply: Station, state: SafeState) -> bool:
    deadline = hardware.now() + _PARK_TIME
    for host, search in hardware.search_for(supply).items():
        if hardware.wait(search, deadline) and search.result:
            state.others.append(_FOUND.format(supply.name, host.name))
            return True
    return False


def _try_like_boards(hardware: Hardware, state: SafeState) -> None:
    """What confirmed the order may have been another board, on the supply's port."""
    for supply, other in product(hardware.supplies, hardware.actuators):
        if other.is_like(supply):
            hardware.wait(other.switch_off_as(supply), hardware.now() + _STEP_TIME)
            if math.isnan(state.power):
                continue
            state.power = _settled_power(hardware)
            if state.power <= hardware.bench.no_power:
                state.others.append(_FOUND.format(supply.name, other.name))
                return


def _sound_the_alarm(
    hardware: Hardware, is_time_up: Callable[[], bool], meanwhile: Callable[[], None]
) -> str | None:
    """For a heater that only a hand can turn off. With no wattmeter, Enter says that it is."""
    desk, trouble = hardware.desk, None
    while not (power := _settled_power(hardware, 0.0)) <= hardware.bench.no_power:
        if is_time_up():
            trouble = "it is worked by hand"
            break
        if desk.prompt != HEATER_OFF_NOW:
            desk.post(HEATER_OFF_NOW)
        with suppress(Failed):
            if confirms(desk.take_answer()) and math.isnan(power):
                break
        meanwhile()
        hardware.pause(_RETRY_AFTER)
    desk.post(None)
    return trouble


def _trouble(hardware: Hardware, station: Station, job: Job, seconds: float) -> str | None:
    if not hardware.wait(job, hardware.now() + seconds):
        return f"{station.name} did not answer within {seconds:g} s"
    return station.describe(job.error) if job.error else None


def _settled_power(hardware: Hardware, patience: float = _METER_TIME) -> float:
    """A welded contactor reports itself open, so the wattmeter has the last word."""
    bench, calibrator = hardware.bench, Calibrator(hardware.bench)
    feedback = bench.controls["power"].feedback
    names = {
        bench.channels[n].instrument for n in bench.channels[feedback].channel.factors or [feedback]
    }
    stations = [station for station in hardware.stations.values() if station.name in names]
    lags = [supply.meter_dying_time / hardware.clock.speed for supply in hardware.supplies]
    power, deadline = math.nan, hardware.now() + patience + max(lags, default=0.0)
    lowest, latest = math.inf, deadline + _LONGEST_FALL
    while True:
        raw: dict[str, float] = {}
        for station in stations:
            job = station.interrupt(station.read_inputs)
            if not hardware.wait(job, deadline + _METER_TIME) or isinstance(
                job.error, InstrumentError
            ):
                return power
            raw |= job.result or {}
        power = calibrator(raw)[feedback]
        if power < _FALLING * lowest:  # a meter that averages
            lowest, deadline = power, min(max(deadline, hardware.now() + patience), latest)
        if not power > bench.no_power or hardware.now() >= deadline:
            return power
        hardware.pause(_RETRY_AFTER)

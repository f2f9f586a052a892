"""The safe state: heater off first, coolant left running, stages stopped but holding.

Each step is confirmed by reading back and has a timeout, and none waits on another instrument's.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count

from analysis.errors import Message
from analysis.units import show
from rig.acquisition.hardware import Hardware
from rig.acquisition.station import KEEP_PORTS, Station
from rig.config.bench import HAND_WARM, Bench
from rig.config.controls import ControlConfig
from rig.endings import Failed
from rig.people.console import HEATER_OFF_NOW, confirms
from rig.safety.metering import MeterHistory, MeterReading, settled_readings
from rig.workers import Job

HEATER_ON = "heater_on"
_STEP_TIME = 10.0
_PARK_TIME = 20.0
_RETRY_AFTER = 0.5
_SEARCH_EVERY = 10  # tries
Order = Callable[[], None]
_FOUND = "{} was found on {}'s port; " + KEEP_PORTS


@dataclass
class SafeState:
    heater: str | None = None
    """Why a source of heat is not confirmed off, or None if each is."""
    others: list[str] = field(default_factory=list)
    still_on: list[str] = field(default_factory=list)
    is_untouched: bool = False
    """No supply was ever reached, and so none was switched on."""
    by_hand: bool = False
    is_only_a_bath: bool = False
    """Whether all that is unconfirmed is a bath."""
    readings: dict[str, list[MeterReading]] = field(default_factory=dict)
    """What each heater's meters showed afterwards, of those that could be read."""
    sole_meter: str = "the wattmeter"
    """What a bench with one heater calls the meter that was read."""
    baths: list[str] = field(default_factory=list)
    to_do: list[str] = field(default_factory=list)
    """What only a hand can make safe."""

    @property
    def problems(self) -> list[str]:
        alarm = f"THE HEATER MAY STILL BE ON: {self.heater}. Switch it off by hand."
        if self.is_only_a_bath:
            alarm = (
                f"The heaters are off, but A BATH MAY STILL HEAT: {self.heater}. Set it by hand."
            )
        return [Message(alarm, HEATER_ON), *self.others] if self.heater else [*self.others]

    def account(self) -> list[str]:
        """What is still on and what is off, with the heater last."""
        if self.is_untouched:
            return ["Nothing was switched on."]
        unknown = "whatever heatrig does not control, such as the coolant"
        said = self.confirmation()
        heater = self.problems[0] if self.heater else f"T{said[1:]}."
        return [*self.to_do, f"Still on: {'; '.join([*self.still_on, unknown])}.", heater]

    @property
    def unmetered(self) -> list[str]:
        """The heaters that only their supply, or a person, says to be off."""
        return [name for name, readings in self.readings.items() if not readings]

    def confirmation(self) -> str:
        how = "it was turned off by hand" if self.by_hand else "its supply confirms it"
        metered = [f"{name} ({_told(found)})" for name, found in self.readings.items() if found]
        if len(self.readings) == 1:
            (found,) = self.readings.values()
            meter = _told(found, self.sole_meter) if found else "no meter could be read"
            said = f"the heater is off: {how}, and {meter}"
        elif self.unmetered:
            said = (
                f"the heaters were switched off, but NO METER CONFIRMS {', '.join(self.unmetered)}"
            )
            said += f"; confirmed: {', '.join(metered)}" if metered else ""
        elif metered:
            said = f"the heaters are off: {', '.join(metered)}"
        else:
            said = "there is no electric heater"
        return "; ".join([said, *self.baths])


def _told(readings: list[MeterReading], wattmeter: str = "") -> str:
    meter, value = readings[0]
    if meter.kind == "power":
        return f"{wattmeter or meter.channel} reads {value:.2f} W"
    return f"{meter.channel} reads {meter.show(value)}"


def make_safe(
    hardware: Hardware,
    persistence: float,
    should_give_up: Callable[[], bool] = lambda: False,
    meanwhile: Callable[[], None] = lambda: None,
    alarm: Callable[[str], None] = lambda _text: None,
    sets_values: bool = True,
    history: MeterHistory = MeterHistory(),  # noqa: B008 - it is immutable
) -> SafeState:
    """`persistence` is how long to go on trying to reach a source of heat, or a person.

    `alarm` hears at once of one that cannot be reached. Without `sets_values`, supplies go off,
    but no control goes to its `safe` value."""
    bench, supplies = hardware.bench, hardware.supplies
    state, give_up = SafeState(), hardware.now() + persistence
    valued = [c for c in bench.controls.values() if c.safe is not None and sets_values]
    values = {hardware.stations[c.actuator]: c for c in valued if c.name not in bench.set_by_hand}

    def is_time_up() -> bool:
        return hardware.now() >= give_up or should_give_up()

    for supply in supplies:
        supply.is_off_when_lost, supply.may_have_been_stopped = True, False
    orders = {supply: supply.driver.switch_off for supply in supplies}
    orders |= {s: partial(_go_to_safe, s, c) for s, c in values.items() if c.is_bath}
    resting = {s: s.driver.make_safe for s in hardware.actuators if s not in orders}
    resting |= {s: partial(_go_to_safe, s, c) for s, c in values.items() if c.is_supply}
    jobs = {station: station.interrupt(order) for station, order in orders.items()}
    parked = {station: station.interrupt(order) for station, order in resting.items()}
    for station in _insist(hardware, orders, jobs, state, is_time_up, alarm):
        if station in supplies:
            resting[station] = station.driver.make_safe
            parked[station] = station.interrupt(station.driver.make_safe)
        else:
            state.baths.append(f"{station.name} is set to {_shown(values[station])}")
    if bench.is_heated_by_hand:
        state.heater = _sound_the_alarm(hardware, is_time_up, meanwhile) or state.heater
        state.by_hand, state.is_only_a_bath = True, False
    for station, job in parked.items():
        control = values.get(station)
        trouble = _await_rest(hardware, station, job, resting[station])
        if control and not (trouble or control.is_supply or state.heater):  # a stage, once unheated
            move = partial(_go_to_safe, station, control)
            trouble = _await_rest(hardware, station, station.interrupt(move), move)
        if trouble:
            state.others.append(f"not confirmed at rest: {trouble}")
        elif station not in supplies:
            state.still_on.append(f"{station.name}, which {_doing(station, control)}")
    _ask_the_meters(hardware, state, history)
    by_hand = (c for c in valued if c.name in bench.set_by_hand)
    state.to_do = [f"By hand, set {control.name} to {_shown(control)}." for control in by_hand]
    return state


def _shown(control: ControlConfig) -> str:
    return show(control.safe or 0.0, control.range.kind)


def _doing(station: Station, control: ControlConfig | None) -> str:
    if control:
        return f"{'runs at' if control.is_supply else 'goes to'} {_shown(control)}"
    kind = station.config.driver.kind
    if kind == "temperature" and station.last_position > HAND_WARM:
        return f"runs on at {show(station.last_position, kind, 3)}, and MAY GO ON HEATING the pipe"
    return {"angle": "holds its position", "temperature": "runs on"}.get(kind, "is off")


def _go_to_safe(station: Station, control: ControlConfig) -> None:
    """On the station's thread. An output that a person has switched off stays so, and raises."""
    driver, safe = station.driver, control.safe or 0.0
    if control.is_supply:
        driver.poll()
        driver.prepare()
        driver.switch_on()
    driver.move_to(safe / station.config.settings.full_scale if control.is_supply else safe)


def _await_rest(hardware: Hardware, station: Station, job: Job, order: Order) -> str | None:
    timeout = _PARK_TIME + getattr(station.driver, "parking_time", 0.0)
    trouble = _trouble(hardware, station, job, timeout)
    if trouble and job.done and station.identity:  # a link's fault mends on the second try
        return _trouble(hardware, station, station.interrupt(order), timeout)
    return trouble


def _insist(
    hardware: Hardware,
    orders: dict[Station, Order],
    jobs: dict[Station, Job],
    state: SafeState,
    is_time_up: Callable[[], bool],
    alarm: Callable[[str], None],
) -> Iterator[Station]:
    """Yields each as it confirms its order, at its own address. All are tried again in turn."""
    for tries in count(1):
        troubles = {}
        for station, job in jobs.items():
            if trouble := _trouble(hardware, station, job, _STEP_TIME):
                troubles[station] = trouble
            else:
                yield station
        if troubles and is_time_up():
            state.heater = _by_heater(hardware, troubles)
            state.is_only_a_bath = (
                bool(hardware.supplies) and not troubles.keys() & hardware.supplies
            )
            return
        for supply in hardware.supplies if tries % _SEARCH_EVERY == 2 else ():
            if supply in troubles and _search(hardware, supply, state):
                del troubles[supply]
        if not troubles:
            return
        if tries == 2:
            alarm(SafeState(_by_heater(hardware, troubles)).problems[0])
        hardware.pause(_RETRY_AFTER)
        jobs = {s: s.interrupt(orders[s]) if jobs[s].done else jobs[s] for s in troubles}


def _by_heater(hardware: Hardware, troubles: dict[Station, str]) -> str:
    """Where there are several heaters, it says which each trouble leaves unconfirmed."""
    heaters = hardware.bench.heaters
    names = {heater.actuator: f"for {heater.name}, " for heater in heaters if len(heaters) > 1}
    return "; ".join(names.get(station.name, "") + text for station, text in troubles.items())


def _ask_the_meters(hardware: Hardware, state: SafeState, history: MeterHistory) -> None:
    """A welded contactor reports itself open, and a shorted output off, so meters decide."""
    heaters, still_on = hardware.bench.heaters, []
    for heater in heaters:
        readings = settled_readings(hardware, heater, history)
        if _is_on(readings) or not readings:
            readings = _try_like_boards(hardware, heater, state, readings, history)
        state.readings[heater.name] = readings
        if readings and len(heaters) == 1:
            state.sole_meter = _name_of(readings[0].meter.channel, heater, hardware.bench)
        for meter, value in [reading for reading in readings if reading.is_on][:1]:
            whose = f"for {heater.name}, " if len(heaters) > 1 else ""
            is_the_only = meter.channel == heater.feedback and heater.is_metered and not whose
            named = state.sole_meter if is_the_only else meter.channel
            still_on.append(f"{whose}{named} still reads {show(value, meter.kind)}")
    if still_on:
        earlier = [state.heater] if state.heater and len(heaters) > 1 else []
        state.heater, state.is_only_a_bath = "; ".join([*still_on, *earlier]), False
    elif state.heater and len(heaters) == 1 and (readings := state.readings[heaters[0].name]):
        state.heater += f" (it was told to switch off, and {_told(readings, state.sole_meter)})"


def _name_of(channel: str, heater: ControlConfig, bench: Bench) -> str:
    """A supply's own reading is no second witness that it is off, so it must not pass for one."""
    parts = bench.with_parts([channel]) if channel in bench.channels else []
    sources = {bench.channels[part].instrument for part in parts} & set(bench.instruments)
    return "the wattmeter" if sources - {heater.actuator} else "the supply's own meter"


def _is_on(readings: list[MeterReading]) -> bool:
    return any(reading.is_on for reading in readings)


def _search(hardware: Hardware, supply: Station, state: SafeState) -> bool:
    deadline = hardware.now() + _PARK_TIME
    for host, search in hardware.search_for(supply).items():
        if hardware.wait(search, deadline) and search.result:
            state.others.append(_FOUND.format(supply.name, host.name))
            return True
    return False


def _try_like_boards(
    hardware: Hardware,
    heater: ControlConfig,
    state: SafeState,
    readings: list[MeterReading],
    history: MeterHistory,
) -> list[MeterReading]:
    """What confirmed the order may have been another board, on the supply's port."""
    supply = hardware.stations.get(heater.actuator)
    for other in hardware.actuators if supply and (heater.is_metered or readings) else ():
        if supply and other.is_like(supply):
            hardware.wait(other.switch_off_as(supply), hardware.now() + _STEP_TIME)
            if not readings:
                continue
            readings = settled_readings(hardware, heater, history) or readings
            if not _is_on(readings):
                state.others.append(_FOUND.format(supply.name, other.name))
                break
    return readings


def _sound_the_alarm(
    hardware: Hardware, is_time_up: Callable[[], bool], meanwhile: Callable[[], None]
) -> str | None:
    """Calls for a hand to turn the heater off. With no wattmeter, Enter says that it is."""
    console, trouble, heater = hardware.console, None, hardware.bench.controls["power"]
    prompt = HEATER_OFF_NOW
    while (
        _is_on(readings := settled_readings(hardware, heater, MeterHistory(), 0.0)) or not readings
    ):
        if is_time_up():
            trouble = "it is worked by hand"
            break
        if console.prompt != prompt:
            console.post(prompt)
        with suppress(Failed):
            if confirms(console.take_answer()):
                if not readings:
                    break
                still = f"{HEATER_OFF_NOW.text}: {_told(readings, 'the wattmeter')}"
                prompt = replace(HEATER_OFF_NOW, text=still)
        meanwhile()
        hardware.pause(_RETRY_AFTER)
    console.post(None)
    return trouble


def _trouble(hardware: Hardware, station: Station, job: Job, seconds: float) -> str | None:
    if not hardware.wait(job, hardware.now() + seconds):
        return f"{station.name} did not answer within {seconds:g} s"
    return station.describe(job.error) if job.error else None

"""The beat of a run: sample, journal, check the interlocks, regulate."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from analysis import fluids
from analysis.dryout import Calorimeter
from analysis.run import Event, Point
from drivers.roles import HasWatchdog
from rig.engine.by_hand import HandHeater, HandPositioner, Operator
from rig.engine.calibrating import Calibrator
from rig.engine.desk import Prompt
from rig.engine.endings import Failed, Interrupted, Stopped
from rig.engine.hardware import Hardware
from rig.engine.heater import Heater
from rig.engine.interlocks import Interlocks
from rig.engine.outages import Outages
from rig.engine.positioner import Positioner
from rig.engine.progress import Progress
from rig.engine.replaying import ReplaySampler
from rig.engine.sampler import Sampler
from rig.engine.screening import Sample, Screen
from rig.engine.steering import Steering
from rig.engine.stopping import StopRequest
from rig.engine.thermostat import Target, Thermostat
from rig.storage.journal import Journal

_HOMING_TIME = 300.0


class Loop:
    def __init__(
        self,
        hardware: Hardware,
        journal: Journal,
        stop: StopRequest,
        steering: Steering,
        progress: Progress,
        start: float = 0.0,
    ) -> None:
        bench = hardware.bench
        self.progress, self.steering = progress, steering
        self._hardware, self._journal = hardware, journal
        self._warned: set[str] = set()
        self.sampler = (ReplaySampler if hardware.capture else Sampler)(
            hardware, stop, self.warn, start
        )
        self._calibrate = Calibrator(bench)
        self.screen = Screen(bench, self.note)
        self.interlocks = Interlocks(bench, self.screen)
        progress.margins, progress.sensor_faults = self.interlocks.margins, self.screen.faults
        self._outages = Outages(hardware, self.note, start)
        self.operator = Operator(self, bench)
        supply, self.has_supply = hardware.supply, hardware.supply is not None
        self.heater: Heater | HandHeater | Thermostat = (
            Heater(bench, supply) if supply else HandHeater(self, bench, self.operator)
        )
        self.controls: dict[
            str, Heater | HandHeater | Thermostat | Target | Positioner | HandPositioner
        ] = {}
        for config in bench.controls.values():
            if config.is_thermostat and isinstance(self.heater, Heater):
                self.heater = Thermostat(self.heater, config)
        for name, config in bench.controls.items():
            if name == "power":
                self.controls[name] = self.heater
            elif config.is_thermostat and isinstance(self.heater, Thermostat):
                self.controls[name] = self.heater.target
            elif station := hardware.stations.get(config.actuator):
                self.controls[name] = Positioner(config, station)
            else:
                self.controls[name] = HandPositioner(config, self.operator)
        self._raw_names = [channel.name for channel in bench.channel_list if channel.raw_kind]
        self.sample = Sample(start, {}, {})
        by_volume = any(c.role and c.kind == "volume flow" for c in bench.channel_list)
        self.calorimeter = Calorimeter(fluids.fluid(bench.settings.coolant), by_volume)

    def tick(self) -> Sample:
        if self._hardware.simulation:
            self._hardware.simulation.disturb_computer()
        time, raw = self.sampler.next(self._is_urgent)
        raw |= self.operator.held
        as_read = self._calibrate(raw)
        self.sample = sample = self.screen(time, raw, as_read)
        self._save(sample, raw)
        self.interlocks.check(time, as_read)
        self.heater.watch(sample)
        self.take_orders()
        try:
            self._outages.check(time)
        finally:
            self.progress.silent_instruments = self._outages.causes
        self.calorimeter.add(sample.roles, bool(self.heater.setpoint))
        for control in self.controls.values():
            control.update(sample)
        return sample

    def take_orders(self) -> None:
        if capture := self._hardware.capture:
            while capture.orders:
                self.steering.waiting.put(capture.orders.pop(0))
        if self.steering.waiting.empty():
            return
        for order, kind, text in self.steering.take():
            self.note(kind, text)
            if self._hardware.recorder:
                self._hardware.recorder.keep({"order": order})

    def await_person(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self.tick()
            self._hardware.desk.idle()

    def log_only(self) -> None:
        """One more sample after the run has ended, while a hand is awaited."""
        with suppress(Failed, Stopped, OSError):
            time = self.sampler.now()
            raw = self.sampler.read(self.sampler.interval, lambda _: False) | self.operator.held
            self._save(self.screen(time, raw, self._calibrate(raw)), raw)

    def until(self, condition: Callable[[], bool], timeout: float = math.inf) -> bool:
        """Ticks until the condition holds, and says whether that was in time."""
        deadline = self.sample.time + timeout
        while not condition():
            if self.sample.time >= deadline:
                return False
            self.tick()
        return True

    def prepare(self) -> None:
        """With the heater off: waits for every instrument and interlock, and homes."""
        while True:
            for control in self.controls.values():
                control.abandon()
            try:
                self._home()
            except Interrupted:
                self._await_instruments()
            else:
                return

    def _await_instruments(self) -> None:
        self.progress.phase = "waiting for an instrument"
        while True:
            with suppress(Interrupted):
                self.tick()
                if self._outages.all_heard:
                    return
            supply = self._hardware.supply
            if (
                supply
                and supply.fault
                and self.heater.power_in(self.sample) > self._hardware.bench.no_power
            ):
                self.warn(f"THE HEATER IS ON, and {supply.name} cannot be reached to switch it off")

    def _home(self) -> None:
        self.tick()
        if not self._outages.all_heard:
            raise Interrupted
        if isinstance(self.heater, HandHeater):
            self.heater.abandon()  # now that the wattmeter has been read
        self.progress.phase = "starting"
        self.operator.read()
        self.progress.phase = "homing"
        actuators = [s for s in self._hardware.stations.values() if s.is_actuator]
        faults = sum(station.faults for station in actuators)
        for station in actuators:
            station.command(station.driver.prepare)
            if isinstance(driver := station.driver, HasWatchdog):
                seconds = self._hardware.bench.supply_watchdog
                station.command(partial(driver.arm_watchdog, seconds))

        def busy() -> list[str]:
            return [s.name for s in actuators if s.motion is None or s.motion.moving]

        def is_ready() -> bool:
            return not busy() and self.interlocks.all_clear(self.sample.time)

        if not self.until(is_ready, _HOMING_TIME):
            raise Failed(f"{', '.join(busy()) or 'the bench'} did not get ready; check its travel")
        if faults != sum(station.faults for station in actuators):
            raise Interrupted

    @contextmanager
    def prompting(self, prompt: Prompt) -> Iterator[None]:
        self.note("alarm" if prompt.action == "alarm" else "prompt", prompt.text)
        self._hardware.desk.post(prompt)
        try:
            yield
        finally:
            self._hardware.desk.post(None)

    def ask(self, prompt: Prompt) -> str:
        with self.prompting(prompt):
            answer = None
            while answer is None:
                self.tick()
                answer = self._hardware.desk.take_answer()
        if self._hardware.recorder:
            self._hardware.recorder.keep({"answer": answer})
        self.note("answer", answer)
        return answer

    def record(self, number: int, point: Point) -> None:
        self._journal.add(point)
        self.progress.news.put((number, point))

    def note(self, kind: str, text: str) -> None:
        event = Event(self.sampler.now(), kind, text)
        self._journal.add(event)
        self.progress.news.put(event)

    def warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self.note("warning", text)

    def _is_urgent(self, raw: dict[str, float]) -> bool:
        return self.interlocks.would_trip(self._calibrate(raw))

    def _save(self, sample: Sample, raw: dict[str, float]) -> None:
        row = [*sample.values.values()]
        row += [raw.get(name, math.nan) for name in self._raw_names]
        row += [control.setpoint for control in self.controls.values()]
        self._journal.add_row(sample.time, row)
        progress = self.progress
        progress.rows, progress.time, progress.roles = self._journal.rows, sample.time, sample.roles

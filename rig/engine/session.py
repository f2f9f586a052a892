"""A run from start to finish. However it ends, the heater goes off first and the data is kept."""

import datetime
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.run import Event, Header, RoleMeans, Sample
from protocols.plan import Ask
from rig import outputs
from rig.acquisition import wiring
from rig.acquisition.calibrating import Calibrator
from rig.acquisition.claims import Claim
from rig.acquisition.hardware import Hardware
from rig.acquisition.outages import Outages
from rig.acquisition.sampler import Sampler
from rig.clock import VirtualClock
from rig.config import zero
from rig.config.bench import load_bench
from rig.config.dicts import bench_from_dict, protocol_from_dict
from rig.config.protocol import Protocol, load_protocol, logging_protocol
from rig.controls.panel import Panel
from rig.endings import Failed, ScriptFailed, Stopped, Tripped
from rig.engine import resuming
from rig.engine.asking import Interviewer
from rig.engine.itinerary import Itinerary
from rig.engine.lessons import Lesson
from rig.engine.logbook import Logbook
from rig.engine.loop import Loop
from rig.engine.measuring import Measurer
from rig.engine.procedure import Procedure
from rig.engine.sight import LiveSight
from rig.engine.starting import Starter
from rig.paths import relative
from rig.people.alarms import Alarms
from rig.people.broadcast import Broadcast
from rig.people.mailbox import Mailbox
from rig.people.notifying import Notifier, Recipients
from rig.people.progress import Progress
from rig.people.steering import Steering
from rig.safety.custody import Custody
from rig.safety.interlocks import Interlocks
from rig.safety.lost_supply import LostSupplies
from rig.safety.metering import MeterHistory
from rig.safety.safe_state import SafeState
from rig.safety.screening import Screen
from rig.sim.hardware import SimulatedHardware
from rig.stopping import StopRequest, signals_as
from rig.storage import hdf5, runfile
from rig.storage.journal import Journal, journal_of
from rig.storage.spare import JournalLost


@dataclass
class Ending:
    outcome: str = "completed"
    reason: str = "the plan is done"
    problems: list[str] = field(default_factory=list)
    """What went wrong while making the bench safe or saving the run."""
    has_file: bool = False
    state: SafeState | None = None
    is_the_scripts: bool = False


class Session:
    def __init__(
        self,
        hardware: Hardware,
        protocol: Protocol,
        out: Path,
        seed: int = 0,
        earlier: resuming.Earlier | None = None,
    ) -> None:
        self.hardware, self.bench, self.out = hardware, hardware.bench, out
        self._protocol, self._seed, self._earlier = protocol, seed, earlier
        self.simulated = hardware.simulated
        self.stop, self.progress = StopRequest(), Progress()
        self.steering = Steering(self.stop, hardware.desk)
        self.recipients = Recipients()
        self.lesson: Lesson | None = None
        self._custody = Custody(hardware, out, self.stop)
        self._place = out.absolute()  # which outlasts the working folder
        self.ending: Ending | None = None
        self._screen: Screen | None = None
        self._log: Logbook | None = None
        self._loop: Loop | None = None
        self._procedure: Procedure | None = None

    @classmethod
    def from_files(
        cls,
        bench_file: Path | Mapping[str, Any],
        protocol: Path | Mapping[str, Any],
        out: Path,
        sim: bool = False,
        speed: float | None = None,
        seed: int = 0,
        record: Path | None = None,
        learn_from: Path | None = None,
    ) -> "Session":
        """A dict may stand for either file."""
        bench = (
            load_bench(bench_file) if isinstance(bench_file, Path) else bench_from_dict(bench_file)
        )
        loaded = (
            load_protocol(protocol, bench)
            if isinstance(protocol, Path)
            else protocol_from_dict(protocol, bench)
        )
        runfile.check_new(out)
        if loaded.is_zero:
            outputs.check_new(zero.offsets_file(out))
        if record and record.resolve() == out.resolve():
            raise InputError(f"{out}: is named for both --out and --record; give each its own")
        is_simulated = sim or bench.settings.emulated is not None
        lesson = Lesson.from_file(learn_from, loaded.setting, is_simulated) if learn_from else None
        if sim:
            hardware: Hardware = SimulatedHardware(bench, VirtualClock(speed), seed, record)
        else:
            hardware = wiring.on_ports(bench, speed, record)
        bench.check_zero(hardware.simulated)
        session = cls(hardware, loaded, out, seed)
        session.lesson = lesson
        return session

    @classmethod
    def logging(
        cls, bench_path: Path, out: Path, duration: float, sim: bool, speed: float | None
    ) -> "Session":
        bench = load_bench(bench_path, only_logs=True)
        runfile.check_new(out)
        hardware = (
            SimulatedHardware(bench, VirtualClock(speed), 0)
            if sim
            else wiring.on_ports(bench, speed)
        )
        return cls(hardware, logging_protocol(duration, bench), out)

    @classmethod
    def resuming(cls, out: Path, speed: float | None, moved: Path | None = None) -> "Session":
        """`moved` is a bench file with new addresses, or stricter limits."""
        with Claim.of_run(out):  # or the run could still be adding to what is read here
            bench, protocol, earlier = resuming.reopen(out, moved)
            lesson = Lesson.of(runfile.load(out), protocol.setting) if protocol.boosts else None
        header, start = earlier.header, earlier.time_now(bench.settings.sample_interval)
        if header.origin == "sim":
            hardware: Hardware = SimulatedHardware(bench, VirtualClock(speed, start), header.seed)
        else:
            hardware = wiring.on_ports(bench, speed)
        session = cls(hardware, protocol, out, header.seed, earlier)
        session.lesson = lesson
        return session

    @property
    def needs_operator(self) -> bool:
        return self.bench.is_by_hand or any(isinstance(step, Ask) for step in self._protocol.steps)

    def run(self) -> Ending:
        """Raises Busy, having touched nothing, if the bench or the run has an owner."""
        with signals_as(self.stop), Claim.of_run(self.out):
            if self._earlier and self._earlier.outcome == "completed":
                runfile.tidy(self.out)
                Mailbox(self.out).remove()
                return Ending(reason="it was complete already")
            self._custody.claim()
            notifier = Notifier(self.recipients, self.out.name, self.simulated, self._complain)
            self._alarms = Alarms(self.progress, notifier)
            broadcast = Broadcast(self.out, self.bench, self.progress, self.steering, notifier)
            with closing(notifier), broadcast:
                return self._run_to_the_end(notifier)

    def _run_to_the_end(self, notifier: Notifier) -> Ending:
        ending = Ending("failed", "an unexpected error")
        try:
            self._work()
            ending = Ending()
        except Tripped as trip:
            ending = Ending("tripped", str(trip))
            notifier.send("trip", f"TRIPPED: {trip}")
        except Stopped as request:
            ending = Ending("stopped", str(request))
        except Failed as failure:
            ending = Ending(
                "failed", str(failure), is_the_scripts=isinstance(failure, ScriptFailed)
            )
        except OSError as error:
            ending = Ending(
                "failed", f"{self.out} cannot be written: {error.strerror or 'it is gone'}"
            )
        finally:
            self.progress.ending, self.steering.step = (ending.outcome, ending.reason), None
            self.ending, state = ending, self._shut_down()
            ending.state = None if self.hardware.origin == "replay" else state
            # Before the file, which may take a while.
            self._alarms.conclude(state.problems[0] if state.heater else None)
            self._save(ending, state)
            if self._protocol.is_zero and ending.outcome == "completed":
                self._write_offsets(ending)
            heater = [state.confirmation()] * (
                ending.has_file and not (state.heater or state.is_untouched)
            )
            told = [f"{ending.outcome}: {ending.reason}", *ending.problems, *state.to_do, *heater]
            notifier.send("end", "; ".join(told))
        return ending

    def _complain(self, text: str) -> None:
        """Shown, but not recorded: it says nothing about the measurement."""
        self.progress.news.put(Event(self.progress.time, "warning", text))

    def _work(self) -> None:
        hardware, earlier = self.hardware, self._earlier
        self._custody.connect(self.recipients)
        if earlier:
            earlier.check_identities(
                {n: (s.identity, s.marks) for n, s in hardware.stations.items()}
            )
            for supply in hardware.supplies:  # a kill may have left it on
                supply.command(supply.driver.switch_off)
        header = earlier.header if earlier else self._header()
        log = self._open_log(header)
        procedure = self._procedure = self._assemble(log)
        self._custody.begin_heating(log.note)
        log.note("resumed" if earlier else "started", self._protocol.name)
        for event in earlier.edits if earlier else ():
            log.note(*event)
        if self.lesson and not earlier:
            log.note("learned", f"the bench's response is first taken from {self.lesson.source}")
        doubts = [] if earlier else self.bench.warnings() + hardware.doubts()
        doubts += [] if earlier else self._protocol.warnings()
        doubts += self.lesson.doubts(self.bench.channel_list) if self.lesson else []
        doubts += hardware.drivers_doubts(s for s in hardware.actuators if s.config.driver.kind)
        for doubt in doubts + self._custody.doubts():
            log.warn(doubt)
        if hardware.recorder:
            hardware.recorder.begin(header)
        procedure.run(earlier.unheated if earlier else {})

    def _open_log(self, header: Header) -> Logbook:
        out = self._place
        hdf5.rehearse(header)
        journal = runfile.reopen(out) if self._earlier else Journal.create(journal_of(out), header)
        self._log = Logbook(journal, header, self.progress, self.hardware.recorder)
        self._alarms.note = self._log.note
        return self._log

    def _assemble(self, log: Logbook) -> Procedure:
        """Builds the parts, and gives each what it uses."""
        hardware, bench, earlier = self.hardware, self.bench, self._earlier
        progress, steering, protocol = self.progress, self.steering, self._protocol
        start = earlier.time_now(bench.settings.sample_interval) if earlier else 0.0
        sampler = Sampler(hardware, self.stop, log.warn, start)
        log.now = sampler.now
        screen, outages = Screen(bench, log.note), Outages(hardware, log.note, start)
        interlocks, panel = Interlocks(bench, screen), Panel(bench, hardware.stations)
        progress.margins, progress.sensor_faults = interlocks.margins, screen.faults
        progress.silent_instruments = outages.causes
        progress.fault_counts = lambda: {n: s.faults for n, s in hardware.stations.items()}

        reading = (sampler, Calibrator(bench), screen, log)
        lost_supplies = LostSupplies(hardware, screen, outages.causes, self._alarms, log.note)
        self._screen, checking = screen, (interlocks, lost_supplies, outages)
        loop = Loop(*reading, *checking, steering, panel, Sample(start, {}, RoleMeans()))
        self._loop, ask = loop, Interviewer(loop, hardware.desk, log)
        prepare = Starter(loop, hardware, outages, interlocks, panel, ask, log, progress)
        measure = Measurer(loop, panel, screen, ask, steering, log, progress, sampler.interval)
        sight = LiveSight(loop, panel, screen, interlocks, steering, protocol.setting.heaters)
        care = protocol.care(sight)
        loop.observers.append(care.observe)
        lesson = self.lesson or (Lesson.blank(protocol.setting) if protocol.boosts else None)
        screen.picture.response = lesson and lesson.response
        if earlier:
            care.note_break(was_blind=True)
        done = earlier.points if earlier else ()
        itinerary = Itinerary(protocol.plan, progress, done, lesson and lesson.timing)
        telling = (ask, steering, log, progress)
        return Procedure(bench, itinerary, care, loop, panel, prepare, measure, *telling)

    def _shut_down(self) -> SafeState:
        self.progress.phase = "making safe"
        log_only = self._loop.log_only if self._loop else lambda: None
        history = self._screen.meter_history if self._screen else MeterHistory()
        alarm = partial(self._alarms.sound, "making safe")
        return self._custody.leave(self._earlier is not None, log_only, alarm, history)

    def _save(self, ending: Ending, state: SafeState) -> None:
        ending.problems += state.problems
        if (recorder := self.hardware.recorder) and recorder.error:
            ending.problems.append(f"the capture is cut short: {recorder.error.strerror}")
        if not (log := self._log):
            return
        ending.has_file = True
        with suppress(OSError):
            for event in self.steering.take():
                log.note(*event)
            if self._procedure and ending.outcome == "tripped":
                self._procedure.record_trip(ending.reason)
            for problem in ending.problems:
                log.note("warning", problem)
            if self._procedure and not (state.heater or state.is_untouched):
                log.note("safe", state.confirmation())
            log.note(ending.outcome, ending.reason)
        try:
            log.close()
            runfile.finish(self._place)
        except JournalLost as lost:
            ending.problems.append(str(lost))
            ending.has_file = False
        except (OSError, RuntimeError, ValueError) as error:
            ending.problems.append(
                f"{self.out} could not be written ({getattr(error, 'strerror', None) or error}). "
                f"Every sample is in {journal_of(self.out).name}, which heatrig opens under the "
                "run's name."
            )

    def _write_offsets(self, ending: Ending) -> None:
        path = zero.offsets_file(self.out)
        try:
            outputs.write_new(path, zero.offsets_text(runfile.load(self.out), self.bench.channels))
            ending.reason = (
                f"the sensors' offsets are in {path}; add `zero: {path.name}` to the bench"
            )
        except InputError as error:
            ending.problems.append(str(error))

    def _header(self) -> Header:
        bench = self.bench
        documents = {"bench": bench.document, **bench.parts}
        configs = {role: each.stored() for role, each in documents.items()} | self._protocol.texts
        for role, name in (("bench", bench.document.name), ("protocol", self._protocol.file)):
            configs[role] = replace(configs[role], path=relative(Path(name), self._place.parent))
        return Header(
            name=self._protocol.name,
            channels=bench.channel_list,
            controls={name: control.kind for name, control in bench.ranges.items()},
            coolant=bench.settings.coolant,
            simulated=self.simulated,
            origin=self.hardware.origin,
            seed=self._seed,
            started_utc=datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds"),
            software=f"heatrig {version('heatrig')}",
            configs=configs,
            instruments={
                name: {
                    "driver": station.config.driver_name,
                    "address": station.config.address,
                    "identity": station.identity,
                }
                | ({"marks": station.marks} if station.marks else {})
                for name, station in self.hardware.stations.items()
            },
        )

"""A run from start to finish. However it ends, the heater goes off first and the data is kept."""

import datetime
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.errors import InputError, Message
from analysis.run import Event, Header, RoleMeans, Sample
from analysis.signals.estimate import BenchEstimate
from analysis.tags import Tags
from protocols.costs import ChangeCosts
from protocols.plan import Ask
from rig.acquisition import wiring
from rig.acquisition.calibrating import Calibrator
from rig.acquisition.claims import Claim
from rig.acquisition.hardware import Hardware
from rig.acquisition.outages import Outages
from rig.acquisition.sampler import Sampler
from rig.clock import VirtualClock
from rig.config import run_files
from rig.config.bench import load_bench
from rig.config.protocol import Protocol, logging_protocol
from rig.controls.control_set import ControlSet
from rig.endings import Failed, Stopped, Tripped
from rig.engine import conclusions, resuming
from rig.engine.bench_view import LiveBenchView
from rig.engine.loop import ControlLoop
from rig.engine.plan_progress import PlanProgress
from rig.engine.prior import Prior
from rig.engine.procedure import Procedure
from rig.engine.run_log import RunLog
from rig.paths import relative
from rig.people.alarms import Alarms
from rig.people.broadcast import Broadcast
from rig.people.mailbox import Mailbox
from rig.people.notifying import Notifier, Recipients
from rig.people.progress import Progress
from rig.people.steering import Steering
from rig.safety.bench_lock import BenchLock
from rig.safety.interlocks import Interlocks
from rig.safety.lost_supply import LostSupplies
from rig.safety.metering import MeterHistory
from rig.safety.safe_state import HEATER_ON, SafeState
from rig.safety.validation import SampleValidator
from rig.sim.hardware import SimulatedHardware
from rig.stopping import StopRequest, signals_as
from rig.storage import hdf5, runfile
from rig.storage.journal import Journal, journal_of
from rig.storage.spare import JournalLost

if TYPE_CHECKING:
    from rig.archive.campaign import Analysis


@dataclass
class Ending:
    outcome: str = "completed"
    reason: Message = field(default_factory=lambda: Message("the plan is done", "completed"))
    problems: list[str] = field(default_factory=list)
    """What went wrong while making the bench safe or saving the run."""
    has_file: bool = False
    state: SafeState | None = None
    found: "Analysis | None" = None
    """Of a run that has criteria, or is a commissioning or a calibration."""

    @property
    def verdict(self) -> str | None:
        return self.found.compared.verdict if self.found else None

    @property
    def code(self) -> str:
        """A heater that may be on matters more than why the run ended."""
        return HEATER_ON if self.state and self.state.heater else self.reason.code


class Session:
    def __init__(
        self,
        hardware: Hardware,
        protocol: Protocol,
        out: Path,
        seed: int = 0,
        resumed: resuming.ResumedRun | None = None,
    ) -> None:
        self.hardware, self.bench, self.out = hardware, hardware.bench, out
        self.protocol, self._seed, self._resumed = protocol, seed, resumed
        self.simulated = hardware.simulated
        self.stop, self.progress = StopRequest(), Progress()
        self.steering = Steering(self.stop, hardware.console)
        self.recipients = Recipients()
        self.prior: Prior | None = None
        self._lock = BenchLock(hardware, out, self.stop)
        self._place = out.absolute()  # which outlasts the working folder
        self.ending: Ending | None = None
        self._log: RunLog | None = None
        self._loop: ControlLoop | None = None
        self._procedure: Procedure | None = None

    @classmethod
    def from_files(
        cls,
        bench_file: run_files.Source,
        protocol: run_files.Source,
        out: Path,
        sim: bool = False,
        speed: float | None = None,
        seed: int = 0,
        record: Path | None = None,
        learn_from: Path | None = None,
        mounted: run_files.Mounted | None = None,
    ) -> "Session":
        bench, loaded = run_files.load(bench_file, protocol, mounted)
        runfile.check_new(out)
        conclusions.check_outputs(loaded, out)
        record = record or (conclusions.capture_of(out) if loaded.is_commissioning else None)
        if record and record.resolve() == out.resolve():
            raise InputError(f"{out}: is named for both --out and --record; give each its own")
        is_simulated = sim or bench.settings.emulated is not None
        prior = (
            Prior.from_file(learn_from, loaded.capabilities, is_simulated) if learn_from else None
        )
        if sim:
            hardware: Hardware = SimulatedHardware(bench, VirtualClock(speed), seed, record)
        else:
            hardware = wiring.on_ports(bench, speed, record)
        bench.check_corrections(hardware.simulated)
        session = cls(hardware, loaded, out, seed)
        session.prior = prior
        return session

    @classmethod
    def logging(
        cls,
        bench_path: Path,
        out: Path,
        duration: float,
        sim: bool,
        speed: float | None,
        tags: Tags,
    ) -> "Session":
        bench = load_bench(bench_path, only_logs=True).tagged(tags)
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
            bench, protocol, resumed = resuming.reopen(out, moved)
            prior = Prior.of(runfile.load(out), protocol.capabilities) if protocol.boosts else None
        header, start = resumed.header, resumed.time_now(bench.settings.sample_interval)
        if header.origin == "sim":
            hardware: Hardware = SimulatedHardware(bench, VirtualClock(speed, start), header.seed)
        else:
            hardware = wiring.on_ports(bench, speed)
        session = cls(hardware, protocol, out, header.seed, resumed)
        session.prior = prior
        return session

    @property
    def needs_operator(self) -> bool:
        return self.bench.is_by_hand or any(isinstance(step, Ask) for step in self.protocol.steps)

    def run(self) -> Ending:
        """Raises Busy, having touched nothing, if the bench or the run has an owner."""
        with signals_as(self.stop), Claim.of_run(self.out):
            if self._resumed and self._resumed.outcome == "completed":
                runfile.tidy(self.out)
                Mailbox(self.out).remove()
                return Ending(reason=Message("it was complete already", "completed"))
            self._lock.claim()
            notifier = Notifier(self.recipients, self.out.name, self.simulated, self._complain)
            self._alarms = Alarms(self.progress, notifier)
            broadcast = Broadcast(self.out, self.bench, self.progress, self.steering, notifier)
            with closing(notifier), broadcast:
                return self._run_to_the_end(notifier)

    def _run_to_the_end(self, notifier: Notifier) -> Ending:
        ending = Ending("failed", Message("an unexpected error", "unexpected"))
        try:
            self._work()
            ending = Ending()
        except Tripped as trip:
            ending = Ending("tripped", trip.message)
            notifier.send("trip", f"TRIPPED: {trip}")
        except Stopped as request:
            ending = Ending("stopped", request.message)
        except Failed as failure:
            ending = Ending("failed", failure.message)
        except OSError as error:
            cause = f"{self.out} cannot be written: {error.strerror or 'it is gone'}"
            ending = Ending("failed", Message(cause, "cannot_write", str(self.out)))
        finally:
            self.progress.ending, self.steering.step = (ending.outcome, ending.reason), None
            self.ending, state = ending, self._shut_down()
            ending.state = None if self.hardware.origin == "replay" else state
            # Before the file, which may take a while.
            self._alarms.conclude(state.problems[0] if state.heater else None)
            self._save(ending, state)
            if ending.has_file:
                self._conclude(ending)
            told = [f"{ending.outcome}: {ending.reason}", *ending.problems, *state.to_do]
            if ending.has_file and not (state.heater or state.is_untouched):
                told.append(state.confirmation())
            notifier.send("end", "; ".join(told))
        return ending

    def _complain(self, text: str) -> None:
        """Shown, but not recorded: it says nothing about the measurement."""
        self.progress.news.put(Event.of(self.progress.time, "warning", text))

    def _work(self) -> None:
        hardware, resumed = self.hardware, self._resumed
        self._lock.connect(self.recipients)
        if resumed:
            resumed.check_identities(
                {n: (s.identity, s.marks) for n, s in hardware.stations.items()}
            )
            for supply in hardware.supplies:  # a kill may have left it on
                supply.command(supply.driver.switch_off)
        header = resumed.header if resumed else self._header()
        log = self._open_log(header)
        procedure = self._procedure = self._assemble(log)
        self._lock.begin_heating(log.note)
        log.note("resumed" if resumed else "started", self.protocol.name)
        for event in resumed.edits if resumed else ():
            log.note(*event)
        if self.prior and not resumed:
            log.note("learned", f"the bench's response is first taken from {self.prior.source}")
        warnings = [] if resumed else self.bench.warnings() + hardware.warnings()
        warnings += [] if resumed else self.protocol.warnings()
        warnings += self.prior.warnings(self.bench.channel_list) if self.prior else []
        warnings += hardware.drivers_warnings(s for s in hardware.actuators if s.config.driver.kind)
        for warning in warnings + self._lock.warnings():
            log.warn(warning)
        if hardware.recorder:
            hardware.recorder.begin(header)
        procedure.run(resumed.unheated if resumed else {})

    def _open_log(self, header: Header) -> RunLog:
        out = self._place
        hdf5.rehearse(header)
        journal = runfile.reopen(out) if self._resumed else Journal.create(journal_of(out), header)
        self._log = RunLog(journal, header, self.progress, self.hardware.recorder)
        self._alarms.note = self._log.note
        return self._log

    def _assemble(self, log: RunLog) -> Procedure:
        """Builds the parts, and gives each what it uses."""
        hardware, bench, resumed = self.hardware, self.bench, self._resumed
        progress, protocol = self.progress, self.protocol
        start = resumed.time_now(bench.settings.sample_interval) if resumed else 0.0
        sampler = Sampler(hardware, self.stop, log.warn, start)
        log.now = sampler.now
        capabilities = protocol.capabilities
        prior = self.prior or (Prior.blank(capabilities) if protocol.boosts else None)
        estimate = BenchEstimate(bench.channels_with_roles, prior and prior.response)
        validator = SampleValidator(bench, estimate, log.note)
        outages = Outages(hardware, log.note, start)
        loop = self._loop = ControlLoop(
            sampler=sampler,
            calibrate=Calibrator(bench),
            validator=validator,
            log=log,
            interlocks=Interlocks(bench, validator),
            lost_supplies=LostSupplies(hardware, validator, outages.causes, self._alarms, log.note),
            outages=outages,
            steering=self.steering,
            controls=ControlSet(bench, hardware.stations),
            progress=progress,
            sample=Sample(start, {}, RoleMeans()),
        )
        progress.margins, progress.sensor_faults = loop.interlocks.margins, validator.faults
        progress.silent_instruments = outages.causes
        progress.fault_counts = lambda: {n: s.faults for n, s in hardware.stations.items()}
        preprocessor = protocol.preprocessor(LiveBenchView(loop, estimate, capabilities.heaters))
        loop.observers.append(preprocessor.observe)
        if resumed:
            preprocessor.note_break(was_blind=True)
        done = resumed.points if resumed else ()
        costs, timing = ChangeCosts(capabilities.controls), prior and prior.timing
        plan = PlanProgress(protocol.plan, progress, costs=costs, done=done, timing=timing)
        return Procedure(loop, hardware, plan=plan, preprocessor=preprocessor, estimate=estimate)

    def _shut_down(self) -> SafeState:
        self.progress.phase = "making safe"
        log_only = self._loop.log_only if self._loop else lambda: None
        history = self._loop.validator.meter_history if self._loop else MeterHistory()
        alarm = partial(self._alarms.sound, "making safe")
        return self._lock.leave(self._resumed is not None, log_only, alarm, history)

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

    def _conclude(self, ending: Ending) -> None:
        is_complete = ending.outcome == "completed"
        told, problem, ending.found = conclusions.conclude(
            self.protocol, self.bench, self.out, is_complete
        )
        ending.problems += filter(None, [problem])
        if told and is_complete:
            ending.reason = Message(told, "completed")

    def _header(self) -> Header:
        bench = self.bench
        documents = {"bench": bench.document, **bench.parts}
        configs = {role: each.stored() for role, each in documents.items()} | self.protocol.texts
        for role, name in (("bench", bench.document.name), ("protocol", self.protocol.file)):
            configs[role] = replace(configs[role], path=relative(Path(name), self._place.parent))
        return Header(
            name=self.protocol.name,
            channels=bench.channel_list,
            controls={name: control.kind for name, control in bench.ranges.items()},
            coolant=bench.settings.coolant,
            simulated=self.simulated,
            origin=self.hardware.origin,
            seed=self._seed,
            started_utc=datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds"),
            software=f"heatrig {version('heatrig')}",
            configs=configs,
            tags=bench.tags,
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

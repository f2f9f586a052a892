"""A run from start to finish. However it ends, the heater goes off first and the data is kept."""

import datetime
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from analysis.errors import InputError
from analysis.run import Event, Header
from protocols.plan import Ask
from rig import outputs
from rig.clock import VirtualClock
from rig.config import zero
from rig.config.bench import load_bench
from rig.config.protocol import Protocol, load_protocol
from rig.engine import resuming, wiring
from rig.engine.broadcast import Broadcast
from rig.engine.claims import Claim
from rig.engine.endings import Failed, Stopped, Tripped
from rig.engine.hardware import Hardware
from rig.engine.loop import Loop
from rig.engine.notifying import Notifier, Recipients
from rig.engine.procedure import Procedure
from rig.engine.progress import Progress
from rig.engine.safe_state import SafeState, make_safe
from rig.engine.steering import Steering
from rig.engine.stopping import StopRequest, signals_as
from rig.engine.watchdog import Watchdog
from rig.storage import runfile
from rig.storage.journal import Journal, journal_of
from rig.storage.mailbox import Mailbox

_BEAT_EVERY = 0.25
_PERSISTENCE = 8.0
_ALARM_TIME = 86400.0
_PERSISTENCE_WITHOUT_WATCHDOG = 600.0


@dataclass
class Ending:
    outcome: str = "completed"
    reason: str = "every point is done"
    problems: list[str] = field(default_factory=list)
    """What went wrong while making the bench safe or saving the run."""
    has_file: bool = False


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
        self._claim = Claim.of_bench(self.bench, f"the run {out.name}")
        self._watchdog: Watchdog | None = None
        self._journal: Journal | None = None
        self._running: tuple[Loop, Procedure] | None = None
        self._beaten_at = 0.0

    @classmethod
    def from_files(
        cls,
        bench_path: Path,
        protocol: Path,
        out: Path,
        sim: bool = False,
        speed: float | None = None,
        seed: int = 0,
        record: Path | None = None,
        replay: Path | None = None,
    ) -> "Session":
        bench = load_bench(bench_path)
        loaded = load_protocol(protocol, bench)
        runfile.check_new(out)
        if loaded.is_zero:
            outputs.check_new(zero.offsets_file(out))
        if record and record.resolve() == out.resolve():
            raise InputError(f"{out}: is named for both --out and --record; give each its own")
        if replay:
            hardware = wiring.from_capture(bench, replay)
        elif sim:
            hardware = wiring.in_simulation(bench, VirtualClock(speed), seed, record)
        else:
            hardware = wiring.on_ports(bench, speed, record)
        if bench.zero and bench.zero.simulated and not hardware.simulated:
            raise bench.document.error("these offsets are simulated; take a real zero", "zero")
        return cls(hardware, loaded, out, seed)

    @classmethod
    def resuming(cls, out: Path, speed: float | None, moved: Path | None = None) -> "Session":
        """`moved` is a bench file with the instruments' new addresses."""
        with Claim.of_run(out):  # or the run could still be adding to what is read here
            bench, protocol, earlier = resuming.reopen(out, moved.parent if moved else None)
        if moved:
            bench = bench.at({n: i.address for n, i in load_bench(moved).instruments.items()})
        header, start = earlier.header, earlier.time_now(bench.settings.sample_interval)
        if header.origin == "sim":
            hardware = wiring.in_simulation(bench, VirtualClock(speed, start), header.seed)
        else:
            hardware = wiring.on_ports(bench, speed)
        return cls(hardware, protocol, out, header.seed, earlier)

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
            if not self.hardware.is_virtual:
                self._claim.take()
            notifier = Notifier(self.recipients, self.out.name, self.simulated, self._complain)
            broadcast = Broadcast(self.out, self.hardware, self.progress, self.steering, notifier)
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
            ending = Ending("failed", str(failure))
        except OSError as error:
            ending = Ending("failed", f"{self.out} cannot be written: {error.strerror}")
        finally:
            self.progress.ending, self.steering.step = (ending.outcome, ending.reason), None
            self._save(ending, state := self._shut_down())
            if self._protocol.is_zero and ending.outcome == "completed":
                self._write_offsets(ending)
            heater = [state.confirmation()] * (ending.has_file and not state.heater)
            told = [f"{ending.outcome}: {ending.reason}", *ending.problems, *heater]
            notifier.send("end", "; ".join(told))
        return ending

    def _complain(self, text: str) -> None:
        """Shown, but not recorded: it says nothing about the measurement."""
        self.progress.news.put(Event(self.progress.time, "warning", text))

    def _work(self) -> None:
        hardware, earlier = self.hardware, self._earlier
        if not hardware.is_virtual:
            self._watchdog = Watchdog(self.bench, journal_of(self.out), self.recipients)
            hardware.beat = self._beat
        if failures := hardware.connect(self.stop):
            raise Failed("\n".join(s.describe(error) for s, error in failures.items()))
        if self._watchdog:
            self._watchdog.await_ready(self.stop)
        if earlier:
            earlier.check_identities({n: s.identity for n, s in hardware.stations.items()})
            self._journal = runfile.reopen(self.out)
        else:
            self._journal = Journal.create(journal_of(self.out), self._header())
        start = earlier.time_now(self.bench.settings.sample_interval) if earlier else 0.0
        loop = Loop(hardware, self._journal, self.stop, self.steering, self.progress, start)
        procedure = Procedure(loop, self.bench, self._protocol.plan, earlier)
        self._running = (loop, procedure)
        loop.note("resumed" if earlier else "started", self._protocol.name)
        for doubt in [] if earlier else self.bench.warnings():
            loop.warn(doubt)
        if hardware.recorder:
            hardware.recorder.begin()
        procedure.run()
        if hardware.capture and hardware.capture.samples:
            raise Failed("the protocol ended before the capture did; replay it with its own files")

    def _beat(self) -> None:
        if not self._watchdog or time.monotonic() - self._beaten_at < _BEAT_EVERY:
            return
        self._beaten_at = time.monotonic()
        self._watchdog.beat()
        if self._claim.is_asked_to_stop():
            self.stop.make("`heatrig safe` asked for the bench")
        is_running = self._running and self.progress.phase != "making safe"
        if self._running and is_running and self._watchdog.keep_running():
            self._running[0].note("warning", "the watchdog process died, and was started again")

    def _shut_down(self) -> SafeState:
        self.progress.phase = "making safe"
        hardware, state = self.hardware, SafeState("making it safe went wrong")
        # A supply that was never reached has had no command from here.
        was_heating = self._running is not None
        persistence = _PERSISTENCE if self._watchdog else _PERSISTENCE_WITHOUT_WATCHDOG
        if hardware.capture:
            return SafeState()
        try:
            if hardware.supply:
                state = make_safe(hardware, persistence * was_heating)
            else:
                loop = self._running[0] if self._running else None
                if loop:
                    loop.sampler.ignore_stops()
                log = loop.log_only if loop else lambda: None
                state = make_safe(
                    hardware, _ALARM_TIME * was_heating, self._is_alarm_in_vain(), log
                )
            if not (was_heating or self._earlier or (hardware.supply and hardware.supply.identity)):
                state = SafeState()
            hardware.disconnect()
        finally:
            self._claim.release()
            if hardware.recorder:
                hardware.recorder.close()
            if self._watchdog:
                self._watchdog.close(is_safe=not (state.heater and was_heating))
        return state

    def _is_alarm_in_vain(self) -> Callable[[], bool]:
        """Once the operator has asked again to stop, or there is none."""
        asked, hardware = self.stop.count, self.hardware
        patient_until = hardware.now() + _PERSISTENCE
        return lambda: (
            hardware.now() > patient_until
            and (self.stop.count > asked or hardware.desk.is_deserted)
        )

    def _save(self, ending: Ending, state: SafeState) -> None:
        ending.problems += state.problems
        if (recorder := self.hardware.recorder) and recorder.error:
            ending.problems.append(f"the capture is cut short: {recorder.error.strerror}")
        if not (self._journal and self._running):
            return
        loop, procedure = self._running
        ending.has_file = True
        with suppress(OSError):
            loop.take_orders()
            if ending.outcome == "tripped":
                procedure.record_trip(ending.reason)
            for problem in ending.problems:
                loop.note("warning", problem)
            if not (state.heater or self.hardware.capture):
                loop.note("safe", state.confirmation())
            loop.note(ending.outcome, ending.reason)
        self._journal.close()
        try:
            runfile.finish(self.out)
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
            configs={role: document.stored() for role, document in documents.items()}
            | self._protocol.texts,
            instruments={
                name: {
                    "driver": station.config.driver_name,
                    "address": station.config.address,
                    "identity": station.identity,
                }
                for name, station in self.hardware.stations.items()
            },
        )

"""A run from start to finish. However it ends, the heater goes off first and the data is kept."""

import datetime
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from analysis.run import Header
from rig.config.bench import Bench, load_bench
from rig.config.protocol import Protocol, load_protocol
from rig.engine.endings import Failed, Stopped, Tripped
from rig.engine.hardware import Hardware
from rig.engine.loop import Loop
from rig.engine.procedure import Procedure
from rig.engine.progress import Progress
from rig.engine.stopping import StopRequest, signals_as
from rig.storage import runfile
from rig.storage.journal import Journal, journal_of


@dataclass
class Ending:
    outcome: str = "completed"
    reason: str = "every point is done"
    problems: list[str] = field(default_factory=list)
    """What went wrong while making the bench safe or saving the run."""
    has_file: bool = False


class Session:
    def __init__(
        self, bench: Bench, protocol: Protocol, out: Path, hardware: Hardware, seed: int = 0
    ) -> None:
        self.bench, self._protocol, self.out = bench, protocol, out
        self._hardware, self._seed = hardware, seed
        self.stop, self.progress = StopRequest(), Progress()
        self.simulated = hardware.simulated
        self._journal: Journal | None = None
        self._running: tuple[Loop, Procedure] | None = None

    @classmethod
    def from_files(
        cls, bench_path: Path, protocol: Path, out: Path, sim: bool, speed: float | None, seed: int
    ) -> "Session":
        bench = load_bench(bench_path)
        loaded = load_protocol(protocol, bench)
        runfile.check_new(out)
        return cls(bench, loaded, out, Hardware.of(bench, sim, speed, seed), seed)

    def run(self) -> Ending:
        ending = Ending("failed", "an unexpected error")
        with signals_as(self.stop):
            try:
                self._work()
                ending = Ending()
            except Tripped as trip:
                ending = Ending("tripped", str(trip))
            except Stopped as request:
                ending = Ending("stopped", str(request))
            except Failed as failure:
                ending = Ending("failed", str(failure))
            except OSError as error:
                ending = Ending("failed", f"{self.out} cannot be written: {error.strerror}")
            finally:
                self.progress.phase = "making safe"
                ending.problems += self._hardware.make_safe()
                self._hardware.disconnect()
                self._save(ending)
        return ending

    def _work(self) -> None:
        for failure in self._hardware.connect(self.stop).values():
            raise failure
        self._journal = Journal.create(journal_of(self.out), self._header())
        loop = Loop(self.bench, self._hardware, self._journal, self.stop, self.progress)
        procedure = Procedure(loop, self.bench, self._protocol.sweep)
        self._running = (loop, procedure)
        loop.note("started", self._protocol.sweep.settings.name)
        for doubt in self.bench.warnings():
            loop.warn(doubt)
        procedure.run()

    def _save(self, ending: Ending) -> None:
        if not (self._journal and self._running):
            return
        loop, procedure = self._running
        ending.has_file = True
        with suppress(OSError):
            if ending.outcome == "tripped":
                procedure.record_trip(ending.reason)
            for problem in ending.problems:
                loop.note("warning", problem)
            if not ending.problems:
                loop.note("safe", "the heater is off, confirmed by reading back")
            loop.note(ending.outcome, ending.reason)
        self._journal.close()
        try:
            runfile.finish(self.out)
        except (OSError, RuntimeError, ValueError) as error:
            ending.problems.append(
                f"{self.out} could not be written ({error}); every sample is in "
                f"{journal_of(self.out).name}, which heatrig opens under the run's name"
            )

    def _header(self) -> Header:
        bench = self.bench
        documents = {
            "bench": bench.document,
            "specimen": bench.specimen_document,
            "protocol": self._protocol.document,
        }
        return Header(
            name=self._protocol.sweep.settings.name,
            channels=bench.channel_list,
            controls={name: control.kind for name, control in bench.ranges.items()},
            coolant=bench.settings.coolant,
            simulated=self._hardware.simulated,
            seed=self._seed,
            started_utc=datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds"),
            software=f"heatrig {version('heatrig')}",
            configs={role: document.stored() for role, document in documents.items() if document},
            instruments={
                name: {
                    "driver": station.config.driver_name,
                    "address": station.config.address,
                    "identity": station.identity,
                }
                for name, station in self._hardware.stations.items()
            },
        )

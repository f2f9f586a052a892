"""One instrument as the engine sees it: asked without waiting, and heard from later."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from drivers.errors import InstrumentError, LinkError, NoReplyError, WrongInstrumentError
from drivers.links import Link
from drivers.roles import Actuator, Clock, Input, Meter, Motion
from rig.config.channels import ChannelConfig
from rig.config.instruments import InstrumentConfig
from rig.engine.endings import Failed
from rig.engine.workers import Job, Worker


class Station:
    def __init__(
        self,
        config: InstrumentConfig,
        channels: list[ChannelConfig],
        link: Link,
        clock: Clock,
        worker: Worker,
    ) -> None:
        self.name, self.config = config.name, config
        self.driver: Any = config.driver(link, clock, config.settings, config.timeout)
        self.identity = ""
        self.is_actuator = isinstance(self.driver, Actuator)
        self.motion: Motion | None = None
        """The actuator's state as polled since the last command to it, or None."""
        self._link, self._worker = link, worker
        self._inputs: list[Input] = [channel.input for channel in channels if channel.input]
        self._read_into = [channel.name for channel in channels if channel.input]
        self._position_into = [channel.name for channel in channels if not channel.input]
        self._commands: deque[Job] = deque()
        self.poll: Job | None = None
        self._poll_is_outdated = False

    def connect(self) -> Job:
        return self._worker.submit(self._connect)

    def command(self, action: Callable[[], None]) -> None:
        self.motion, self._poll_is_outdated = None, True
        self._commands.append(self._worker.submit(action))

    def interrupt(self, action: Callable[[], None]) -> Job:
        """Drops the commands that are still waiting, and does this next."""
        while self._commands:
            self._commands.pop().is_cancelled = True
        self.motion, self._poll_is_outdated = None, True
        return self._worker.submit(action)

    def request(self) -> None:
        """Asks for a reading, unless the last request is still out."""
        if self.poll is None:
            self._poll_is_outdated = False
            self.poll = self._worker.submit(self._read)

    def collect(self, readings: dict[str, float]) -> None:
        """Adds what has arrived to `readings`, by channel name."""
        while self._commands and self._commands[0].done:
            self.raise_for(self._commands.popleft())
        if self.poll is None or not self.poll.done:
            return
        poll, self.poll = self.poll, None
        self.raise_for(poll)
        values, motion = poll.result
        readings.update(zip(self._read_into, values, strict=True))
        if motion:
            readings.update(dict.fromkeys(self._position_into, motion.value))
            self.motion = None if self._poll_is_outdated else motion

    def raise_for(self, job: Job) -> None:
        if isinstance(job.error, InstrumentError):
            raise Failed(self.describe(job.error)) from job.error
        if job.error:
            raise job.error

    def describe(self, error: Exception) -> str:
        way_out = ""
        if isinstance(error, NoReplyError):
            way_out = "; check that it is switched on, its cable, and its baud rate"
        elif isinstance(error, WrongInstrumentError):
            way_out = "; check its address and driver in the bench file"
        elif isinstance(error, LinkError):
            way_out = "; check its address and cable, and that no other program has it open"
        return f"{self.name} at {self.config.address}: {error}{way_out}"

    def disconnect(self) -> Job:
        job = self._worker.submit(self._disconnect)
        self._worker.close()
        return job

    def _connect(self) -> None:
        self._link.open()
        self.identity = self.driver.identify()
        if self._inputs and isinstance(self.driver, Meter):
            self.driver.configure(self._inputs)

    def _read(self) -> tuple[list[float], Motion | None]:
        values = self.driver.read() if self._inputs else []
        return values, self.driver.poll() if self.is_actuator else None

    def _disconnect(self) -> None:
        if self.identity:
            with suppress(InstrumentError):
                self.driver.release()
        self._link.close()

"""One instrument as the engine sees it: asked without waiting, and won back after a fault."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

import numpy as np

from analysis.run import Burst
from drivers.errors import (
    InputNameError,
    InstrumentError,
    LinkError,
    NoReplyError,
    RefusedError,
    SwitchedOffError,
    WrongInstrumentError,
)
from drivers.links import Link
from drivers.roles import ChecksSetup, HasMarks, Input, Meter, Motion, SwitchesOffBlind
from drivers.streams import SerialLink
from rig.config.bench import InstrumentChannels
from rig.config.instruments import InstrumentConfig
from rig.config.plugins import describe_error
from rig.endings import Failed, Tripped
from rig.workers import Job, Worker

_LONGEST_BACK_OFF = 15.0
_LONGEST_PAUSE = 0.2  # s; more than any shipped supply needs between two commands
_OVERSLEPT = 90.0  # s; more than any sample interval, so the PC stood still
KEEP_PORTS = "name each by /dev/serial/by-id, or on Windows fix its COM number in Device Manager"


class Station:
    """The methods that touch the link run on the worker; all others on the engine's thread."""

    def __init__(
        self,
        config: InstrumentConfig,
        sockets: InstrumentChannels,
        driver: Any,
        link: Link,
        worker: Worker,
    ) -> None:
        self.name, self.config, self.driver = config.name, config, driver
        self.identity = self.marks = ""
        """The second tells it from another of the same identity, as far as anything does."""
        self.is_actuator = config.is_actuator
        self.motion: Motion | None = None
        self.last_position = math.nan
        """The actuator's state as polled since the last command to it, or None."""
        self.fault: str | None = None
        """Why the instrument is not answering, until it does again."""
        self.faults, self.last_fault = 0, ""
        self.is_off_when_lost = False
        """Whether this is a supply, to be told to switch off whenever it may have been away."""
        self.may_have_been_stopped = self.was_found_off = False
        """Whether a person has been asked to switch this supply off while it was out of reach."""
        self.meter_dying_time = 0.0
        """How long this supply's wattmeter has been seen to lag behind it."""
        self.poll: Job | None = None
        self._link, self._worker = link, worker
        self._inputs, self._position_into = sockets
        self._commands: deque[Job] = deque()
        self._poll_is_outdated = self._was_heard = False
        self._is_open = self._is_set_up = False
        self._back_off, self._retry_at, self._due_at = 0.0, 0.0, -math.inf
        self.bursts: list[Burst] = []
        """What a fast instrument has read, as it came, until the sampler takes it."""
        self._wrong_identities: deque[str | None] = deque([None, None], maxlen=2)

    def connect(self) -> Job:
        def check_setup() -> None:
            if issubclass(self.config.driver, ChecksSetup):
                self.driver.check_setup(self.identity)

        return self._submit(check_setup)

    def command(self, action: Callable[[], None]) -> None:
        self.motion, self._poll_is_outdated = None, True
        self._commands.append(self._submit(action))

    def move_to(self, value: float) -> None:
        def move() -> None:
            try:
                self.driver.move_to(value)
            except RefusedError as refusal:
                if math.isnan(self.driver.poll().value):
                    raise LinkError(
                        f"it has restarted, and lost its position ({refusal})"
                    ) from None
                raise

        self.command(move)

    def interrupt(self, action: Callable[[], Any]) -> Job:
        """Drops whatever is still waiting, and does this next."""
        while self._commands:
            self._commands.pop().is_cancelled = True
        if self.poll:
            self.poll.is_cancelled, self.poll = True, None
        self.motion = None
        return self._submit(action)

    def search(self, supply: "Station", link: Link) -> Job:
        """Switches that supply off, if it has come to this port. The result says whether it has."""

        def look() -> bool:
            with suppress(InstrumentError):
                if not self._is_set_up:
                    self._set_up()
                return False
            with closing(link):
                link.open()
                driver = supply.config.drive(link, self._worker.clock)
                with suppress(InstrumentError):  # this only ends what its host left unfinished
                    driver.identify()
                if supply.identity not in ("", driver.identify()):
                    return False
                driver.switch_off()
            return not self.is_like(supply) or self._wrong_identities[-1] is not None

        return self._worker.submit(look)

    def switch_off_as(self, supply: "Station") -> Job:
        """Switches off as that supply would be, since a board that passes for another may be it."""
        return self.interrupt(supply.config.drive(self._link, self._worker.clock).switch_off)

    def is_like(self, other: "Station") -> bool:
        """Either could pass for the other, if their ports were swapped."""
        are_actuators = self.is_actuator and other.is_actuator
        return are_actuators and self.identity == other.identity and self._link is not other._link

    def request(self, now: float) -> bool:
        """Asks for a reading, and says whether a prompt answer can be expected."""
        if self.poll is not None or (self.fault and self._worker.clock.now() < self._retry_at):
            return False
        if period := self.config.period:
            if now < self._due_at and not self.fault:
                return False
            self._due_at = max(self._due_at + period, now + 0.95 * period)
        self._poll_is_outdated, self.poll = False, self._submit(self._read)
        return not self.fault

    def collect(self, readings: dict[str, float]) -> None:
        """Adds what has arrived to `readings`, by channel."""
        while self._commands and self._commands[0].done:
            self._succeeded(self._commands.popleft())
        if self.poll is None or not self.poll.done:
            return
        poll, self.poll = self.poll, None
        if not self._succeeded(poll):
            return
        self.fault, self._back_off, self._was_heard = None, 0.0, True
        values, motion, bursts = poll.result
        self.bursts += bursts
        readings.update(values)
        if motion:
            readings.update(dict.fromkeys(self._position_into, motion.value))
            self.last_position = motion.value
            self.motion = None if self._poll_is_outdated else motion

    def take_heard(self) -> bool:
        """Whether a reading has come since this was last asked."""
        was_heard, self._was_heard = self._was_heard, False
        return was_heard

    @property
    def _is_the_users(self) -> bool:
        return not self.config.driver.__module__.startswith("drivers.")

    def describe(self, error: Exception) -> str:
        if not isinstance(error, InstrumentError):
            return f"{self.name}'s driver failed with {describe_error(error)}"
        way_out = ""
        if isinstance(error, NoReplyError):
            way_out = "; check that it is switched on, its cable, and its baud rate"
        elif isinstance(error, WrongInstrumentError):
            way_out = "; check its address and driver in the bench file"
        elif isinstance(error.__cause__, WrongInstrumentError):
            way_out = f"; if ports have changed places, {KEEP_PORTS}"
        elif isinstance(error, LinkError):
            way_out = "; check its address and cable, and that no other program has it open"
        return f"{self.name} at {self.config.address}: {error}{way_out}"

    def disconnect(self) -> Job:
        return self._worker.submit(self._disconnect)

    def retire(self) -> None:
        self._worker.close()

    def _succeeded(self, job: Job) -> bool:
        """A link's fault is lived with. A refusal is not, since asking again will not help."""
        if job.error is None:
            return True
        if not isinstance(job.error, InstrumentError) and not self._is_the_users:
            raise job.error
        if isinstance(job.error, SwitchedOffError):
            raise Tripped(f"{self.name}: {job.error}", "switched_off", self.name) from job.error
        if not isinstance(job.error, LinkError):
            raise Failed(self.describe(job.error), "instrument_error", self.name) from job.error
        self.faults += 1
        self.fault, self.motion = self.describe(job.error), None
        self.last_fault = self.fault
        self._retry_at = self._worker.clock.now() + self._back_off
        self._back_off = min(2 * self._back_off or 1.0, _LONGEST_BACK_OFF)
        return False

    def _submit(self, action: Callable[[], Any]) -> Job:
        def attempt() -> Any:
            if not self._is_set_up:
                self._set_up()
            try:
                return action()
            except LinkError:
                self._is_set_up = False
                self._switch_off_blind()
                raise

        return self._worker.submit(attempt)

    def _set_up(self) -> None:
        """Resynchronises on the open link if it can, since reopening restarts some controllers."""
        try:
            if not self._is_open:
                self._link.open()
                self._is_open = True
            self._see_if_it_was_stopped()
            self._switch_off_blind()
            identity, marks = self._recognise()
            if self._inputs and issubclass(self.config.driver, Meter):
                self.driver.configure(list(self._inputs.values()))
            if self.identity and self.is_off_when_lost:
                self.driver.switch_off()
        except InstrumentError as error:
            self._is_open = False
            self._link.close()
            is_wrong = isinstance(error, WrongInstrumentError)
            self._wrong_identities.append(str(error) if is_wrong else None)
            # Once it has been seen to work, a refusal here is as likely to be noise on the line.
            if self.identity and not isinstance(error, LinkError):
                raise LinkError(str(error)) from error
            raise
        self.identity, self.marks, self._is_set_up = identity, marks, True
        self._wrong_identities.append(None)

    def _recognise(self) -> tuple[str, str]:
        identity, marks = self.driver.identify(), ""
        if self.identity not in ("", identity):
            raise WrongInstrumentError(f"it is now {identity!r}, and was {self.identity!r}")
        if self.is_actuator and issubclass(self.config.driver, HasMarks):
            adapter = self._link.adapter() if isinstance(self._link, SerialLink) else ""
            marks = f"{self.driver.marks()}, adapter {adapter}".removesuffix(", adapter ")
        if self.marks not in ("", marks):
            raise WrongInstrumentError(f"it is another of its kind: {marks}, and not {self.marks}")
        return identity, marks

    def _see_if_it_was_stopped(self) -> None:
        """Our own order, of which many have been sent by now, would hide that."""
        has_slept = self.fault and self._worker.clock.now() > self._retry_at + _OVERSLEPT
        is_in_doubt = self.may_have_been_stopped or (has_slept and self.is_off_when_lost)
        if is_in_doubt and not self.marks:  # a like board would mislead its driver
            try:
                self._link.drain()
                self.driver.poll()
            except Exception as error:
                self.was_found_off |= isinstance(error, SwitchedOffError)

    def _switch_off_blind(self) -> None:
        """Sends the switch-off, but not to another that has twice answered; it may run a pump."""
        is_taken = (
            self._wrong_identities[0] is not None
            and self._wrong_identities[0] == self._wrong_identities[1]
        )
        if self.is_off_when_lost and not is_taken:
            is_blind = issubclass(self.config.driver, SwitchesOffBlind)
            with suppress(Exception):  # what follows reports the fault
                self.driver.switch_off_blind() if is_blind else self.driver.switch_off()

    @property
    def own_meter(self) -> str:
        """The kind of reading by which a shipped supply shows its output, or an empty string."""
        driver, settings = self.config.driver, self.config.settings
        if issubclass(driver, Meter) and not self._is_the_users:
            for kind in ("power", "current"):
                with suppress(InputNameError):
                    if driver.kind_of(Input(kind), settings) == kind:
                        return kind
        return ""

    def read_own_meter(self) -> float:
        """Through a driver of its own, since no channel need have set this one up for it."""
        self._worker.clock.sleep(_LONGEST_PAUSE)
        driver = self.config.drive(self._link, self._worker.clock)
        driver.identify()
        driver.configure([Input(self.own_meter)])
        return float(driver.read()[0])

    def read_inputs(self) -> dict[str, float]:
        return dict(zip(self._inputs, self.driver.read(), strict=True)) if self._inputs else {}

    def _read(self) -> tuple[dict[str, float], Motion | None, list[Burst]]:
        values, bursts = self.read_inputs(), []
        if self.config.fast_rate and values:
            rate, follows_on, columns = self.driver.last_burst()
            pairs = zip(values, columns, strict=True)
            bursts = [Burst(name, math.nan, rate, follows_on, np.array(c)) for name, c in pairs]
        return values, self.driver.poll() if self.is_actuator else None, bursts

    def _disconnect(self) -> None:
        if self._is_set_up:
            with suppress(InstrumentError):
                self.driver.release()
        self._link.close()

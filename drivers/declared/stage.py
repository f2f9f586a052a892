"""A tilt stage that speaks lines of text, and that a bench file describes."""

import math
from dataclasses import dataclass
from typing import Annotated

from drivers.declared.meter import Declared, MeterDeclaration
from drivers.declared.parts import Command, Flag, Query, SetCommand
from drivers.errors import RefusedError
from drivers.roles import Motion
from drivers.stage import Mounting, await_rest

_STILL_FOR, _POLL_EVERY = 3.0, 0.5
_JITTER, _JUMP = 0.02, 0.5  # degrees


@dataclass(frozen=True, kw_only=True)
class StageDeclaration(MeterDeclaration, Mounting):
    """Commands and replies are in the stage's own degrees."""

    move: SetCommand
    """The command to move to an absolute angle. It must not wait for the end of the move."""
    position: Query
    stop: Command
    home: Command | None = None
    is_moving: Flag | None = None
    """Asks whether the stage moves. Without this, it does until its position has stood still."""
    is_homed: Flag | None = None
    has_fault: Flag | None = None
    lowest: Annotated[float, "angle"] = -math.tau
    highest: Annotated[float, "angle"] = math.tau

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lowest >= self.highest:
            raise ValueError("lowest must be below highest; swap them")


class GenericScpiStage(Declared[StageDeclaration]):
    Settings = StageDeclaration
    checked_against = "the commands of a Newport ESP301, declared in a bench file"
    kind = "angle"
    _degrees, _stirred_at = math.nan, -math.inf
    _target, _nearest, _is_lost = math.nan, math.inf, False

    @property
    def resolution(self) -> float:
        return math.radians(self.declared.move.step)

    def warnings(self) -> list[str]:
        warning = (
            "it has no `home`, so if it has lost power, set the pipe to the angle that it shows"
        )
        return [] if self.declared.home else [warning]

    def prepare(self) -> None:
        if self.declared.home:
            self._target, self._is_lost = math.nan, False
        self.set_up(*self.declared.setup, *filter(None, [self.declared.home]))
        self._stirred_at = self.clock.now()

    def move_to(self, value: float) -> None:
        declared = self.declared
        angle = declared.within_travel(value, declared.lowest, declared.highest)
        self.set_to(declared.move, math.degrees(angle), _JITTER)
        self._target, self._nearest = math.degrees(angle), math.inf
        self._stirred_at = self.clock.now()

    def poll(self) -> Motion:
        declared = self.declared
        if declared.has_fault and self.is_so(declared.has_fault) and self.is_so(declared.has_fault):
            raise RefusedError("it reports a fault; see its controller")
        # In this order, so that a position is never older than the news that it has stopped.
        is_moving = self.is_so(declared.is_moving) if declared.is_moving else None
        is_homed = not declared.is_homed or self.is_so(declared.is_homed)
        if self._has_moved():
            self._stirred_at = self.clock.now()
        if not is_moving:
            self._check_for_a_jump()
        if is_moving is None:
            is_moving = self.clock.now() < self._stirred_at + _STILL_FOR
        return Motion(
            declared.tilt(math.radians(self._now_at))
            if is_homed and not self._is_lost
            else math.nan,
            is_moving,
        )

    def make_safe(self) -> None:
        self._order(self.declared.stop)
        await_rest(self.clock, self._is_moving)

    def _check_for_a_jump(self) -> None:
        """A controller that restarts counts from zero, wherever it stands."""
        distance = abs(self._now_at - self._target)
        self._is_lost |= distance > self._nearest + _JUMP
        self._nearest = min(self._nearest, distance)
        if self._is_lost and not self.declared.home:
            raise RefusedError(
                f"its count has jumped to {self._now_at:g} deg, as after a power cut; before you "
                "resume, SET THE PIPE TO THAT ANGLE by hand"
            )

    def _is_moving(self) -> bool:
        if self.declared.is_moving:
            return self.is_so(self.declared.is_moving)
        self._has_moved()
        self.clock.sleep(_POLL_EVERY)
        return self._has_moved()

    def _has_moved(self) -> bool:
        self._now_at = self.ask(self.declared.position)
        if has_moved := not abs(self._now_at - self._degrees) <= _JITTER:
            self._degrees = self._now_at
        return has_moved

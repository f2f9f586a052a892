"""A variac whose knob a GRBL stepper turns, with a contactor on the coolant output (M8, M9)."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated

from drivers.base import check_level
from drivers.errors import InstrumentError, RefusedError, SwitchedOffError
from drivers.grbl import GrblAxis
from drivers.roles import Motion

_LONGEST_PARKING, _LONGEST_STOP = 15.0, 0.5


@dataclass(frozen=True)
class VariacSettings:
    full_scale: Annotated[float, "voltage", "positive"]
    travel: Annotated[float, "angle", "positive"]
    """How far the knob turns from zero to full scale."""
    speed: Annotated[float, "angular speed", "positive"] = math.radians(60)
    per_unit: Annotated[float, "angle", "positive"] = math.radians(1)
    """How far the knob turns for one "millimetre" of the X axis."""


class GrblVariac(GrblAxis[VariacSettings]):
    Settings = VariacSettings
    is_mechanical = True
    _is_closed = _restarted_while_on = _was_aborted = False

    def identify(self) -> str:
        self._is_closed = False
        identity = super().identify()
        # Its abort button restarts it too, but unlike a loss of power, that keeps the count.
        self._was_aborted |= self._restarted_while_on and bool(self._counted)
        self._restarted_while_on = False
        return identity

    @property
    def parking_time(self) -> float:
        return max(1 + 1.5 * self.settings.travel / self.settings.speed, _LONGEST_PARKING + 2)

    def note_restart(self) -> None:
        self._restarted_while_on |= self._is_closed

    def misfits(self) -> Iterator[tuple[int, float, str]]:
        yield from super().misfits()
        speed, travel = (
            x / self.settings.per_unit for x in (self.settings.speed, self.settings.travel)
        )
        if self.setting(110, math.inf) / 60 < min(speed, travel / _LONGEST_PARKING):
            yield 110, math.ceil(60 * speed), "its knob would take too long to get to zero"
        if self.stop_time > _LONGEST_STOP:
            yield 120, math.ceil(5 * speed), "it could not stop its knob in time for a cut"

    def prepare(self) -> None:
        self.switch_off()
        super().prepare()

    def move_to(self, value: float) -> None:
        check_level(value, self.settings.full_scale)
        per_unit = self.settings.per_unit
        self.jog(value * self.settings.travel / per_unit, 60 * self.settings.speed / per_unit)

    def poll(self) -> Motion:
        if self._was_aborted:
            raise SwitchedOffError("its abort button was pressed")
        try:
            position, moving = self.motion()
        except RefusedError as refusal:  # its hold button, its door switch or a limit
            raise SwitchedOffError(str(refusal)) if self._is_closed else refusal from None
        return Motion(position * self.settings.per_unit / self.settings.travel, moving)

    def switch_on(self) -> None:
        self.command("M8")
        self._is_closed = True

    def switch_off(self) -> None:
        self._is_closed = False
        # After an alarm, a hold or a homing run, GRBL takes no M9, but a reset drops the output.
        with suppress(InstrumentError):
            if not self._homing and self.cancel_move().state == "Idle":
                self.command("M9")
                if not self._contactor_is_closed():
                    return
        self.reset()
        if self._contactor_is_closed():
            raise RefusedError("its contactor output is still on after a reset")

    def switch_off_blind(self) -> None:
        self.link.write(b"\x85")  # a reset in mid-move would lose the knob's position
        self.clock.sleep(max(0.2, min(self.stop_time, _LONGEST_STOP) + 0.05))
        self.drop_outputs()

    def make_safe(self) -> None:
        """Opens the contactor, then runs the knob to zero if its position is known."""
        self.switch_off()
        status = self.status()
        if status.state == "Idle" and status.position > 0:
            self.move_to(0.0)
            status = self.wait_until_still(self.parking_time)
            if abs(status.position) > 0.1:
                raise RefusedError("its contactor is open, but its knob did not get to zero")

    def _contactor_is_closed(self) -> bool:
        modes = " ".join(self.command("$G")).replace("]", " ").split()
        return "M9" not in modes

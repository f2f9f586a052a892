"""A tilt stage on a GRBL stepper."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from drivers.errors import RefusedError
from drivers.grbl import GrblAxis
from drivers.roles import Motion
from drivers.stage import Mounting


@dataclass(frozen=True, kw_only=True)
class GrblStageSettings(Mounting):
    travel: Annotated[float, "angle", "positive"]
    """The travel from the home switch, which is the stage's own zero."""
    speed: Annotated[float, "angular speed", "positive"] = math.radians(5)
    per_unit: Annotated[float, "angle", "positive"] = math.radians(1)


class GrblStage(GrblAxis[GrblStageSettings]):
    Settings = GrblStageSettings
    kind = "angle"
    is_mechanical = True
    _is_holding = False

    def settings_to_come(self) -> dict[str, str]:
        return {} if self._is_holding else {"$1": "255"}

    def misfits(self) -> Iterator[tuple[int, float, str]]:
        if not self.setting(22, 0):
            yield 22, 1, "it needs a home switch, fitted and enabled"
        yield from super().misfits()

    @property
    def _pull_off(self) -> float:
        """Homing ends this far from the switch."""
        return self.setting(27, 0.0) * self.settings.per_unit

    def prepare(self) -> None:
        stored = self.stored_settings()
        if stored.get("$22", "0") == "0":
            raise RefusedError("it cannot know the tilt unhomed; fit a switch, and send it $22=1")
        if stored.get("$1") != "255":  # or the motor is released 25 ms after each move
            self.command("$1=255")
        self._is_holding = True
        super().prepare()

    def move_to(self, value: float) -> None:
        own_angle = self.settings.within_travel(value, self._pull_off, self.settings.travel)
        per_unit = self.settings.per_unit
        self.jog((own_angle - self._pull_off) / per_unit, 60 * self.settings.speed / per_unit)

    def poll(self) -> Motion:
        position, moving = self.motion()
        return Motion(
            self.settings.tilt(position * self.settings.per_unit + self._pull_off), moving
        )

    def make_safe(self) -> None:
        if self._homing:
            self.reset()
        elif self.cancel_move().state in ("Jog", "Run"):
            raise RefusedError("it still moves after being told to stop")

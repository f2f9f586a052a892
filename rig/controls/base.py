"""What the engine may ask of any control. One that needs a person returns questions."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Protocol

from analysis.run import Sample
from rig.config.controls import ControlConfig
from rig.people.console import Prompt


@dataclass
class Question:
    prompt: Prompt
    is_done: Callable[[], bool] | None = None
    """Says when a question is over, if the readings answer it and not the keyboard."""
    takes_value: bool = False
    """Otherwise it is asked until the answer is a yes."""
    answer: str = ""
    """Filled in before the dialogue goes on."""


Dialogue = Iterable[Question | None]
"""Questions to ask in turn, where None asks for one more sample. The interlocks go on."""


class Control(Protocol):
    setpoint: float

    @property
    def arrived(self) -> bool:
        return True

    @property
    def is_ready(self) -> bool:
        """Whether the heat may come on."""
        return self.arrived

    def held(self, window: Sequence[Sample]) -> bool:
        return True

    def begin(self) -> None:
        """Called when the control's instrument has just been got ready."""
        return

    def retreat(self) -> None:
        """The heaters go off, and so must any heat that this control gives."""
        return

    def set(self, value: float) -> Dialogue: ...

    def abandon(self) -> Dialogue:
        """Called after a break, in which anything may have happened. A heater goes off."""
        return ()

    def release(self) -> None:
        """The next setpoints do not name this control."""
        return

    def update(self, sample: Sample) -> None:
        return


class HeatControl(Control, Protocol):
    """A control that heats, and that is off at zero."""

    @property
    def shortfall(self) -> str | None:
        """Why it can never reach its setpoint."""
        return None

    def out_of_reach(self, window: Sequence[Sample]) -> str | None:
        """Why it did not do its part in this window, and will not however long is waited."""
        return None

    def drive(self, power: float, aim: float) -> None:
        """Gives as much of this power as it can, on the way to `aim`."""
        return

    def cut(self) -> Dialogue:
        return self.set(0.0)

    def watch(self, sample: Sample) -> None:
        """Trips on power that should not be there, even while other instruments are away."""
        return


def mean_of(channel: str, window: Sequence[Sample]) -> float:
    readings = [v for s in window if not math.isnan(v := s.values[channel])]
    return fmean(readings) if readings else math.nan


def mean_is_at(setpoint: float, config: ControlConfig, window: Sequence[Sample]) -> bool:
    """A temperature that has only now arrived was elsewhere while it was averaged."""
    allowed = config.tolerance.limit(setpoint, "temperature")
    return abs(mean_of(config.feedback, window) - setpoint) <= allowed

"""A person at the simulated bench, who does as asked after a moment."""

import time
from collections import deque
from random import Random

from analysis import units
from drivers.roles import Clock
from rig.config.bench import Bench
from rig.people.console import OperatorConsole, Prompt
from rig.sim.bench import SimulatedBench

_DELAY = 12.0
_KNOB_ERROR = 0.01
_IDLE = 0.1  # real seconds; at full speed, a coffee break would fill the disk with samples


class SimulatedOperator(OperatorConsole):
    """Types the bench file's scripted `answers` first, and after them what is true."""

    def __init__(self, simulation: SimulatedBench, bench: Bench, clock: Clock, seed: int) -> None:
        super().__init__()
        self._simulation, self._bench, self._clock = simulation, bench, clock
        self._random = Random(f"{seed}/operator")
        self._script = deque(bench.settings.simulation.answers)
        self._due = 0.0

    @property
    def needs_a_person(self) -> bool:
        """Somebody who watches the page presses Enter, and the simulation does the rest."""
        return self.has_page

    def idle(self) -> None:
        time.sleep(_IDLE)

    def post(self, prompt: Prompt | None) -> None:
        super().post(prompt)
        self._due = self._clock.now() + _DELAY
        if prompt and prompt.action in ("set", "alarm"):
            shortfall = self._random.uniform(0, _KNOB_ERROR) * (prompt.subject == "power")
            self._simulation.set_by_hand(prompt.subject, prompt.value * (1 - shortfall))

    def take_answer(self) -> str | None:
        if self.prompt is None:
            return None
        if not self.answers.empty():
            return self.answers.get() or self._truth(self.prompt)
        if self._clock.now() < self._due:
            return None
        if self._script:
            return self._script.popleft() or ""
        if self.needs_a_person:
            self.idle()
            return None
        return self._truth(self.prompt)

    def _truth(self, prompt: Prompt) -> str:
        if prompt.choices or prompt.action != "read":
            return next(iter(prompt.choices), "")
        config = self._bench.channels[prompt.subject]
        unit = units.unit(config.asked_in, config.channel.raw_kind or "")
        return f"{(self._simulation.read_by_hand(config.name) - unit.zero) / unit.size:.4g}"

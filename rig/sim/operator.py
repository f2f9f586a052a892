"""A person at the simulated bench, who does as asked after a moment."""

from collections import deque
from random import Random

from analysis import units
from drivers.roles import Clock
from rig.config.bench import Bench
from rig.engine.desk import Desk, Prompt
from rig.sim.bench import SimulatedBench

_DELAY = 12.0
_KNOB_ERROR = 0.01


class SimulatedOperator(Desk):
    """Types the bench file's scripted `answers` first, and after them what is true."""

    def __init__(self, simulation: SimulatedBench, bench: Bench, clock: Clock, seed: int) -> None:
        super().__init__()
        self._simulation, self._bench, self._clock = simulation, bench, clock
        self._random = Random(f"{seed}/operator")
        self._script = deque(bench.settings.simulation.answers)
        self._due = 0.0

    def post(self, prompt: Prompt | None) -> None:
        self.prompt, self._due = prompt, self._clock.now() + _DELAY
        if prompt and prompt.action in ("set", "alarm"):
            shortfall = self._random.uniform(0, _KNOB_ERROR) * (prompt.subject == "power")
            self._simulation.set_by_hand(prompt.subject, prompt.value * (1 - shortfall))

    def take_answer(self) -> str | None:
        if not self.answers.empty():
            return self.answers.get()
        if self.prompt is None or self._clock.now() < self._due:
            return None
        if self._script:
            return self._script.popleft() or ""
        if self.prompt.action != "read":
            return ""
        config = self._bench.channels[self.prompt.subject]
        unit = units.unit(config.asked_in, config.channel.raw_kind or "")
        return f"{(self._simulation.read_by_hand(config.name) - unit.zero) / unit.size:.4g}"

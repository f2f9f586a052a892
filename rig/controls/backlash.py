"""Measures the play between a supply's motor and its knob, and takes it up at each reversal.

√power is a straight line in the knob's position, which two readings on the way up give. After one
step back, the play is what the motor moved less what that line says the knob did.
"""

import math

MOST_PLAY = 0.04  # of the travel, or 13° of a variac's knob
_PROBE_FROM = 0.06  # of the travel, from which a step back stays above zero
_PROBE_BY = 0.3  # of the power wanted; later, the ramp may end before the probe
_APART = 1.2  # times the last √power, for two readings to give a line
_LEAST_ENGAGED = 0.25  # of the level, so that the first steps are not nothing
_TAKEN_UP = 0.95  # short of all of the play, since too much would be an overshoot


class Backlash:
    """On the first way up, one step back shows how much of a step is lost."""

    def __init__(self, is_mechanical: bool) -> None:
        self.play: float | None = None if is_mechanical else 0.0
        self._rising: list[tuple[float, float]] = []
        self._is_probing = False

    def probe(self, level: float, power: float, target: float) -> float | None:
        """Takes a reading at rest, and returns the level to try next if it needs one."""
        if self.play is not None:
            return None
        amplitude = math.sqrt(max(power, 0.0))
        if self._is_probing:
            (low, at_low), (high, at_high) = self._rising[-2:]
            moved = (at_high - amplitude) * (high - low) / (at_high - at_low)
            self.play = min(max(high - level - moved, 0.0), MOST_PLAY)
        elif amplitude > _APART * (self._rising[-1][1] if self._rising else 0.0):
            self._rising.append((level, amplitude))
            if len(self._rising) > 1 and (level >= _PROBE_FROM or power > _PROBE_BY * target):
                self._is_probing = True
                return max(level - MOST_PLAY, level / 2)
        return None

    def forget_ramp(self) -> None:
        self._rising, self._is_probing = [], False

    def engaged(self, level: float) -> float:
        """How far from zero the knob is, at the least."""
        return max(
            level - (MOST_PLAY / 2 if self.play is None else self.play), level * _LEAST_ENGAGED
        )

    def command(self, level: float, is_falling: bool) -> float:
        return max(level - _TAKEN_UP * (self.play or 0.0), 0.0) if is_falling else level

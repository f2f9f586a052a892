"""Whether a sensor on a heated zone still tells of it, however quiet its logger is.

This is model-based fault detection, as in a 3D printer's guard against thermal runaway. Since the
reading last moved, a change of power ΔP must have moved a sound sensor by at least

    due = gain · ΔP, through two lags

with the gain and the lags of least_response.py. The sensor is at fault once `due` passes what its
noise floor could hide. Two quicker signs need no model: a rise that stops dead, and a condenser
that warms while the sensor does not. The numbers were tuned on `benchmarks.guards` and `mixtures`.
"""

import logging
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from analysis.signals.detached import DetachedCheck
from analysis.signals.estimate import BenchEstimate
from analysis.signals.least_response import LeastResponse, is_same_power
from analysis.signals.noise import Sensor
from analysis.units import show
from analysis.zones import Sinks

# The change that a sound sensor cannot have missed.
_LEAST_DUE = 1.0  # K; a drift of the sink could undo less
_DUE_IN_NOISE = 5  # noise floors
_DUE_IF_NEVER_MOVED = 1.5  # K; its logger may read whole kelvins
_DUE_ON_A_FINE_LOGGER = 0.5  # K
_FINE = 0.0101  # K; the step of its logger's other channels, up to which that counts as fine
_SUSPECT = 0.3  # of that change; from then on, no window is averaged
_MOVE = 0.9  # of the noise floor, so that one step of resolution counts despite rounding
_DELAY = 30.0  # s for the heat to cross the block, or a quarter of the lag if that is less
_USUAL_POWER_LAGS = 10  # the power that a step is measured from follows this much faster than it
_REST_PARTS = 3  # a sensor that is still for one such part of its lag is held there by that power
_OFF = 0.01  # of the zone's most power, under which it is not heated

# A rise that stops dead.
_FEWEST_RESTS = 4  # repeats of one reading
_SHORTEST_REST = 15.0  # s; a logger may hand out a stale reading for less
_NEAR = 4  # steps of resolution: the end of the rise
_FAR = 12  # steps of resolution: the whole rise whose pace is compared with that
_FULL_PACE = 0.6  # of the earlier pace; a lag that is about to rest has slowed by more
_SAME_POWER = 0.95  # of the power during that rise; with less, the heater ended it
_POWER_DROP = 0.9  # of an earlier power, below which it has been lowered
_SINK_PARTS = 4  # a sink that made one such part of the rise may have ended it
_LEAST_STEP = 0.1  # of the power, that a gain is worked out over
_KEPT_CHANGES = 64

# A condenser that overtakes it.
_OVERTAKEN = 1.5  # K, which no offset or draught explains
_OVERTAKEN_STEPS = 8  # noise floors
_MORE_HEAT = 0.02  # of the zone's most power; without that, the condenser's sensor may be at fault
_LOG = logging.getLogger("heatrig.sensors")


class ZoneState(NamedTuple):
    """A zone's power and sinks, as of the sample before. The power is NaN if it is not known."""

    power: float = math.nan
    sinks: Sinks = Sinks()


class _Lagged:
    """A power as it reaches a sensor: through two lags, since it must first cross the block."""

    def __init__(self) -> None:
        self._sent = self.power = 0.0

    def add(self, power: float, passed: float, lag: float) -> None:
        self._sent += (power - self._sent) * -math.expm1(-passed / min(lag / 4, _DELAY))
        self.power += (self._sent - self.power) * -math.expm1(-passed / lag)


class HeatedSensor:
    """Checks one thermometer against one zone. `neighbours` are those of its instrument."""

    def __init__(
        self,
        sensor: Sensor,
        most_power: float,
        estimate: BenchEstimate,
        neighbours: Sequence[Sensor] = (),
        is_above_condenser: bool = False,
    ) -> None:
        self._sensor, self._most_power, self._estimate = sensor, most_power, estimate
        self._neighbours, self._is_above_condenser = neighbours, is_above_condenser
        self._detached = DetachedCheck(sensor, estimate, is_above_condenser)
        self._response, self._heat = LeastResponse(most_power), _Lagged()
        self._time, self._usual_power, self._least_power = math.nan, 0.0, math.inf
        # The power and the reading before a step that the sensor has not answered yet:
        self._step: tuple[float, float] | None = None
        self._possible_powers = (0.0, 0.0)
        self._lagged, self._lagged_at_anchor, self._anchor = _Lagged(), 0.0, 0.0
        # The sensor's latest changes: time, value, power and sink.
        self._marks: deque[tuple[float, float, float, float]] = deque(maxlen=_KEPT_CHANGES)
        self._abrupt_span, self._suspended_for = math.inf, 0.0
        self._at_last_change = (math.nan, 0.0)
        """The condenser's temperature and the lagged power, when the reading last changed."""
        # The least and most power since it last rested, and the time, value and power of a rest.
        self._powers, self._rest = (0.0, 0.0), (math.nan, math.nan, math.nan)
        self._rested_at = -math.inf
        self._start: tuple[float, float] | None = None
        """The sensor's reading and the coolant's when the heat first came on."""
        self.rise = 0.0
        """The most that the sensor has gained since the heat came on, less what its sink did."""
        self.is_suspect = self.has_only_stayed = False
        """`has_only_stayed`: the sensor kept its level, though its reading is alive."""

    @property
    def was_heated(self) -> bool:
        return self._start is not None

    @property
    def is_dead(self) -> bool:
        """Whether the reading has never left a rest, on a logger too fine for that to be sound."""
        if self._sensor.has_ended_a_rest or self._sensor.repeats < _FEWEST_RESTS:
            return False
        steps = [other.resolution for other in self._neighbours if other.changes]
        return max(steps, default=math.inf) <= _FINE

    def fault_in(self, time: float, zone: ZoneState) -> str | None:
        """The sensor's fault, if it has one. Call it once the sensor has followed the reading."""
        sensor, (power, sinks) = self._sensor, zone
        passed, self._time = time - self._time, time
        if math.isnan(power + passed):
            return None
        self._follow_levels(time, passed, power, sinks)
        overdue = self._ignores_heat(passed, power)
        self._follow_powers(time, power, sinks.coolant)
        if sensor.repeats:
            overdue = max(overdue, self._stopped_dead(time, power), self._is_overtaken(sinks))
        else:
            self._marks.append((time, sensor.last, power, sinks.best))
            self._abrupt_span, self._at_last_change = math.inf, (sinks.condenser, self._heat.power)
        self.is_suspect = overdue > _SUSPECT
        if self.is_suspect:
            _LOG.debug("%s has missed %.2f of a detectable change", sensor.channel.name, overdue)
        self.has_only_stayed = overdue >= 1 and not sensor.repeats
        if overdue >= 1:
            state = "is frozen at" if sensor.repeats else "does not follow the heater, and stays at"
            return f"{state} {show(sensor.last, 'temperature')}"
        if power <= _OFF * self._most_power:
            self._detached.forget()
        elif sign := self._detached.sign(time, sinks):
            return f"reads {show(sensor.last, 'temperature')}, {sign}, as if it had fallen off"
        self.is_suspect |= self._detached.overdue > _SUSPECT
        return None

    def _follow_levels(self, time: float, passed: float, power: float, sinks: Sinks) -> None:
        value, coolant, response = self._sensor.last, sinks.coolant, self._response
        response.add(time, power, value, coolant)
        self._heat.add(power, passed, response.lag)
        if power > 0:  # a bath may be warm from the start
            self._least_power = min(self._least_power, power)
        due = response.gain * self._heat.power
        self._detached.follow(passed, power, coolant, due, response.lag)
        if self._start is None:
            self._start = (value, coolant) if power > _OFF * self._most_power else None
        elif (gained := value - self._start[0]) > self.rise:
            by_the_coolant = coolant - self._start[1] if coolant > self._start[1] else 0.0
            self.rise = max(self.rise, gained - by_the_coolant)

    def _follow_powers(self, time: float, power: float, coolant: float) -> None:
        """Keeps the range of powers since the sensor last rested; any may hold it where it is."""
        sensor, (since, value, held) = self._sensor, self._rest
        is_still = (
            abs(sensor.last - value) <= _LEAST_DUE + self._estimate.swing + 2 * sensor.noise_floor
        )
        if not (is_still and is_same_power(power, held, self._most_power)):
            self._rest = (time, sensor.last, power)
        elif time - since > self._response.lag / _REST_PARTS:
            self._rest, self._powers = (time, sensor.last, power), (power, power)
            self._rested_at = sensor.last
            self._response.note_rest(power, sensor.last, coolant)
            if self._possible_powers[0] <= power <= self._possible_powers[1]:
                self._possible_powers = (power, power)
        least, most = self._powers
        if not least <= power <= most:
            self._powers = (min(least, power), max(most, power))

    def _ignores_heat(self, passed: float, power: float) -> float:
        """The change that has been due since the sensor last moved, over the detectable one."""
        sensor, gain, lag = self._sensor, self._response.gain, self._response.lag
        if self._suspended_for > 0:
            self._suspended_for, self._usual_power = self._suspended_for - passed, power
        if self._step is None and abs(power - self._usual_power) > _OFF * self._most_power:
            self._step, self._anchor = (self._usual_power, sensor.last), sensor.last
            self._lagged, self._lagged_at_anchor, passed = _Lagged(), 0.0, 0.0
            # Back from a power that it never reached, as after a boost, it need not move.
            least, most = self._powers
            if sensor.last > self._rested_at:  # the highest power was still warming it
                most = (most + self._usual_power) / 2
            is_back = least <= power < self._usual_power or self._usual_power < power < most
            self._possible_powers = (least, most) if is_back else (self._usual_power,) * 2
        # Only when the reading moves, or a thermostat could creep up to full power unseen.
        if not sensor.repeats:
            rested = self._time - self._marks[-1][0] if self._marks else passed
            share = min(_USUAL_POWER_LAGS * rested / lag, 1.0)
            self._usual_power += (power - self._usual_power) * share
        if self._step is None:
            return 0.0
        (power_then, value_then), noise_floor = self._step, sensor.noise_floor
        beyond = power - min(max(power, self._possible_powers[0]), self._possible_powers[1])
        if beyond > 0:
            gain = self._response.warming_gain
        self._lagged.add(beyond, passed, self._response.warming_lag if beyond > 0 else lag)
        if abs(sensor.last - self._anchor) > _MOVE * noise_floor:
            self._anchor, self._lagged_at_anchor = sensor.last, self._lagged.power
            # A move the other way shows life too: stored heat, or the onset of boiling.
            answer = math.copysign(1.0, power - power_then) * (sensor.last - value_then)
            enough = max(_FAR * sensor.resolution, 2 * noise_floor)
            if not -2 * noise_floor <= answer <= min(enough, gain * abs(power - power_then) / 2):
                self._step, self._usual_power = None, power
                # Boiling that sets in can undo all that the rest of this rise in power would add.
                self._suspended_for = lag if answer < 0 and power > power_then else 0.0
        return gain * abs(self._lagged.power - self._lagged_at_anchor) / self._detectable_change()

    def _detectable_change(self) -> float:
        """The change that the sensor cannot have missed, if it is sound."""
        if noise_floor := self._sensor.noise_floor:
            return max(_DUE_IN_NOISE * noise_floor, _LEAST_DUE)
        return _DUE_ON_A_FINE_LOGGER if self.is_dead else _DUE_IF_NEVER_MOVED

    def _stopped_dead(self, time: float, power: float) -> float:
        """Warming slows down before it ends, unless the power or the sink is what ended it."""
        sensor, marks = self._sensor, self._marks
        if sensor.repeats == 1 and len(marks) > 3:
            # On a fine logger, a few steps of resolution are lost in one sample's rise.
            stride = max((marks[-1][1] - marks[-4][1]) / 3, sensor.noise_floor)
            self._abrupt_span = min(map(self._span_at_full_pace, (sensor.resolution, stride)))
        if marks and power < _POWER_DROP * marks[-1][2]:
            self._abrupt_span = math.inf
        rested = (time - sensor.changed_at) / max(2 * self._abrupt_span, _SHORTEST_REST)
        return min(rested, sensor.repeats / _FEWEST_RESTS)

    def _is_overtaken(self, sinks: Sinks) -> bool:
        """More heat cannot warm the condenser without warming this sensor first."""
        sensor, (condenser, heat) = self._sensor, self._at_last_change
        if not self._is_above_condenser or sensor.repeats < _FEWEST_RESTS:
            return False
        far = max(_OVERTAKEN, _OVERTAKEN_STEPS * sensor.noise_floor) + self._estimate.swing
        has_more_heat = self._heat.power - heat > _MORE_HEAT * self._most_power
        return has_more_heat and sinks.condenser - condenser > far

    def _span_at_full_pace(self, step: float) -> float:
        """How long the sensor's last rise took, if that did not slow down at the end.

        One that only kept up with a ramp of the power or the sink may end as sharply as that."""
        time, value, power, sink = self._marks[-1]
        earlier, step = list(self._marks)[-2::-1], 0.99 * step  # for rounding
        near = next((m for m in earlier if value - m[1] >= _NEAR * step), None)
        far = near and next(
            (m for m in earlier if near[1] - m[1] >= (_FAR - _NEAR) * step and m[0] < near[0]), None
        )
        if not (near and far) or max(m[1] for m in earlier if m[0] >= far[0]) > value + 2 * step:
            return math.inf
        added = max(power - self._least_power, _LEAST_STEP * power, 1e-9)
        gain = (value - self._detached.lowest) / added
        is_driven = (
            power >= _SAME_POWER * max(far[2], near[2], _POWER_DROP * self._powers[1])
            and not sink - far[3] > (value - far[1]) / _SINK_PARTS
            and 2 * (power - near[2]) * gain <= value - near[1]
        )
        pace = (value - near[1]) / (time - near[0]) * (near[0] - far[0]) / (near[1] - far[1])
        return time - far[0] if is_driven and pace > _FULL_PACE else math.inf

"""Whether a thermometer has come off what is heated, and reads the air.

Heat flows from hot to cold, so a heated wall cannot stay colder than its condenser, nor at the
room's temperature while more and more warming is due. Each sign must hold for a time, and only on a
sensor that is not warming. The numbers were tuned on `benchmarks.guards` and `mixtures`.
"""

import math

from analysis.signals.estimate import BenchEstimate
from analysis.signals.noise import Sensor
from analysis.zones import USUAL_ROOM, Sinks

_WAIT = 20.0  # s for which a sign must hold
_CREEP = 0.25  # K; a sensor that gains more meanwhile is warming after all
_SWING = 7.0  # K by which a geyser may turn Te - Tc round, for part of its cycle
_NEAR_ROOM = 1.0  # K beyond the sensors' errors; the air is not the same all over a bench
_ANY_ROOM = 12.0  # K either side of the usual one, within which a first reading is taken for it
_WARM_AIR = 298.15  # K; an unmeasured room may be so warm, however cold the pipe began
_SMOOTHING = 15.0  # s, over which the noise is averaged away
_LEAST_MOVE = 0.1  # K of the smoothed reading that count as a move
_MOVE_IN_NOISE = 4  # standard deviations of the smoothed reading: the same
_ROUNDING = 0.9  # of a move, so that one step of resolution counts despite rounding
_LEAST_DUE = 0.5  # K that must have been due without one
_DUE_IN_MOVES = 3  # the same, on a coarse or noisy logger
_LEAST_SHARE_OF_DUE = 0.25  # a sensor that has gained less than this is not being heated
_COOLED = 2.0  # K; a sink that much colder may hold a sound sensor at the room's temperature
_COLLAPSE = 5.0  # K that are lost at a steady power
_LEFT_AFTER = 0.1  # of the rise, that is then left; boiling that sets in leaves more
_WAIT_AFTER_COLLAPSE = 5.0  # s; short, since that zone is hot already
_POWER_DROP = 0.9  # of the recent power, below which cooling is the heater's doing
_CLEARLY = 1.0  # K; a smaller difference between two places means nothing
_NEARER_THE_ROOM = 0.4  # of the way from the room to the hottest, under which it reads the air
_LONGEST_WAIT = 9.0  # times the usual one, for a sensor that is only just colder


class DetachedCheck:
    """`is_above_condenser` says that the heat goes on from this sensor to the pipe's condenser."""

    def __init__(self, sensor: Sensor, estimate: BenchEstimate, is_above_condenser: bool) -> None:
        self._sensor = sensor
        self._estimate = estimate
        self._is_above_condenser = is_above_condenser
        self._peak, self.lowest = -math.inf, math.inf
        self._smooth = self._due = self._least_move = math.nan
        self._rest = (math.nan, 0.0)
        """The smoothed reading when that last moved, and the rise that was due then."""
        self._warmest, self._recent_power = (-math.inf, math.nan), 0.0
        """The highest reading since the heat or the coolant last fell, and the coolant then."""
        self._since: tuple[float, float] | None = None
        self._confirmed: tuple[str, float] | None = None
        """The sign that was found, and the reading to pass for the sensor to be believed again."""
        self.overdue = 0.0
        """The rise that has been due while it reads the room, over the rise that means a fault."""

    def follow(self, passed: float, power: float, coolant: float, due: float, lag: float) -> None:
        """Takes a sample. `due` is the least rise that the heat has made, and `lag` how slowly."""
        sensor, value = self._sensor, self._sensor.last
        self._peak, self.lowest = max(self._peak, value), min(self.lowest, value)
        # A higher power counts until its heat has faded, so that cooling from it is no collapse.
        self._recent_power = power + max(self._recent_power - power, 0.0) * math.exp(-passed / lag)
        warmest, coolant_then = self._warmest
        if (
            value > warmest
            or power < _POWER_DROP * self._recent_power
            or coolant < coolant_then - _CLEARLY
        ):
            self._warmest = (value, coolant)
        share, self._due = -math.expm1(-passed / _SMOOTHING), due
        self._smooth = (
            value if math.isnan(self._smooth) else self._smooth + share * (value - self._smooth)
        )
        noise = sensor.noise * math.sqrt(share / (2 - share))
        self._least_move = max(
            _MOVE_IN_NOISE * noise, sensor.resolution if sensor.changes else 0.0, _LEAST_MOVE
        )
        if (
            not abs(self._smooth - self._rest[0]) <= _ROUNDING * self._least_move
            or due < self._rest[1]
        ):
            self._rest = (self._smooth, due)

    def forget(self) -> None:
        """Drops any sign, since the zone is not heated now."""
        self._since, self._confirmed, self.overdue = None, None, 0.0

    def sign(self, time: float, sinks: Sinks) -> str:
        """Says how the sensor reads, once it has stayed where no heated sensor could."""
        sensor, value = self._sensor, self._sensor.last
        if self._confirmed and value <= self._confirmed[1]:
            return self._confirmed[0]
        self._confirmed, creep = None, max(2 * sensor.noise_floor, _CREEP)
        sinks = sinks if self._is_above_condenser else sinks._replace(condenser=math.nan)
        below, at_room = self._wait_if_below_condenser(sinks), self._wait_if_at_room(sinks)
        if math.isinf(wait := min(below, at_room)):
            self._since = None
        elif not (self._since and value <= self._since[1] + creep):
            self._since = (time, value)
        if not self._since or time - self._since[0] < wait:
            return ""
        sign = "colder than the condenser" if below < math.inf else "hardly warmer than the room"
        self._confirmed = (sign, value + creep)
        return sign

    def _wait_if_below_condenser(self, sinks: Sinks) -> float:
        """A heated wall cannot stay colder than its condenser, unless the coolant heats that."""
        sensor, estimate, value = self._sensor, self._estimate, self._sensor.last
        if not value < (condenser := sinks.condenser) - _CLEARLY:
            return math.inf
        errors, highest = sensor.error + estimate.error("condenser"), max(self._peak, condenser)
        if math.isnan(room := sinks.room):
            room, from_room, air = sensor.first, value - sensor.first, max(sensor.first, _WARM_AIR)
        else:
            from_room, air = abs(value - room) - sensor.error - _CLEARLY, room
        is_colder = (
            value < condenser - _CLEARLY - errors
            and condenser > air + _CLEARLY  # or it may be the condenser's that reads the air
            and from_room < _NEARER_THE_ROOM * (highest - room)
            and not sinks.coolant > condenser + estimate.error("coolant_in", "condenser")
        )
        below = highest - value - errors - estimate.swing
        factor = min((_SWING / max(below, _CLEARLY)) ** 2, _LONGEST_WAIT) if below < _SWING else 1.0
        cycle = estimate.latest.cycle if below < _SWING / 2 else 0.0
        return factor * _WAIT + cycle if is_colder else math.inf

    def _wait_if_at_room(self, sinks: Sinks) -> float:
        """How long to wait on a sensor at room temperature that never warmed, or has collapsed."""
        sensor, value, self.overdue = self._sensor, self._sensor.last, 0.0
        if math.isnan(room := sinks.room) and abs(sensor.first - USUAL_ROOM) <= _ANY_ROOM:
            room = sensor.first
        gained = self._warmest[0] - room
        if not value - room <= _LEFT_AFTER * gained + 3 * _COLLAPSE:
            return math.inf  # nearly every reading is spared the rest
        near = _NEAR_ROOM + sensor.error + self._estimate.error("ambient")
        has_lost = self._warmest[0] - value >= _COLLAPSE + self._estimate.swing
        if (
            has_lost
            and math.isnan(sinks.condenser)
            and -near <= value - room <= near + _LEFT_AFTER * gained
        ):
            return _WAIT_AFTER_COLLAPSE
        is_cooled = sinks.coolant < value - _COOLED or sinks.condenser < value - _COOLED
        # A cold sink may hold a sound sensor here, but not from before the heat came on.
        is_cooled &= self._rest[1] > _LEAST_MOVE
        # One that has never changed may be coarse, and is for the check of a frozen sensor.
        if is_cooled or not sensor.changes or not abs(value - room) <= near:
            return math.inf
        unheated = self.lowest
        if sensor.first > room + near and sinks.best < unheated:  # it has never been seen cold
            unheated = sinks.best
        if self._smooth - unheated < _LEAST_SHARE_OF_DUE * self._due + sensor.noise_floor:
            self.overdue = (self._due - self._rest[1]) / max(
                _LEAST_DUE, _DUE_IN_MOVES * self._least_move
            )
        return 0.0 if self.overdue >= 1 else math.inf

"""Whether a thermometer has come off what is heated, and reads the air."""

import math

from analysis.signals.estimate import BenchEstimate, Sensor
from analysis.zones import USUAL_ROOM, Sinks

_WAIT = 20.0  # s for which a sign must hold
_CREEP = 0.25  # K; a sensor that gains more meanwhile is warming after all
_SWING = 7.0  # K by which a geyser may turn Te - Tc round, for part of its cycle
_NEAR_ROOM = 1.0  # K beyond the sensors' errors; the air is not the same all over a bench
_ANY_ROOM = 12.0  # K either side of the usual one, within which a first reading is taken for it
_SMOOTHING = 15.0  # s
_LEAST_MOVE, _LEAST_DUE = 0.1, 0.5  # K that count as a move; K that must have been due without one
_LEAST_SHARE_OF_DUE = 0.25  # a sensor that has gained less than this is not being heated
_COOLED = 2.0  # K; a sink that much colder may hold a sound sensor at the room's temperature
_COLLAPSE, _LEFT_AFTER = 5.0, 0.1  # K lost, and the share left; boiling that sets in leaves more
_WAIT_AFTER_COLLAPSE = 5.0  # s


class DetachedCheck:
    """`is_above_condenser` says that the heat goes on from this sensor to the pipe's condenser."""

    def __init__(self, sensor: Sensor, estimate: BenchEstimate, is_above_condenser: bool) -> None:
        self._sensor, self._estimate, self._is_above_condenser = (
            sensor,
            estimate,
            is_above_condenser,
        )
        self._peak, self.lowest = -math.inf, math.inf
        self._smooth = self._due = self._least_move = math.nan
        self._rest = (math.nan, 0.0)
        """Its smoothed reading when that last moved, and the rise that was due then."""
        self._warmest, self._recent_power = (-math.inf, math.nan), 0.0
        """Its highest reading since the heat or the coolant last fell, and the coolant then."""
        self._since: tuple[float, float] | None = None
        self._confirmed: tuple[str, float] | None = None
        """The sign, and the reading that it must pass to be believed again."""
        self.overdue = 0.0
        """How much of the rise that would convict it has been due, while it reads the room."""

    def follow(self, passed: float, power: float, coolant: float, due: float, lag: float) -> None:
        """`due` is the least that its zone's heat has warmed it by now, and `lag` how slowly."""
        sensor, value = self._sensor, self._sensor.last
        self._peak, self.lowest = max(self._peak, value), min(self.lowest, value)
        # A higher power counts until its heat has faded, so that cooling from it is no collapse.
        self._recent_power = power + max(self._recent_power - power, 0.0) * math.exp(-passed / lag)
        warmest, coolant_then = self._warmest
        if value > warmest or power < 0.9 * self._recent_power or coolant < coolant_then - 1.0:
            self._warmest = (value, coolant)
        share, self._due = -math.expm1(-passed / _SMOOTHING), due
        self._smooth = (
            value if math.isnan(self._smooth) else self._smooth + share * (value - self._smooth)
        )
        noise = sensor.noise * math.sqrt(share / (2 - share))
        self._least_move = max(4 * noise, sensor.resolution if sensor.changes else 0.0, _LEAST_MOVE)
        if not abs(self._smooth - self._rest[0]) <= 0.9 * self._least_move or due < self._rest[1]:
            self._rest = (self._smooth, due)

    def forget(self) -> None:
        """Its zone is not heated now."""
        self._since, self._confirmed, self.overdue = None, None, 0.0

    def sign(self, time: float, sinks: Sinks) -> str:
        """Says how it reads, once it has stayed where no heated sensor could."""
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
        if not value < (condenser := sinks.condenser) - 1.0:
            return math.inf
        errors, highest = sensor.error + estimate.error("condenser"), max(self._peak, condenser)
        if math.isnan(room := sinks.room):
            room, from_room = sensor.first, value - sensor.first
        else:
            from_room = abs(value - room) - sensor.error - 1.0
        is_colder = (
            value < condenser - 1.0 - errors
            and from_room < 0.4 * (highest - room)
            and not sinks.coolant > condenser + estimate.error("coolant_in", "condenser")
        )
        below = highest - value - errors - estimate.swing
        factor = min((_SWING / max(below, 1.0)) ** 2, 9.0) if below < _SWING else 1.0
        return factor * _WAIT + estimate.cycle * (below < _SWING / 2) if is_colder else math.inf

    def _wait_if_at_room(self, sinks: Sinks) -> float:
        """It is at the room's temperature, and has never warmed or has lost what it gained."""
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
        # One that has never changed may be coarse, and is for the check of a frozen sensor.
        if is_cooled or not sensor.changes or not abs(value - room) <= near:
            return math.inf
        unheated = self.lowest
        if sensor.first > room + near and sinks.best < unheated:  # it has never been seen cold
            unheated = sinks.best
        if self._smooth - unheated < _LEAST_SHARE_OF_DUE * self._due + sensor.noise_floor:
            self.overdue = (self._due - self._rest[1]) / max(_LEAST_DUE, 3 * self._least_move)
        return 0.0 if self.overdue >= 1 else math.inf

"""Works out from a bench file which heater warms which sensors, and what each one measures."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from analysis.channels import HEATED_ROLES, by_role
from analysis.results.own import CHANNEL, Formulas
from analysis.units import show
from analysis.zones import USUAL_ROOM, Zone
from rig.config.channels import ChannelConfig, with_parts
from rig.config.controls import ControlConfig
from rig.config.limits import Limit

_ELECTRICAL = ("power", "current", "voltage")
"""The kinds of reading that can show a heater to be on, best first."""
_LEAST_BATH_RANGE = 40.0  # K; a bath this much warmer is taken to do what a heater's `max` does


class HeaterMeter(NamedTuple):
    """A reading of power, current or voltage that shows whether a heater is on."""

    channel: str
    kind: str
    most_when_off: float

    def show(self, reading: float) -> str:
        return show(reading, self.kind, 3)


class BenchLayout(NamedTuple):
    """The checked sections of a bench file."""

    channels: dict[str, ChannelConfig]
    controls: dict[str, ControlConfig]
    limits: list[Limit]
    formulas: Formulas

    def thermometers(self, name: str) -> tuple[str, ...]:
        """The measured temperatures that a channel rises with. For most, that is itself."""
        config = self.channels[name]
        if config.channel.kind != "temperature":
            return ()
        if not config.formula:
            return (name,) if config.input else ()
        parts = [part for part in config.parts if self._rises_with(config, part)]
        return _once(each for part in parts for each in self.thermometers(part))

    def _rises_with(self, config: ChannelConfig, part: str) -> bool:
        """Tried both ways, so that `min` and `max` show each of their parts."""
        assert config.formula
        values = {c.name.key: c.value for c in self.formulas.constants.values()}
        for name in config.parts:
            is_temperature = self.channels[name].channel.kind == "temperature"
            values[CHANNEL + name] = USUAL_ROOM if is_temperature else 1.0
        key = CHANNEL + part
        lower, higher = (config.formula(values | {key: values[key] + step}) for step in (-1, 1))
        return not higher <= lower

    def roles(self) -> dict[str, str]:
        """Each channel's role. A thermometer with none takes that of a formula that it is in."""
        own = {name: role for name, c in self.channels.items() if (role := c.channel.role)}
        return {part: role for name, role in own.items() for part in self.thermometers(name)} | own

    def guards(self) -> set[str]:
        """The channels without which the heaters may not be on."""
        controls = [c for c in self.controls.values() if c.heats or c.is_thermostat or c.bath]
        regulated = {name for c in controls for name in (c.feedback, c.follows) if name}
        named = {limit.channel.name for limit in self.limits} | regulated
        parts = with_parts(self.channels, named)
        return {name for name in parts if self.channels[name].channel.source != "constant"}

    def meters(self, heater: ControlConfig) -> tuple[str, ...]:
        """The channels that show this heater alone to be on, best first."""
        found = [name for name in self.channels if self._is_read_from(name, heater.actuator)]
        found.sort(key=lambda name: _ELECTRICAL.index(self.channels[name].channel.kind))
        if heater.name == "power" and sum(c.heats for c in self.controls.values()) == 1:
            totals = (n for n, c in self.channels.items() if c.channel.role == "heater_power")
            found[:0] = [name for name in totals if self.channels[name].input]
        is_electrical = heater.feedback and heater.range.kind in _ELECTRICAL
        return _once([heater.feedback, *found] if is_electrical else found)

    def spare_meters(self) -> list[str]:
        """Wattmeters that the file ties to no supply, and that may measure any heater."""
        supplies = [c for c in self.controls.values() if c.heats or c.is_supply]
        tied = {c.name: self.meters(c) for c in supplies}
        if any(not (c.heats or tied[c.name]) for c in supplies):
            return []  # one may be a fan's, which runs on
        taken = with_parts(self.channels, (name for names in tied.values() for name in names))
        return [
            name
            for name, c in self.channels.items()
            if c.channel.kind == "power" and (c.input or c.channel.factors) and name not in taken
        ]

    def zones(self) -> list[Zone]:
        """The main zone comes first, even on a bench that heats nothing."""
        roles = self.roles()
        heated = [n for n, role in roles.items() if role in HEATED_ROLES and self.channels[n].input]
        heaters = [control for control in self.controls.values() if control.heats]
        main = [heater for heater in heaters if self._heats_the_pipe(heater, heated)]
        main = main or [heater for heater in heaters[:1] if not self._own_sensors(heater)]
        groups = [main, *([heater] for heater in heaters if heater not in main)]
        known = [
            _once(s for heater in group for s in self._own_sensors(heater)) for group in groups
        ]
        known[0] = _once([*heated, *known[0]])
        placed = {*roles, *(name for sensors in known for name in sensors)}
        return [
            self._zone(group, sensors, placed, is_main=group is main)
            for group, sensors in zip(groups, known, strict=True)
        ]

    def _zone(
        self,
        heaters: list[ControlConfig],
        sensors: tuple[str, ...],
        placed: set[str],
        is_main: bool,
    ) -> Zone:
        ceilings = [
            limit
            for limit in self.limits
            if limit.condition == "above" and self.thermometers(limit.channel.name)
        ]
        own = [
            limit
            for limit in ceilings
            if set(self.thermometers(limit.channel.name)) <= set(sensors)
            or (is_main and limit.channel.role in HEATED_ROLES)
        ]
        if is_main:  # which may warm any guard, whatever it guards against
            guards = self.guards()
            groups = [self.thermometers(n) for n, c in self.channels.items() if n in guards]
        elif sensors or heaters[0].guarded_by is not None:
            groups = []
        else:
            groups = [self.thermometers(limit.channel.name) for limit in ceilings]
        unplaced = (tuple(name for name in group if name not in placed) for group in groups)
        source, bath_range = self._hot_source() if is_main and not heaters else ("", 0.0)
        meters, most_power = self._power_of(heaters)
        return Zone(
            tuple(heater.name for heater in heaters),
            meters,
            most_power or bath_range,
            sensors,
            tuple(dict.fromkeys(filter(None, unplaced))),
            _once(limit.channel.name for limit in own),
            min((limit.threshold for limit in own), default=math.inf),
            source,
            is_main,
        )

    def counted_with(self, heater: ControlConfig) -> list[ControlConfig]:
        """The other heaters whose powers are part of the sum that this one is regulated on."""
        parts = with_parts(self.channels, [heater.feedback] if heater.is_metered else [])
        others = (c for c in self.controls.values() if c.is_metered and c is not heater)
        return [other for other in others if other.feedback in parts]

    def added_powers(self, heaters: Iterable[ControlConfig]) -> list[ControlConfig]:
        """The heaters whose setpoints add up to the power of them all."""
        metered = [heater for heater in heaters if heater.is_metered]
        counted = [other for heater in metered for other in self.counted_with(heater)]
        return [heater for heater in metered if heater not in counted]

    def _power_of(self, heaters: list[ControlConfig]) -> tuple[tuple[str, ...], float]:
        """A heater with no known `max` in watts is followed by its supply's level."""
        if added := self.added_powers(heaters):
            return tuple(h.feedback for h in added), sum(h.range.high for h in added)
        return (), float(len(heaters))

    def _heats_the_pipe(self, heater: ControlConfig, heated: list[str]) -> bool:
        if heater.name == "power":
            return True
        if sensors := self._own_sensors(heater):
            return not set(sensors).isdisjoint(heated)
        totals = by_role(c.channel for c in self.channels.values()).get("heater_power", ())
        return not with_parts(self.channels, totals).isdisjoint(self.meters(heater))

    def _own_sensors(self, heater: ControlConfig) -> tuple[str, ...]:
        """The thermometers that it is regulated on, or that its `guarded_by` names."""
        regulating = [c for c in self.controls.values() if heater.name in (c.name, c.through)]
        named = [*(c.feedback for c in regulating if c.feedback), *(heater.guarded_by or ())]
        return _once(sensor for name in named for sensor in self.thermometers(name))

    def _hot_source(self) -> tuple[str, float]:
        """The channel of a hot bath or stream, and how far over a room's temperature it may go."""
        baths = [c for c in self.controls.values() if c.is_bath and not c.is_cooling]
        if not baths:
            return "", 0.0
        bath = max(baths, key=lambda control: control.range.high)
        inlets = by_role(c.channel for c in self.channels.values()).get("heating_in", ())
        source = next((name for name in inlets if self.channels[name].input), bath.feedback)
        return source, max(bath.range.high - USUAL_ROOM, _LEAST_BATH_RANGE)

    def _is_read_from(self, name: str, supply: str) -> bool:
        """A formula may give a power that is no electrical one, so only products count."""
        config = self.channels[name]
        if config.channel.kind not in _ELECTRICAL or config.formula:
            return False
        sources = [self.channels[factor] for factor in config.channel.factors] or [config]
        return all(source.input and source.instrument == supply for source in sources)


def _once(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))

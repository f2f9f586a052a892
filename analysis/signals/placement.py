"""Finds out which heater warms the guards that the bench file does not place.

Each such sensor is checked once for every zone, and a check that fails only rules that zone out.
A sensor is at fault when it was the hottest of its zone and no zone is left for it, or when a
heater is left with no guard of its own: the maximum matching of heaters to guards shrinks.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from analysis.signals.heated import HeatedSensor, ZoneState
from analysis.zones import Zone

_HEATED = 5.0  # K over its sink's own rise, which only a heater explains
_AS_HOT = 0.8  # of another's rise, which has gone on while this one was failing
_RESPONDED = 1.0  # K; enough to show that a sensor is on something
_Guard = tuple[str, ...]


class Placement:
    """`known` holds the checks of the sensors that the file puts on the main zone."""

    def __init__(
        self,
        zones: Sequence[Zone],
        known: Sequence[HeatedSensor],
        check_for: Callable[[str, Zone], HeatedSensor],
        warn: Callable[[str], None],
    ) -> None:
        self._warn, self._known = warn, known if len(zones) == 1 else None
        self.checks = {
            name: {n: check_for(name, zone) for n, zone in enumerate(zones) if zone.most_power}
            for zone in zones
            for guard in zone.candidates
            for name in guard
        }
        """The checks, by sensor and by the number of each zone that may still be its own."""
        self._unguarded = {n: zone for n, zone in enumerate(zones) if n and zone.candidates}
        self._were_hottest: set[str] = set()
        self._ignored_together: dict[tuple[str, int], str] = {}
        """A sensor that ignored a strong heater has less time for a weak one that was on too."""
        self._owners = self._matching()
        self._ruled_out: dict[str, dict[int, tuple[HeatedSensor, str]]] = {}
        self._faults: dict[str, str] = {}

    def fault_in(self, name: str, time: float, states: Sequence[ZoneState]) -> str | None:
        checks = self.checks[name]
        for number, check in list(checks.items()):
            cause = check.fault_in(time, states[number])
            if not cause and check.is_suspect and check.rise < _RESPONDED:
                cause = self._ignored_together.get((name, number))
            if cause:
                for other in checks.keys() & self._unguarded if number in self._unguarded else ():
                    if checks[other].was_heated:
                        self._ignored_together.setdefault((name, other), cause)
                self._ruled_out.setdefault(name, {})[number] = (checks.pop(number), cause)
                if self._is_hottest(check, number):
                    self._were_hottest.add(name)
                has_no_zone = not any(other.was_heated for other in checks.values())
                is_diluting = not checks and self._has_heated_partner(name)
                if check.is_dead or is_diluting or (has_no_zone and name in self._were_hottest):
                    self._faults[name] = cause
                self._match_again()
                if self._unguarded and not checks and name not in self._faults:
                    self._warn(
                        f"{name} has a limit, but follows no heater; if it is meant to guard one, "
                        "stop the run and check it, and name it under that control's `guarded_by`"
                    )
        return self._faults.get(name)

    def _has_heated_partner(self, name: str) -> bool:
        """Whether another part of its formula has warmed, so that this one dilutes the guard."""
        guards = (guard for zone in self._unguarded.values() for guard in zone.candidates)
        partners = (other for guard in guards if name in guard for other in guard if other != name)
        return any(c.rise >= _HEATED for other in partners for c in self.checks[other].values())

    def _is_hottest(self, check: HeatedSensor, zone: int) -> bool:
        """Whether it rose most. A colder sensor may rightly ignore the heater, as a condenser may.

        Among several zones, a live one that stays put may owe its rise to another heater."""
        if zone in self._unguarded and not check.has_only_stayed:
            rivals = [checks[zone] for checks in self.checks.values() if zone in checks]
        elif self._known is None:
            return False
        else:
            rivals = list(self._known)
        return check.rise >= max([_HEATED, *(_AS_HOT * rival.rise for rival in rivals)])

    def _match_again(self) -> None:
        before, self._owners = set(self._owners.values()), self._matching()
        if len(self._owners) == len(before):
            return
        for number in before - set(self._owners.values()):
            heater = self._unguarded[number].name if len(self._unguarded) == 1 else "a heater"
            if blamed := dict(self._to_blame(number)):
                self._faults |= {
                    name: f"{cause}, which leaves {heater} unguarded"
                    for name, cause in blamed.items()
                }
            else:
                self._warn(
                    f"no sensor with a limit follows {heater}, so nothing guards it; add one, and "
                    "name it under that control's `guarded_by`"
                )

    def _to_blame(self, zone: int) -> Iterator[tuple[str, str]]:
        """A sensor that only ever answered to another heater is sound, and was never this one's."""
        owned = {name for guard in self._owners for name in guard}
        for name, failed in self._ruled_out.items():
            if zone in failed:
                check, cause = failed[zone]
                checks = (*self.checks[name].values(), *(each for each, _ in failed.values()))
                is_idle = all(each.rise < _RESPONDED for each in checks)
                if is_idle or (check.rise >= _RESPONDED and name not in owned):
                    yield name, cause

    def _matching(self) -> dict[_Guard, int]:
        """Gives as many zones as it can a guard each, by Kuhn's augmenting paths."""
        options = {
            number: [g for g in zone.candidates if all(number in self.checks[n] for n in g)]
            for number, zone in self._unguarded.items()
        }
        owners: dict[_Guard, int] = {}
        for number in options:
            _give(number, options, owners, set())
        return owners


def _give(
    zone: int,
    options: Mapping[int, Iterable[_Guard]],
    owners: dict[_Guard, int],
    tried: set[_Guard],
) -> bool:
    for guard in options[zone]:
        if guard not in tried:
            tried.add(guard)
            if guard not in owners or _give(owners[guard], options, owners, tried):
                owners[guard] = zone
                return True
    return False

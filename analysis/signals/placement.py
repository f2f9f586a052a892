"""Finds out which heater warms the guards that the bench file does not place.

Each such sensor is checked once for every zone that may warm it, and a check that fails only rules
that zone out. A sensor is at fault when it was seen to be heated and no zone is left for it, or
when a heater is left with no guard of its own: the maximum matching of heaters to guards shrinks.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from analysis.signals.heated import HeatedSensor, ZoneState
from analysis.zones import Zone

_HEATED = 5.0  # K over its sink's own rise, which only a heater explains
_RESPONDED = 1.0  # K; enough to show that a sensor is on something
_Guard = tuple[str, ...]


class Placement:
    def __init__(
        self,
        zones: Sequence[Zone],
        check_for: Callable[[str, Zone], HeatedSensor],
        warn: Callable[[str], None],
    ) -> None:
        self._warn = warn
        self.checks: dict[str, dict[int, HeatedSensor]] = {}
        """By sensor, and by the number of each zone that may still be its own."""
        for number, zone in enumerate(zones):
            for name in dict.fromkeys(name for guard in zone.candidates for name in guard):
                if zone.most_power:
                    self.checks.setdefault(name, {})[number] = check_for(name, zone)
        self._unguarded = {
            number: zone for number, zone in enumerate(zones) if not (zone.is_main or zone.sensors)
        }
        self._owners = self._matching()
        self._ruled_out: dict[str, dict[int, tuple[HeatedSensor, str]]] = {}
        self._faults: dict[str, str] = {}

    def doubt(self, name: str, time: float, states: Sequence[ZoneState]) -> str | None:
        checks = self.checks[name]
        for number, check in list(checks.items()):
            if cause := check.doubt(time, states[number]):
                self._ruled_out.setdefault(name, {})[number] = (checks.pop(number), cause)
                has_no_zone = not any(other.was_heated for other in checks.values())
                if check.is_dead or (has_no_zone and check.rise >= _HEATED):
                    self._faults[name] = cause
                self._match_again()
        return self._faults.get(name)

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

"""A supply that has stopped answering may have left its heater on."""

import math
from collections.abc import Callable, Container
from dataclasses import dataclass, field

from analysis.run import Sample
from rig.acquisition.hardware import Hardware
from rig.acquisition.station import KEEP_PORTS, Station
from rig.config.controls import ControlConfig
from rig.endings import Tripped
from rig.people.alarms import Alarms
from rig.safety.validation import SampleValidator
from rig.workers import Job

_TIME_TO_OBEY = 3.0
_SEARCH_EVERY = 10.0


@dataclass
class _Absence:
    since: float
    is_told: bool = False
    was_seen_on: bool = False
    off_since: float = math.inf
    searched_at: float = -math.inf
    searches: dict[Station, Job] = field(default_factory=dict)


class LostSupplies:
    """`silent` holds the names of the instruments that are away."""

    def __init__(
        self,
        hardware: Hardware,
        validator: SampleValidator,
        silent: Container[str],
        alarms: Alarms,
        note: Callable[[str, str], None],
    ) -> None:
        self._hardware, self._validator, self._silent = hardware, validator, silent
        self._alarms, self._note = alarms, note
        bench, stations = hardware.bench, hardware.stations
        self._heaters = {stations[h.actuator]: h for h in bench.heaters if h.actuator in stations}
        self._a_while = 2 * bench.stale_after
        self._absences: dict[Station, _Absence] = {}

    def check(self, sample: Sample) -> None:
        for supply, heater in self._heaters.items():
            if supply.name in self._silent:
                absence = self._absences.setdefault(supply, _Absence(sample.time))
                self._follow(supply, absence, sample, heater)
            elif supply in self._absences:
                was_told, supply.may_have_been_stopped = self._absences.pop(supply).is_told, False
                if supply.was_found_off:
                    raise Tripped(
                        f"{supply.name} answers again with its output off, which a person may "
                        "have done",
                        "switched_off",
                        supply.name,
                    )
                if was_told:
                    text = f"{supply.name} answers again; the heater is off, and the point restarts"
                    self._alarms.end(supply.name, text)
                    self._note("warning", text)

    def _follow(
        self, supply: Station, absence: _Absence, sample: Sample, heater: ControlConfig
    ) -> None:
        time, meter = sample.time, next(iter(self._hardware.bench.meters_of(heater)), None)
        power = sample.values[meter.channel] if meter else math.nan
        for host, search in absence.searches.items():
            if search.done and search.result:
                raise Tripped(
                    f"{supply.name} has come to {host.name}'s port; {KEEP_PORTS}",
                    "ports_swapped",
                    supply.name,
                )
        if meter and not self._validator.latest(meter.channel) > meter.most_when_off:
            # An order of ours that gets through after all is followed by an answer.
            absence.off_since = min(absence.off_since, time)
            if absence.was_seen_on and time - absence.off_since > self._a_while:
                raise Tripped(
                    f"the heater went off while {supply.name} was out of reach, so a person or a "
                    "protection has switched it off",
                    "switched_off",
                    supply.name,
                )
            return
        is_seen, absence.off_since = not math.isnan(power), math.inf
        if time - absence.since < (_TIME_TO_OBEY if is_seen else self._a_while):
            return
        if not absence.is_told or (is_seen and not absence.was_seen_on):
            absence.is_told, absence.was_seen_on, supply.may_have_been_stopped = True, is_seen, True
            state = "IS ON" if is_seen else "MAY STILL BE ON"
            text = f"THE HEATER {state}, and {supply.name} is out of reach. Switch it off by hand."
            self._alarms.sound(supply.name, text)
            self._note("warning", text)
        is_due = time - absence.searched_at > _SEARCH_EVERY
        if is_due and all(search.done for search in absence.searches.values()):
            absence.searched_at, absence.searches = time, self._hardware.search_for(supply)

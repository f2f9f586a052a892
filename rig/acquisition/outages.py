"""Records gaps, and decides when one means that the heater cannot stay on."""

from collections.abc import Callable

from analysis.errors import Message
from analysis.units import show_duration
from rig.acquisition.hardware import Hardware
from rig.endings import Interrupted, Tripped


class Outages:
    def __init__(self, hardware: Hardware, note: Callable[[str, str], None], start: float) -> None:
        bench = hardware.bench
        self._note, self._stale_after = note, bench.stale_after
        self._give_up_after = bench.settings.reconnect_for
        self._supply_faults = {
            hardware.stations[c.actuator]: 0 for c in bench.controls.values() if c.is_supply
        }
        self._stations, self._essential = list(hardware.stations.values()), bench.essential
        self._heard_at = dict.fromkeys(self._stations, start)
        self._overdue = {station: bench.stale_after_of(station.name) for station in self._stations}
        self.causes: dict[str, str] = {}
        """Why each instrument that is away is so."""
        self._last_sample = start

    @property
    def all_heard(self) -> bool:
        return not self._essential.intersection(self.causes)

    def check(self, time: float) -> None:
        """Raises Interrupted on every sample for as long as the heater must stay off."""
        asleep, self._last_sample = time - self._last_sample, time
        if asleep > 2 * self._stale_after:
            self._heard_at = dict.fromkeys(self._stations, time)
            text = f"nothing was sampled for {show_duration(asleep)}: the PC slept or stalled"
            self._note("gap", text)
            raise Interrupted(text)
        blind = None
        for station in self._stations:
            silent, is_essential = time - self._heard_at[station], station.name in self._essential
            if station.take_heard():
                self._heard_at[station] = time
                if self.causes.pop(station.name, None):
                    text = f"no data from {station.name} for {show_duration(silent)}"
                    self._note("gap", Message(text, "gap", station.name))
                continue
            if station.name not in self.causes and (
                station.fault or silent > self._overdue[station]
            ):
                self.causes[station.name] = (
                    station.fault or f"{station.name}, which is slow to answer"
                )
                self._note(
                    "link_lost", Message(self.causes[station.name], "link_lost", station.name)
                )
            if is_essential and silent > self._give_up_after:
                cause = station.fault or self.causes[station.name]
                raise Tripped(
                    f"stale for {show_duration(silent)}: {cause}", "instrument_lost", station.name
                )
            if is_essential and silent > self._stale_after:
                blind = f"{station.name} is not answering"
        # After any fault of its link, nobody knows what the supply is doing.
        for supply, faults in self._supply_faults.items():
            if supply.faults != faults:
                self._supply_faults[supply] = supply.faults
                blind = f"the link to {supply.name} failed"
        if blind:
            raise Interrupted(blind)

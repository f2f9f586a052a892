"""Records gaps, and decides when one means that the heater cannot stay on."""

from collections.abc import Callable

from analysis.units import show_duration
from rig.engine.endings import Interrupted, Tripped
from rig.engine.hardware import Hardware
from rig.engine.station import Station


class Outages:
    def __init__(self, hardware: Hardware, note: Callable[[str, str], None], start: float) -> None:
        bench = hardware.bench
        self._note, self._stale_after = note, bench.stale_after
        self._give_up_after = bench.settings.reconnect_for
        self._supply, self._supply_faults = hardware.supply, 0
        needed = {c.name for c in bench.channel_list if c.role not in (None, "ambient")}
        needed |= bench.guards | {f for c in bench.channel_list for f in c.factors}
        needed |= {
            c.cold_junction for c in bench.channels.values() if isinstance(c.cold_junction, str)
        }
        vital = {bench.channels[name].instrument for name in needed}
        self._stations = {s: s.is_actuator or s.name in vital for s in hardware.stations.values()}
        self._heard_at = dict.fromkeys(self._stations, start)
        self._causes: dict[Station, str] = {}
        self._last_sample = start

    @property
    def all_heard(self) -> bool:
        return not any(self._stations[station] for station in self._causes)

    @property
    def causes(self) -> dict[str, str]:
        return {station.name: cause for station, cause in self._causes.items()}

    def check(self, time: float) -> None:
        """Raises Interrupted on every sample for as long as the heater must stay off."""
        asleep, self._last_sample = time - self._last_sample, time
        if asleep > 2 * self._stale_after:
            self._heard_at = dict.fromkeys(self._stations, time)
            text = f"nothing was sampled for {show_duration(asleep)}: the PC slept or stalled"
            self._note("gap", text)
            raise Interrupted(text)
        blind = None
        for station, is_vital in self._stations.items():
            silent = time - self._heard_at[station]
            if station.take_heard():
                self._heard_at[station] = time
                if self._causes.pop(station, None):
                    self._note("gap", f"no data from {station.name} for {show_duration(silent)}")
                continue
            if station not in self._causes and (station.fault or silent > self._stale_after):
                self._causes[station] = station.fault or f"{station.name}, which is slow to answer"
                self._note("link_lost", self._causes[station])
            if is_vital and silent > self._give_up_after:
                cause = station.fault or self._causes[station]
                raise Tripped(f"stale for {show_duration(silent)}: {cause}")
            if is_vital and silent > self._stale_after:
                blind = f"{station.name} is not answering"
        # After any fault of its link, nobody knows what the supply is doing.
        if self._supply and self._supply.faults != self._supply_faults:
            self._supply_faults = self._supply.faults
            blind = f"the link to {self._supply.name} failed"
        if blind:
            raise Interrupted(blind)

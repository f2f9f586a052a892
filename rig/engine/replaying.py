"""Takes samples as a capture says they were taken, and not by the clock."""

from collections.abc import Callable

from rig.engine.capture import ReplayDesk
from rig.engine.endings import Failed, Stopped
from rig.engine.sampler import Readings, Sampler


class ReplaySampler(Sampler):
    _time = 0.0

    def now(self) -> float:
        return self._time

    def next(self, is_urgent: Callable[[Readings], bool]) -> tuple[float, Readings]:
        capture, desk = self._hardware.capture, self._hardware.desk
        assert capture and isinstance(desk, ReplayDesk)
        self._stop.check()
        if not capture.samples:
            raise Stopped("the capture ends here")
        entry, raw = capture.samples.popleft(), Readings()
        if entry["steps"].keys() != self._hardware.stations.keys():
            raise Failed(f"the capture is of other instruments: {', '.join(entry['steps'])}")
        self._time, desk.answer = entry["sample"], entry.get("answer")
        capture.orders = entry.get("orders", [])
        for station in self._stations:
            if entry["steps"][station.name][0]:
                station.send_poll()
        for station in self._stations:
            station.collect(raw, *entry["steps"][station.name][1:])
        return self._time, raw

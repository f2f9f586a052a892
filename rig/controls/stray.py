"""Trips on a heater that takes power while it is told to take none."""

import math

from analysis.run import Sample
from rig.acquisition.station import Station
from rig.config.bench import Bench
from rig.config.controls import ControlConfig
from rig.endings import Tripped


class StrayPower:
    """Goes by the best of the heater's own meters that has a reading."""

    def __init__(self, config: ControlConfig, bench: Bench, station: Station) -> None:
        self._station, self._off_within = station, bench.stale_after
        self._control = config.name
        self._name = "the heater" if config.name == "power" else config.name
        shared = bench.layout.counted_with(config)
        self._meters = [
            m for m in bench.meters_of(config) if not shared or m.channel != config.feedback
        ]
        self.since: float | None = None

    def watch(self, sample: Sample, is_on: bool, meter_lag: float) -> None:
        motion = self._station.motion
        if is_on or self._station.fault or (motion and motion.moving):
            self.since = None
            return
        meter = next((m for m in self._meters if not math.isnan(sample.values[m.channel])), None)
        if meter is None:
            return
        if (reading := sample.values[meter.channel]) <= meter.most_when_off:
            self.since = None
        elif self.since is None:
            self.since = sample.time
        elif sample.time - self.since >= self._off_within + meter_lag:
            part = "contactor" if self._station.driver.is_mechanical else "supply"
            raise Tripped(
                f"{self._name} reads {meter.show(reading)} though it is switched off; "
                f"check its {part}",
                "stray_power",
                self._control,
            )

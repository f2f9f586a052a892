"""What a commissioning needs of a bench file: each heater with its meters and its thermometers."""

from contextlib import suppress
from dataclasses import replace

from analysis.channels import Channel
from analysis.results.wiring import PulsedHeater, Wiring
from drivers.errors import InputNameError
from drivers.roles import Input, Meter
from rig.config.bench import Bench
from rig.config.channels import ChannelConfig
from rig.config.controls import ControlConfig

_NO_LIMIT = 1e4  # K; JSON has no infinity


def wiring_of(bench: Bench) -> Wiring:
    roles = bench.layout.roles()
    logged = (name for name in bench.thermometers if bench.channels[name].input)
    heaters = sorted(bench.heaters, key=lambda heater: heater.name != "power")
    return Wiring([_pulsed(bench, each) for each in heaters], {n: roles.get(n, "") for n in logged})


def _pulsed(bench: Bench, heater: ControlConfig) -> PulsedHeater:
    zone = next(zone for zone in bench.zones if heater.name in zone.heaters)
    candidates = [] if zone.sensors else [name for group in zone.candidates for name in group]
    ceilings = (x for x in bench.limits if x.condition == "above" and x.channel.name in candidates)
    is_a_sum = bool(bench.layout.counted_with(heater))
    return PulsedHeater(
        name=heater.name,
        feedback=heater.feedback,
        wattmeters=[
            meter.channel
            for meter in bench.meters_of(heater)
            if meter.kind == "power" and not (is_a_sum and meter.channel != heater.feedback)
        ],
        sensors=list(zone.sensors),
        candidates=candidates,
        is_main=zone.is_main,
        no_power=bench.meter_for(heater, "", "power").most_when_off,
        hottest=min([zone.hottest, _NO_LIMIT, *(limit.threshold for limit in ceilings)]),
    )


def with_supply_meters(bench: Bench) -> Bench:
    """Also logs the power of each supply that measures its own, to set the wattmeter against."""
    channels = dict(bench.channels)
    for supply in (bench.instruments[heater.actuator] for heater in bench.heaters):
        own = [c.channel for c in channels.values() if c.instrument == supply.name and c.input]
        name, wanted = f"{supply.name}_own_power", Input("power")
        if name in channels or any(channel.kind == "power" for channel in own):
            continue
        with suppress(InputNameError):
            if supply.is_manual or not issubclass(supply.driver, Meter):
                continue
            kind = supply.driver.kind_of(wanted, supply.settings)  # a declared one has no unit
            if kind in ("power", "number"):
                channel = Channel(name, "power", source=f"{supply.name}.power", raw_kind=kind)
                channels[name] = ChannelConfig(channel, supply.name, wanted)
    return replace(bench, channels=channels)

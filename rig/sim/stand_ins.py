"""A user's own driver has no emulator, so a declared instrument takes its role in a simulation."""

from dataclasses import replace

from drivers.declared.meter import GenericScpi, MeterDeclaration
from drivers.declared.parts import Flag, Query, SetCommand
from drivers.declared.supply import GenericScpiSupply, SupplyDeclaration
from drivers.emulators.catalog import emulator_of
from drivers.lauda import Lauda
from drivers.links import Line
from drivers.roles import HeaterSupply
from drivers.zaber import Zaber, ZaberSettings
from rig.config.bench import Bench
from rig.config.instruments import InstrumentConfig

_IDENTITY = "a stand-in: its own driver is not simulated"


def with_stand_ins(bench: Bench) -> Bench:
    instruments = {
        name: given if given.is_manual or _is_emulated(given) else _stand_in(given, bench)
        for name, given in bench.instruments.items()
    }
    return replace(bench, instruments=instruments)


def _is_emulated(given: InstrumentConfig) -> bool:
    emulator = emulator_of(given.driver)
    return emulator is not None and emulator.can_stand_for(given.settings)


def _stand_in(given: InstrumentConfig, bench: Bench) -> InstrumentConfig:
    wanted = [c.input for c in bench.channels.values() if c.instrument == given.name and c.input]
    inputs = {i.name: Query(f"READ{n}?") for n, i in enumerate(wanted)}
    plain = replace(given, address=f"stand-in for {given.name}", line=Line())
    if issubclass(given.driver, HeaterSupply):
        supply = SupplyDeclaration(
            identity=_IDENTITY,
            inputs=inputs,
            full_scale=getattr(given.settings, "full_scale", 60.0),
            set_volts=SetCommand("V {}"),
            switch_on="ON",
            switch_off="OFF",
            is_on=Flag("ON?"),
        )
        return replace(plain, driver=GenericScpiSupply, settings=supply)
    if given.driver.kind == "angle":
        return replace(plain, driver=Zaber, settings=ZaberSettings(microstep=1e-6))
    if given.driver.kind:
        return replace(plain, driver=Lauda, settings=None)
    return replace(
        plain, driver=GenericScpi, settings=MeterDeclaration(identity=_IDENTITY, inputs=inputs)
    )

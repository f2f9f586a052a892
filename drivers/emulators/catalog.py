"""Which emulator stands in for each driver."""

from importlib import import_module
from typing import Any

from drivers.base import Driver
from drivers.emulators.base import Emulator

# By name, since nidaqmx takes a while to import and most benches have no need of it.
_EMULATORS = {
    "Keysight34970A": "scanners.Keysight34970AEmulator",
    "Keithley2700": "scanners.Keithley2700Emulator",
    "KeithleyDAQ6510": "scanners.KeithleyDAQ6510Emulator",
    "NiThermocouple": "daqmx.DaqmxEmulator",
    "Adam4018": "adam_4018.Adam4018Emulator",
    "PicoTC08": "library.PicoEmulator",
    "LabJackT7": "library.LabJackEmulator",
    "YokogawaWT310": "yokogawa_wt310.YokogawaWT310Emulator",
    "GwInstekGPM8213": "yokogawa_wt310.GwInstekGPM8213Emulator",
    "EastronSDM120": "modbus.EastronSDM120Emulator",
    "Pzem004T": "modbus.Pzem004TEmulator",
    "GrblVariac": "grbl.GrblEmulator",
    "NiVariac": "daqmx.DaqmxEmulator",
    "Chroma61600": "supplies.Chroma61600Emulator",
    "RigolDP832": "supplies.RigolDP832Emulator",
    "KeysightE36312A": "supplies.KeysightE36312AEmulator",
    "KeysightN6700": "supplies.KeysightN6700Emulator",
    "Zaber": "zaber.ZaberEmulator",
    "NewportESP301": "newport.NewportESP301Emulator",
    "NewportSMC100": "newport.NewportSMC100Emulator",
    "GrblStage": "grbl.GrblStageEmulator",
    "Julabo": "coolant.JulaboEmulator",
    "Lauda": "coolant.LaudaEmulator",
    "Alicat": "coolant.AlicatEmulator",
    "MettlerSics": "coolant.MettlerSicsEmulator",
    "GenericScpi": "declared.MeterEmulator",
    "GenericScpiSupply": "declared.SupplyEmulator",
    "GenericScpiBath": "declared.BathEmulator",
    "GenericScpiStage": "declared.StageEmulator",
    "GenericStream": "declared.StreamEmulator",
    "Huber": "declared.HuberEmulator",
    "Korad": "declared.KoradEmulator",
    "AimTti": "declared.AimTtiEmulator",
    **dict.fromkeys(("TdkGenesys", "SiglentSPD3303"), "declared.ShippedSupplyEmulator"),
    "GenericModbus": "modbus.GenericModbusEmulator",
    "GenericModbusSupply": "modbus.GenericModbusEmulator",
}


def emulator_of(driver: type[Driver[Any]]) -> type[Emulator] | None:
    """A driver's emulator; None for a user's own driver."""
    if not driver.__module__.startswith("drivers.") or driver.__name__ not in _EMULATORS:
        return None
    module, name = _EMULATORS[driver.__name__].split(".")
    found: type[Emulator] = getattr(import_module(f"drivers.emulators.{module}"), name)
    return found

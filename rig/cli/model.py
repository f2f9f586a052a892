"""heatrig model"""

from argparse import Namespace

from analysis.devices.base import Conditions
from analysis.errors import InputError
from analysis.properties.fluids import OutOfRangeError
from rig.cli.output import option
from rig.cli.sheets import deliver
from rig.config.specimen import load_specimen


def main(args: Namespace) -> int:
    device = load_specimen(args.specimen).device()
    conditions = Conditions(
        option(args, "temperature", "temperature"),
        option(args, "tilt", "angle"),
        option(args, "power", "power") if args.power else None,
        option(args, "cold_inlet", "temperature") if args.cold_inlet else None,
        option(args, "air_speed", "speed", positive=True) if args.air_speed else None,
    )
    if not 0 <= (conditions.power or 0) <= 1e9:
        raise InputError("--power: must be from 0 to 1e9 W")
    if (conditions.speed or 0) > 300:
        raise InputError("--air-speed: must be at most 300 m/s")
    try:
        sheet = device.predict(conditions)
    except OutOfRangeError as error:
        raise InputError(f"--temperature: {error}") from None
    sheet.warnings += device.warnings()
    sheet.record["fluid_source"] = device.fluid.source
    sheet.findings.append(f"Properties of {device.fluid.name}: {device.fluid.source}.")
    deliver(sheet, args)
    return 0

"""heatrig model"""

from argparse import Namespace

from analysis import units
from analysis.errors import InputError
from analysis.heat_pipe import HeatPipe
from rig.cli.output import option, print_json, print_table, warn
from rig.config.specimen import load_specimen


def main(args: Namespace) -> int:
    pipe = HeatPipe(load_specimen(args.specimen))
    temperature, tilt = option(args, "temperature", "temperature"), option(args, "tilt", "angle")
    power = option(args, "power", "power") if args.power else 0.0
    if power < 0:
        raise InputError("--power: must be zero or more")
    try:
        parts = pipe.resistances(temperature, temperature, power)
    except InputError as error:
        raise InputError(f"--temperature: {error}") from None
    limits = pipe.limits(temperature, tilt)
    governing = min(limits, key=limits.__getitem__)
    warnings = []
    if power > limits[governing]:
        warnings.append(
            f"{power:g} W is above the {governing} limit of {limits[governing]:.3g} W, "
            "where this resistance no longer holds"
        )
    if args.json:
        print_json(
            {
                "resistance_K_per_W": parts.total,
                "resistances_K_per_W": parts._asdict(),
                "temperature_difference_K": power * parts.total if args.power else None,
                "limits_W": limits,
                "governing_limit": governing,
                "warnings": warnings,
            }
        )
    else:
        conditions = f"{units.show(temperature, 'temperature')} and {units.show(tilt, 'angle')}"
        print(f"{pipe.specimen.name} at {conditions}\n\nResistance, K/W")
        named = {**parts._asdict(), "total": parts.total}
        print_table([(n.replace("_", " "), f"{r:.4f}") for n, r in named.items()], right=[1])
        if args.power:
            print(f"Te - Tc at {power:g} W: {power * parts.total:.3g} K")
        print("\nLimits, W")
        print_table(
            [(n, f"{q:.1f}", "governs" * (n == governing)) for n, q in limits.items()], right=[1]
        )
    warn(warnings)
    return 0

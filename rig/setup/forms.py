"""The page's forms: the schemas of the models that check the files, and a line of help a key."""

import json
from functools import cache

from analysis.channels import ROLE_KINDS
from analysis.sheet import Record
from drivers.catalog import DRIVERS, summary_of
from drivers.roles import HeaterSupply
from rig import schemas

# By the key, after its section's if it has several meanings: a title, the help, and an example.
_HELP = {
    "address": ("", "Where it is plugged in", "COM3, or socket://192.168.1.20:5025"),
    "full_scale": ("Most volts", "That the heater may be given", "30 V"),
    "current_limit": ("Most current", "That the heater may be given", "3 A"),
    "travel": ("", "How far the motor may turn", "320 deg"),
    "microstep": ("", "One step of the stage, from its data sheet", "0.000234375 deg"),
    "baud": ("Baud rate", "Only if its panel is set to other than the usual", "9600"),
    "pause": ("Pause between commands", "If it loses some", "50 ms"),
    "reply_pause": ("Pause before a reply", "If it never answers on USB", "10 ms"),
    "from": ("Read from", "An instrument and its input", "logger.101"),
    "position": ("", "From the evaporator's end", "40 mm"),
    "channels.accuracy": ("", "± limit, from its data sheet", "0.2 K"),
    "value": ("Fixed value", "Which is not measured", "0.15 L/min"),
    "unit": ("", "", "degC"),
    "formula": ("", "Of other channels' names", "volts * amperes"),
    "scale": ("", "Turns a signal into a quantity, such as 1 V, 5 V into 0 L/min, 2 L/min", ""),
    "scale.from": ("The signal's ends", "", "1 V, 5 V"),
    "scale.to": ("What they stand for", "", "0 L/min, 2 L/min"),
    "actuator": ("Set by", "", ""),
    "feedback": ("Measured by", "If that is not the heater's own wattmeter", ""),
    "guarded_by": ("", "For a further heater: the limited temperatures on what it heats", "te_b"),
    "controls.max": ("Most", "That heatrig may set", ""),
    "controls.min": ("Least", "That heatrig may set", ""),
    "above": ("Trip above", "", "100 degC"),
    "below": ("Trip below", "", "1 g/s"),
    "limits.rate": ("Trip on a faster change than", "", "30 K/min"),
    "limits.for": ("Only once it has lasted", "", "10 s"),
    "bench.name": ("Name of the bench", "", ""),
    "bench.zero": ("File of a zero", "As a Zero protocol writes it", "run-001-offsets.yaml"),
    "bench.calibration": ("File of a calibration", "", "run-001-calibration.yaml"),
    "sample_interval": ("Time between readings", "In a run; usually 2 s", "2 s"),
    "specimen.name": ("Name of the pipe", "", "Pipe A"),
    "fluid": ("Working fluid", "", "water"),
    "charge": ("", "How much fluid it holds", "1.5 g"),
    "container": ("Tube", "", ""),
    "material": ("", "", "copper"),
    "outer_diameter": ("", "", "8 mm"),
    "wall": ("Wall thickness", "", "0.3 mm"),
    "lengths.evaporator": ("", "The heated part", "80 mm"),
    "lengths.adiabatic": ("", "The insulated part between", "80 mm"),
    "lengths.condenser": ("", "The cooled part", "90 mm"),
    "wick": ("", "The porous lining that carries the liquid back", ""),
    "mesh": ("", "Wires in a length of the screen", "150 /in"),
    "wire_diameter": ("", "", "0.066 mm"),
    "layers": ("", "", "3"),
    "porosity": ("", "The share of its volume that is pores", "0.5"),
    "particle_diameter": ("", "", "150 um"),
    "thickness": ("", "", "0.7 mm"),
    "protocol.name": ("Name of the protocol", "", ""),
    "protocol.power": ("Most power", "That any heater is given", "15 W"),
    "order": ("", "Of the points", ""),
    "recheck": ("Repeat the first point", "At the end, to show a drift", ""),
    "cycles": ("", "How often there and back", "2"),
    "repeat": ("Times to repeat", "", "2"),
    "search.from": ("Search from", "A power that the pipe carries", "5 W"),
    "search.to": ("Search up to", "", "90 W"),
    "search.resolution": ("Find it to within", "", "2 W"),
    "operator": ("What to ask of you", "", "Check the insulation"),
    "keep_power": ("Keep heating meanwhile", "", ""),
    "reference": ("Reference thermometer", "It needs an accuracy", ""),
    "sensors": ("Sensors to calibrate", "All the others, if empty", "te1, te2"),
    "valid_for": ("", "", "365 days"),
    "average": ("Averaging time", "Of each point, at least; usually 2 min", "2 min"),
    "steady": ("Steady state", "", ""),
    "steady.tolerance": ("", "How close to its final value a point must be", "0.2 K"),
    "boost": ("", "Saves time on a heavy heater block, by extra power early in each point", ""),
    "boost.max": ("Most power of a boost", "", "100 W"),
    "accept": ("Pass or fail", "With a criterion, the run gets a verdict and a certificate", ""),
    "accept.of": ("Result", "", ""),
    "accept.min": ("At least", "", ""),
    "accept.max": ("At most", "", "12 K"),
    "dry_out": ("Watching for dry-out", "", ""),
}
_KINDS = {
    "heat_pipe": "Heat pipe, with a wick",
    "oscillating": "Oscillating pipe",
    "coil_loop": "Coil-loop exchanger",
    "geometry": "Only its size",
}
_RESULTS = {
    "wall_difference": "Te − Tc",
    "resistance": "Thermal resistance",
    "heat": "Heat carried",
    "efficiency": "Efficiency",
    "evaporator": "Evaporator's temperature",
    "transport_limit": "Transport limit",
}
_ROLES = {
    "evaporator": ("te", "the pipe's heated end"),
    "adiabatic": ("ta", "its insulated middle"),
    "condenser": ("tc", "its cooled end"),
    "heater": ("heater", "the heater itself"),
    "coolant_in": ("water_in", "coolant going in"),
    "coolant_out": ("water_out", "coolant coming out"),
    "ambient": ("room", "the room"),
    "coolant_flow": ("flow", "the coolant's flow"),
    "heater_power": ("watts", "the heater's power"),
    "tilt": ("slope", "the pipe's angle"),
}


@cache
def record() -> Record:
    texts = schemas.texts()
    return {
        "schemas": {n: json.loads(texts[f"{n}.json"]) for n in ("bench", "specimen", "protocol")},
        "help": _HELP,
        "kinds": _KINDS,
        "results": _RESULTS,
        "roles": {
            role: dict(zip(("name", "about"), _ROLES.get(role, (role, "")), strict=True))
            | {"kinds": ROLE_KINDS[role]}
            for role in dict.fromkeys([*_ROLES, *ROLE_KINDS])
        },
        "drivers": {
            name: {
                "about": summary_of(driver).partition(". ")[0],
                "sets": "power" if issubclass(driver, HeaterSupply) else driver.kind,
            }
            for name, driver in DRIVERS.items()
        },
    }

"""The page's forms: the schemas of the models that check the files, and a line of help a key."""

import json
from functools import cache

from analysis.channels import ROLE_KINDS
from analysis.sheet import Record
from drivers.catalog import DRIVERS, summary_of
from drivers.roles import HeaterSupply
from rig import schemas

# By the key, after its section's if it has several meanings. Each is the help, and an example.
_HELP = {
    "address": ("Where it is plugged in", "COM3, or TCPIP::192.168.1.20::5025::SOCKET"),
    "full_scale": ("The most volts that the heater may be given", "30 V"),
    "current_limit": ("The most current that the heater may be given", "3 A"),
    "travel": ("How far the motor may turn", "320 deg"),
    "microstep": ("One step of the stage, from its data sheet", "0.000234375 deg"),
    "baud": ("Only if its panel is set to other than the usual", "9600"),
    "position": ("From the evaporator's end", "40 mm"),
    "channels.accuracy": ("± limit, from its data sheet", "0.2 K"),
    "value": ("A fixed value, which is not measured", "0.15 L/min"),
    "unit": ("", "degC"),
    "formula": ("Of other channels' names", "p1 + p2"),
    "scale": ("Turns a signal into a quantity, such as 1 V, 5 V into 0 L/min, 2 L/min", ""),
    "actuator": ("The instrument that sets it", ""),
    "feedback": ("The channel that measures it, if that is not the heater_power one", ""),
    "guarded_by": ("For a further heater: the limited temperatures on what it heats", "te_b"),
    "controls.max": ("The most that heatrig may set", ""),
    "controls.min": ("The least that heatrig may set", ""),
    "limits.role": ("Watch every channel with this role", ""),
    "limits.channel": ("Or watch this one channel", ""),
    "above": ("Trip above this", "100 degC"),
    "below": ("Trip below this", "1 g/s"),
    "limits.rate": ("Trip on a faster change", "30 K/min"),
    "limits.for": ("Only once it has lasted so long", "10 s"),
    "fluid": ("The working fluid", "water"),
    "charge": ("How much of it", "1.5 g"),
    "material": ("", "copper"),
    "outer_diameter": ("", "8 mm"),
    "wall": ("Its thickness", "0.3 mm"),
    "lengths.evaporator": ("The heated part", "80 mm"),
    "lengths.adiabatic": ("The insulated part between", "80 mm"),
    "lengths.condenser": ("The cooled part", "90 mm"),
    "wick": ("The porous lining that carries the liquid back", ""),
    "mesh": ("Wires in a length of the screen", "150 /in"),
    "wire_diameter": ("", "0.066 mm"),
    "layers": ("", "3"),
    "porosity": ("The share of its volume that is pores", "0.5"),
    "particle_diameter": ("", "150 um"),
    "thickness": ("", "0.7 mm"),
    "average": ("The shortest time over which a point is averaged; usually 2 min", "2 min"),
    "steady.tolerance": ("How close to its final value a point must be; usually 0.2 K", "0.2 K"),
    "boost": ("Saves time on a heavy heater block, by extra power early in each point", ""),
    "boost.max": ("The most that the heater may take for a while", "100 W"),
    "sample_interval": ("Between two readings in a run; usually 2 s", "2 s"),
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

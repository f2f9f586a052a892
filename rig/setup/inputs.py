"""What there is to choose from: the PC's ports, and each instrument's inputs."""

import re
from collections.abc import Sequence
from contextlib import suppress

from analysis.errors import InputError
from analysis.sheet import Record
from drivers.errors import InputNameError
from drivers.roles import Input, Meter
from rig.config.instruments import InstrumentConfig

_FAMILIES = ("101-120", "1-8", "0-7", "ai0-ai3", "ain0-ain3")
_NAMED = ("power", "voltage", "current", "flow", "mass", "bath", "process")
_SENSORS = (
    *("K", "T", "J", "E", "N", "R", "S", "B", "pt100", "pt1000"),
    *("dc_volts", "ac_volts", "dc_amps", "ac_amps", "ohms", "ohms_4wire", "millivolts"),
)
_MOST_INPUTS = 200
SIMULATED: list[tuple[str, Record]] = [
    ("thermocouple logger", {"driver": "keysight_34970a"}),
    ("DC supply", {"driver": "rigol_dp832", "full_scale": "30 V", "current_limit": "3 A"}),
    ("wattmeter", {"driver": "yokogawa_wt310"}),
    ("motorised variac", {"driver": "grbl_variac", "full_scale": "60 V", "travel": "320 deg"}),
    ("tilt stage", {"driver": "newport_smc100"}),
]


def ports(is_simulated: bool) -> list[Record]:
    """The ports, from the system's own list, so that none is opened."""
    if is_simulated:
        return [
            {"address": f"SIMULATED{number}", "adapter": f"Simulated {what}", "entry": entry}
            for number, (what, entry) in enumerate(SIMULATED, start=1)
        ]
    from serial.tools.list_ports import comports

    return [
        {
            "address": port.device,
            "adapter": ", ".join(
                part
                for part in dict.fromkeys((port.description, port.manufacturer, port.serial_number))
                if part and part not in ("n/a", port.name)
            ),
        }
        for port in sorted(comports())
    ]


def kind_of(instrument: InstrumentConfig, name: str, sensor: str | None) -> str | None:
    """What an input measures; None if the instrument has no such input."""
    if issubclass(instrument.driver, Meter):
        wanted = Input(name, "ohms_4wire" if sensor in ("pt100", "pt1000") else sensor)
        with suppress(InputNameError):
            return instrument.driver.kind_of(wanted, instrument.settings)
    return None


def sensors_of(instrument: InstrumentConfig, name: str) -> list[str]:
    return [sensor for sensor in _SENSORS if kind_of(instrument, name, sensor)]


def usual_inputs(instrument: InstrumentConfig, printed: Sequence[str] = ()) -> str:
    """Found by asking its driver, which talks to nothing for this; or what a board has printed."""

    def has(name: str) -> bool:
        return bool(kind_of(instrument, name, None) or sensors_of(instrument, name))

    settings = getattr(instrument.settings, "declaration", instrument.settings)
    declared = getattr(settings, "inputs", None) or getattr(settings, "columns", None) or ()
    if own := [name for name in map(str.lower, declared) if has(name)]:
        return ", ".join(own)
    if has("any_name_at_all"):  # a board whose line may hold anything
        return ", ".join(printed)
    family = next((each for each in _FAMILIES if all(map(has, listed(each)))), "")
    return family or ", ".join(filter(has, _NAMED))


def listed(text: str) -> list[str]:
    """`101-103, power` is four inputs."""
    names: list[str] = []
    for part in re.split(r"[,;]", re.sub(r"\s*[-–:]\s*", "-", text.lower())):
        if span := re.fullmatch(r"([a-z]*)(\d{1,4})-(?:\1)?(\d{1,4})", part.strip()):
            names += [f"{span[1]}{n}" for n in range(int(span[2]), int(span[3]) + 1)]
        else:
            names += part.split()
        if len(names) > _MOST_INPUTS:
            raise InputError(f"these are more than {_MOST_INPUTS} inputs; list fewer")
    return list(dict.fromkeys(names))

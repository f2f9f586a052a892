"""Thermal conductivity of container and wick materials."""

from analysis import units
from analysis.errors import InputError, normalise, suggest

# W/(m·K), from Tanthapanichakoon (1983).
CONDUCTIVITY = {
    "aluminium": 205.0,
    "brass": 113.0,
    "copper": 394.0,
    "glass": 0.75,
    "nickel": 88.0,
    "mild_steel": 45.0,
    "stainless": 17.3,
    "ptfe": 0.17,
    "titanium": 21.9,  # Incropera and DeWitt, at 300 K
}
MELTING_POINT = {
    "aluminium": 933.0,
    "brass": 1170.0,
    "copper": 1358.0,
    "nickel": 1728.0,
    "mild_steel": 1700.0,
    "stainless": 1670.0,
    "ptfe": 600.0,
    "titanium": 1941.0,
}
_ALSO_KNOWN_AS = {"aluminum": "aluminium", "teflon": "ptfe"} | dict.fromkeys(
    ("stainless_steel", "stainless_304", "stainless_steel_304", "ss304"), "stainless"
)


def usual_name(material: str) -> str:
    return _ALSO_KNOWN_AS.get(normalise(material), normalise(material))


def conductivity(material: str) -> float:
    """The conductivity of a named material, or as stated for any other.

    >>> conductivity("Stainless steel"), conductivity("21.9 W/m/K")
    (17.3, 21.9)
    """
    name = usual_name(material)
    if name in CONDUCTIVITY:
        return CONDUCTIVITY[name]
    if material[:1].isdigit() and (stated := units.parse(material, "conductivity")) > 0:
        return stated
    raise InputError(
        f'"{material}" is not a known material; {suggest(material, CONDUCTIVITY)} '
        '(or give its conductivity, like "21.9 W/m/K")'
    )

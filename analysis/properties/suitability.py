"""Which fluid suits which temperature and container, after Chi (1976) and Dunn and Reay."""

from collections.abc import Iterator

from analysis.properties import materials
from analysis.properties.fluids import Fluid
from analysis.units import ZERO_CELSIUS

_USEFUL_CELSIUS = {
    "helium": (-271, -269),
    "nitrogen": (-203, -160),
    "ammonia": (-60, 100),
    "r11": (-40, 120),
    "acetone": (0, 120),
    "methanol": (10, 130),
    "ethanol": (0, 130),
    "heptane": (0, 150),
    "water": (30, 200),
    "mercury": (250, 650),
    "caesium": (450, 900),
    "potassium": (500, 1000),
    "sodium": (600, 1200),
    "lithium": (1000, 1800),
}
_COMPATIBLE = {
    "nitrogen": "aluminium copper mild_steel nickel stainless",
    "methane": "aluminium copper stainless",
    "ammonia": "aluminium mild_steel nickel stainless",
    "methanol": "copper mild_steel nickel stainless",
    "water": "copper nickel titanium stainless",
    "potassium": "nickel",
}
_INCOMPATIBLE = {("methanol", "aluminium"), ("water", "aluminium"), ("potassium", "titanium")}
_SCATTERED = ("flutec_pp2", "flutec_pp9", "mercury", "caesium")


def compatibility(fluid: str, material: str) -> str:
    """
    >>> compatibility("water", "Aluminum"), compatibility("water", "copper")
    ('incompatible', 'compatible')
    """
    pair = (fluid.lower(), materials.usual_name(material))
    if pair in _INCOMPATIBLE:
        return "incompatible"
    return "compatible" if pair[1] in _COMPATIBLE.get(pair[0], "").split() else "unknown"


def of_materials(fluid: Fluid, *used: str) -> Iterator[str]:
    if fluid.source.startswith("ESTIMATED"):
        yield f"the properties of {fluid.name} are an estimate, from those of its components"
    if fluid.name in _SCATTERED:
        yield f"the printed vapour pressure and density of {fluid.name} disagree by 20 % or more"
    for material in dict.fromkeys(map(materials.usual_name, used)):
        if compatibility(fluid.name, material) == "incompatible":
            yield f"{fluid.name} is incompatible with {material}: expect gas or corrosion"
        elif (fluid.name, material) == ("water", "stainless"):
            yield "water may give off hydrogen on stainless steel"


def of_temperature(fluid: Fluid, temperature: float) -> Iterator[str]:
    if known := _USEFUL_CELSIUS.get(fluid.name):
        low, high = known
        if not low - 1e-6 <= temperature - ZERO_CELSIUS <= high + 1e-6:
            yield f"{fluid.name} is outside its useful range, {low} to {high} °C"

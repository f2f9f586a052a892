"""The shipped tables, by file name, and what each is made from."""

FROM_COOLPROP = {
    "acetone": "Acetone",
    "ammonia": "Ammonia",
    "ethanol": "Ethanol",
    "helium": "Helium",
    "heptane": "n-Heptane",
    "methanol": "Methanol",
    "nitrogen": "Nitrogen",
    "pentane": "n-Pentane",
    "r11": "R11",
    "r22": "R22",
    "r113": "R113",
    "r123": "R123",
    "r134a": "R134a",
    "r404a": "R404A",
    "water": "Water",
}
PRINTED = (
    *("flutec_pp2", "flutec_pp9", "thermex"),
    *("mercury", "caesium", "potassium", "sodium", "lithium"),
)
GLYCOLS = {
    f"{name}_glycol_{percent}": f"INCOMP::{code}[{percent / 100}]"
    for name, code in (("ethylene", "MEG"), ("propylene", "MPG"))
    for percent in (20, 30, 40, 50)
}
WORKING_FLUIDS = (*FROM_COOLPROP, "r401a", *PRINTED)
ALSO_KNOWN_AS = {"hp62": "r404a", "mp39": "r401a", "cesium": "caesium"}

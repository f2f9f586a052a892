"""Says what each column of a table of points holds, for a reader who does not have heatrig."""

import re
from collections.abc import Iterable, Iterator, Sequence

from analysis.columns import Column

_MEANINGS = {
    "point": "The point's number in its file",
    "status": "steady, unsettled, dry_out, tripped, skipped or excluded",
    "tilt_deg": "Tilt, positive with the condenser above the evaporator",
    "power_W": "Heater power P",
    "heat_W": "Heat carried, Q",
    "efficiency": "Q/P",
    "evaporator_degC": "Mean temperature of the evaporator's wall, Te",
    "adiabatic_degC": "Mean temperature of the adiabatic wall, Ta",
    "condenser_degC": "Mean temperature of the condenser's wall, Tc",
    "resistance_K_per_W": "Thermal resistance, (Te - Tc)/Q",
    "resistance_least_K_per_W": "The least R with any one wall sensor left out",
    "resistance_greatest_K_per_W": "The greatest R with any one wall sensor left out",
    "wall_difference_K": "Te - Tc",
    "U_W_per_m2K": "1/(R × the pipe's outer cross-section)",
    "wick_factor": "The factor with which the model meets this point",
    "reason": "Why the point ended",
    "file": "The file that it is from",
    "simulated": "True if it was not measured, but simulated",
    "fill": "The amount of fluid, as it was typed",
    "started": "When its run began",
    "window_start_s": "The start of the stretch that was averaged, from the start of the run",
    "window_end_s": "The end of that stretch",
}
_PREFIXES = {
    "set_": "The setpoint of {}",
    "mean_": "The mean of the channel {}",
    "sd_": "The standard deviation of the channel {}",
    "model_": "The model's {}, before any fit",
    "fitted_": "The fitted model's {}",
    "left_out_": "The {} of the model that was fitted to the other points",
}
_UNIT = re.compile(r"_((?:degC|deg|percent|mL|mm|m2|kg|kPa|Hz|[WKVAsgmL])(?:_per_\w+)?)$")


def dictionary_of(keys: Sequence[str], columns: Iterable[Column]) -> Iterator[list[str]]:
    declared = {column.key: column for column in columns}
    yield ["column", "unit", "meaning"]
    for key in keys:
        own = key.removesuffix("_u95")
        found, name = _UNIT.search(own), _UNIT.sub("", own)
        unit = found[1].replace("_per_", "/").replace("percent", "%") if found else ""
        prefix = next((each for each in _PREFIXES if name.startswith(each)), "")
        meaning = _PREFIXES.get(prefix, "{}").format(name.removeprefix(prefix).replace("_", " "))
        if column := declared.get(own):
            unit, meaning = column.unit, column.name.replace("_", " ")
        meaning = _MEANINGS.get(own, meaning)
        yield [
            key,
            unit,
            meaning if own == key else f"Half the width of the 95 % interval of {own}",
        ]

"""Sets the heat that a bench lost beside what its insulation should lose."""

from collections.abc import Sequence

from analysis.devices.insulation import Insulation
from analysis.results.fit import fit_wick_factor
from analysis.results.point import PointResult
from analysis.sheet import Curve, Plot, Sheet, Subplot


def assess(insulation: Insulation, steady: Sequence[PointResult]) -> Sheet:
    sheet = Sheet(record={"predicted_W_per_K": insulation.conductance})
    points = [point for point in steady if "loss_conductance" in point.estimates]
    # The same weighted mean as the wick factor's: shared errors do not average out.
    fit = (
        fit_wick_factor([p.estimates["loss_conductance"] for p in points]).wick_factor
        if points
        else None
    )
    sheet.record |= {"fitted_W_per_K": fit and fit.value, "fitted_W_per_K_u95": fit and fit.u95}
    said = [f"its walls predict {insulation.conductance:.3g} W/K"] if insulation.conductance else []
    if fit:
        spread = f" ± {fit.u95:.2g}" if fit.u95 else ""
        said.append(
            f"{'P' if insulation.calibration else 'P - Q'} gives {fit.value:.3g}{spread} W/K"
        )
        rises = [point.value("evaporator") - point.value("ambient") for point in points]
        losses = [point.estimates["loss"] for point in points]
        curves = [
            Curve(
                "measured",
                rises,
                [x.value for x in losses],
                "points",
                [x.u95 or 0.0 for x in losses],
            )
        ]
        for label, slope in (("fitted", fit.value), ("predicted", insulation.conductance)):
            curves += [Curve(label, [0, max(rises)], [0, slope * max(rises)])] if slope else []
        panel = Subplot("Te above the room (K)", "Loss (W)", curves)
        sheet.plots.append(Plot("loss", "The heat lost through the insulation.", [panel]))
    if said:
        sheet.findings.append(f"Loss through the insulation: {'; '.join(said)}.")
    return sheet

"""What a calibration has found: as a sheet to show, and as the file that a bench takes."""

import datetime
import json
from dataclasses import dataclass, field

from analysis.channels import Accuracy
from analysis.errors import counted
from analysis.results.comparison_fit import CalibrationKeys, SensorFit
from analysis.sheet import Curve, Plot, Record, Sheet, Subplot
from analysis.units import ZERO_CELSIUS

_IN_A_PLOT = 8  # sensors, which is as many as there are colours
_WORST_RESIDUAL = 0.5  # K; an uncalibrated thermocouple is often as good
_HEAD = "# Name this file in a bench file as `calibration: FILE`, or give it to `--calibration`.\n"


@dataclass
class BathCalibration:
    keys: CalibrationKeys
    reference: str
    reference_accuracy: Accuracy
    date: datetime.date
    is_simulated: bool
    fits: dict[str, SensorFit] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)
    """Why each of the other sensors has no fit."""
    left_out: int = 0
    """How many points were not steady, or were dropped."""

    @property
    def due(self) -> datetime.date | None:
        seconds = self.keys.valid_for
        return self.date + datetime.timedelta(seconds=seconds) if seconds else None

    @property
    def warnings(self) -> list[str]:
        found = [f"{name} is not calibrated: {cause}" for name, cause in self.refused.items()]
        if self.left_out:
            found.append(
                f"no use is made of {counted(self.left_out, 'point')}, unsettled or dropped"
            )
        for name, fit in self.fits.items():
            off, at = max(zip(map(abs, fit.residuals), fit.reference, strict=True))
            if off > _WORST_RESIDUAL:
                found.append(
                    f"{name} is {off:.2g} K from its fit at {at:.1f} °C, so this may be worse than "
                    "no calibration; check that point, or choose another `fit`"
                )
        if unchecked := [name for name, fit in self.fits.items() if fit.accuracy is None]:
            found.append(
                f"no temperature is left over to check the fit of {', '.join(unchecked)}, so the "
                "stated accuracy stays; take one more"
            )
        return found

    def _record(self, fit: SensorFit) -> Record:
        ends = [min(fit.reference), max(fit.reference)]
        shared = max(self.reference_accuracy.limit(t + ZERO_CELSIUS, "temperature") for t in ends)
        return {
            "polynomial": fit.polynomial,
            "residual_K": fit.worst_residual,
            "accuracy_K": fit.accuracy and round(fit.accuracy + shared, 9),
            "own_accuracy_K": fit.accuracy,
            "range_degC": ends,
            "reference_degC": fit.reference,
            "residuals_K": fit.residuals,
            "date": str(self.date),
            "due": self.due and str(self.due),
        }

    def sheet(self) -> Sheet:
        records = {name: self._record(fit) for name, fit in self.fits.items()}
        heads = [
            "Sensor",
            "Polynomial in °C, offset first",
            "Worst error, K",
            "Worst residual, K",
            "Accuracy, K",
        ]
        rows = [
            [
                name,
                ", ".join(f"{coefficient:.6g}" for coefficient in fit.polynomial),
                f"{max(fit.errors, key=abs):+.3f}",
                f"{fit.worst_residual:.3f}",
                f"±{records[name]['accuracy_K']:.3g}" if fit.accuracy else "–",
            ]
            for name, fit in self.fits.items()
        ]
        shared = self.reference_accuracy.describe("temperature")
        told = [
            f"{counted(len(self.fits), 'sensor')} fitted to {self.reference}, on {self.date}"
            + (f"; due again on {self.due}." if self.due else "."),
            f"Each accuracy holds the reference's {shared}, which cancels in a difference.",
            "It does not hold the bath's unevenness, nor any later drift of the sensor.",
        ]
        title = f"{'SIMULATED calibration' if self.is_simulated else 'Calibration'}"
        tables = [[heads, *rows]] if rows else []
        return Sheet(title, {"calibration": records}, tables, told, self._plots(), self.warnings)

    def _plots(self) -> list[Plot]:
        fits, plots = list(self.fits.items()), []
        for some in (fits[i : i + _IN_A_PLOT] for i in range(0, len(fits), _IN_A_PLOT)):
            panels = [
                Subplot(
                    "Reference (°C)",
                    f"{title} (K)",
                    [Curve(name, f.reference, getattr(f, key), "joined") for name, f in some],
                )
                for title, key in (("Error as read", "errors"), ("Residual", "residuals"))
            ]
            caption = "Each sensor less the reference, before and after its correction."
            plots.append(Plot("residuals", caption, panels))
        return plots

    def as_file(self) -> str:
        return _HEAD + "".join(
            f"{_quoted(name)}:\n"
            + "".join(f"  {k}: {v}\n" for k, v in self._entry(fit).items() if v)
            for name, fit in self.fits.items()
        )

    def _entry(self, fit: SensorFit) -> dict[str, object]:
        accuracy = self.reference_accuracy.describe("temperature").strip("±()")
        return {
            "polynomial": f"[{', '.join(f'{c:.10g}' for c in fit.polynomial)}]",
            "unit": "degC",
            "range": f"[{min(fit.reference):.2f} degC, {max(fit.reference):.2f} degC]",
            "residuals": f"[{', '.join(f'{r:+.4f} K' for r in fit.residuals)}]",
            "accuracy": fit.accuracy and f"{fit.accuracy:g} K",
            "reference": f"{{name: {_quoted(self.reference)}, accuracy: {accuracy}}}",
            "date": self.date,
            "due": self.due,
            "certificate": self.keys.certificate and _quoted(self.keys.certificate),
            "simulated": self.is_simulated and "true",
        }


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)

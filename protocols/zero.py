"""The zero protocol: one long look at the unheated bench, from which sensors' offsets are taken."""

from typing import Annotated, Any

from analysis.errors import FieldError, fold
from analysis.schema import Duration, Section, one_of
from analysis.steady import SteadySettings
from protocols.controls import ControlRange, Controls
from protocols.sweep import Sweep, SweepFile


class ZeroFile(Section):
    name: str = "Zero"
    type: Annotated[str, one_of(["zero"], "protocol type")] = "zero"
    hold: dict[str, Any] = {}
    steady: SteadySettings = SteadySettings.model_construct(tolerance=0.03)
    average: Duration = 600.0


def zero_sweep(settings: ZeroFile, controls: Controls) -> Sweep:
    for name in settings.hold:
        if fold(name) == "power":
            raise FieldError("a zero is taken unheated; remove this", "hold", name)
    shared = {key: getattr(settings, key) for key in ("name", "hold", "steady", "average")}
    file = SweepFile.model_construct(sweep={"power": "0 W"}, **shared)
    return Sweep.for_bench(file, {**controls, "power": ControlRange("power", 0.0, 1.0)})

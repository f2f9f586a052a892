"""The calibration: steps a bath that holds the thermometers, and waits for each to settle."""

from typing import Any

from pydantic import field_validator

from analysis.errors import FieldError, at_key
from analysis.results.comparison_fit import COMPARED, CalibrationKeys, with_tolerance
from analysis.schema import Duration
from analysis.signals.steady import SteadySettings
from protocols.common import BenchCapabilities, ProtocolFile, together, unheated
from protocols.plan import Measure, Plan, Planner, Setpoints

# Its fit would spoil later runs, unmarked.
_REFUSAL = "a calibration cannot be accepted by hand; raise its tolerance instead"


class CalibrateFile(ProtocolFile, CalibrationKeys):
    sweep: dict[str, Any]
    steady: SteadySettings = with_tolerance(SteadySettings())
    average: Duration = 240.0

    @field_validator("steady")
    @classmethod
    def _keeps_its_tolerance(cls, given: SteadySettings) -> SteadySettings:
        return with_tolerance(given)

    def bath(self, capabilities: BenchCapabilities) -> str:
        names = [n for given in self.sweep for n in together(given, capabilities.controls, "sweep")]
        if len(names) != 1 or names[0] not in capabilities.baths:
            way_out = ", ".join(sorted(capabilities.baths)) or "which the bench must have"
            raise FieldError(f"name only the control of the bath, {way_out}", "sweep")
        return names[0]

    def planner(self, capabilities: BenchCapabilities) -> Planner:
        bath, names = self.bath(capabilities), self.compared(list(capabilities.thermometers))
        points = self.combinations("sweep", self.sweep, capabilities.controls)
        for heater in (each.name for each in capabilities.heated_by if each.name in points[0]):
            raise FieldError("a calibration is unheated; remove this", "hold", heater)
        with at_key("sweep"):
            self.need_temperatures([point[bath] for point in points])

        def measure(point: Setpoints) -> Measure:
            setpoints = point | unheated(capabilities.controls)
            return Measure(
                setpoints,
                self,
                {COMPARED: "\n".join(names)},
                refusal_to_accept=_REFUSAL,
                watched=tuple(names),
            )

        def plan() -> Plan:
            for point in points:
                yield measure(point)

        return plan

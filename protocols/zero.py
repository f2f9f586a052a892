"""The zero protocol: one long average of the unheated bench, which gives the sensors' offsets."""

from analysis.errors import FieldError
from analysis.schema import Duration
from analysis.signals.steady import SteadySettings
from protocols.common import BenchCapabilities, ProtocolFile, held, unheated
from protocols.plan import Measure, Plan, Planner

# Its offsets would spoil later runs, unmarked.
_REFUSAL = "a zero cannot be accepted by hand; raise its tolerance instead"


class ZeroFile(ProtocolFile):
    steady: SteadySettings = SteadySettings.model_construct(tolerance=0.03)
    average: Duration = 600.0

    def planner(self, capabilities: BenchCapabilities) -> Planner:
        setpoints = held(self.hold, capabilities.controls, "hold")
        if "power" in setpoints:
            raise FieldError("a zero is taken unheated; remove this", "hold", "power")

        def plan() -> Plan:
            yield Measure(
                setpoints | unheated(capabilities.controls),
                self,
                {"zero": 1},
                refusal_to_accept=_REFUSAL,
            )

        return plan

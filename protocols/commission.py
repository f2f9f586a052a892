"""The commissioning: tilts the stage a little, and pulses each heater in turn at a low power."""

import math
from dataclasses import dataclass

from analysis.errors import FieldError, Message
from analysis.results.wiring import ENDS, PulsedHeater
from analysis.schema import Duration, Power
from protocols.common import BenchCapabilities, ProtocolFile, held
from protocols.plan import Ask, Hold, Measure, Plan, Planner, Setpoints

_TILT = math.radians(10)  # plain to see, and harmless the wrong way round
_MOST_SHARE = 0.5  # of a heater's `max`, however high the protocol's power is
_USUAL_SHARE = 0.15  # of it, if the protocol gives none
_VOLTS = 0.3  # of a voltage's `max`, which is a tenth of its power
# These keep it to about twenty minutes, on a bench with one heater.
_LONGEST_PULSE = 600.0  # s
_SHORTEST_PULSE = 240.0  # s before its average, so that the coolant has had the time to answer
_OTHER_PULSE = 180.0  # s, for a heater whose sensors need only answer
_LEAST_REST, _COOLING, _LOOK = 150.0, 180.0, 6.0  # s
_QUESTION = (
    "The stage has tilted by {:.0f} deg. Which end of the pipe rose? Type condenser, evaporator or "
    "neither; or press Enter if you did not see."
)


class Rest(Hold):
    """Unheated, for at least its time, and then until the temperatures have all but stopped."""


@dataclass(frozen=True)
class Pulse(Hold):
    """A heater that holds a temperature gets its setpoint only when the pulse begins."""

    heater: str


class CommissionFile(ProtocolFile):
    power: Power | None = None
    average: Duration = 60.0

    def planner(self, capabilities: BenchCapabilities) -> Planner:
        controls, heaters = capabilities.controls, capabilities.heated_by
        fixed = held(self.hold, controls, "hold")
        for name in fixed.keys() & {*(each.name for each in heaters), *capabilities.thermostats}:
            raise FieldError("is pulsed, and not held; give the most as `power`", "hold", name)
        if not heaters:
            raise FieldError(
                Message("this bench has no heater to pulse; use `heatrig check`", "wrong_type"),
                "type",
            )
        usual = {"timeout": _LONGEST_PULSE, "minimum": _SHORTEST_PULSE}
        steady = self.steady if self.steady.has_timeout else self.steady.model_copy(update=usual)
        method = self.model_copy(update={"steady": steady})

        def plan() -> Plan:
            here = dict(fixed)
            if "tilt" in controls and "tilt" not in capabilities.by_hand:
                low, high = controls["tilt"].low, controls["tilt"].high
                start = max(min(0.0, high - _TILT), low)
                end = min(start + _TILT, high)
                yield Hold({"tilt": start}, _LOOK, method)
                yield Hold({"tilt": end}, _LOOK, method)
                yield Ask(_QUESTION.format(math.degrees(end - start)), choices=ENDS)
                here.setdefault("tilt", end)
            for heater in heaters:
                yield Rest(here, _LEAST_REST, method)
                setpoints = here | self._setpoint(heater, capabilities)
                if heater.name == "power":
                    yield Measure(setpoints, method)
                else:
                    is_first = heater is heaters[0] and heater.is_main
                    time = _LONGEST_PULSE if is_first else _OTHER_PULSE
                    yield Pulse(setpoints, time, method, heater.name)
            yield Hold(here, _COOLING, method)

        return plan

    def _setpoint(self, heater: PulsedHeater, capabilities: BenchCapabilities) -> Setpoints:
        control = capabilities.controls[heater.name]
        if control.kind == "power":
            wanted = self.power or _USUAL_SHARE * control.high
            return {heater.name: float(f"{min(wanted, _MOST_SHARE * control.high):.3g}")}
        return {heater.name: _VOLTS * control.high} if control.kind == "voltage" else {}

"""The thermal plant: five heat capacities in a chain, with a wick that can dry out.

room - insulation - heater - evaporator wall - condenser wall - jacket - coolant
"""

from analysis.devices.base import Tube
from analysis.devices.effects import Effects, exposure
from analysis.devices.pipe import Pipe
from analysis.properties.fluids import Fluid
from rig.config.simulation import PlantSettings

STEP = 1.0
_INNER_INSULATION = 0.3  # the share of the insulation's resistance that is inside its mass
_WICK_RESERVE = 60.0  # J that the wick's own liquid can make up before it is dry
_REFRESH_AFTER = 0.2  # K that the pipe may change before its properties are looked up again


class Plant:
    def __init__(self, settings: PlantSettings, pipe: Tube, coolant: Fluid, flow: float):
        self.settings, self.pipe, self._coolant = settings, pipe, coolant
        self.flow = flow
        self.coolant_in = self.coolant_out = self.condenser = settings.coolant_inlet
        self.insulation = self.heater = self.evaporator = self.vapour = settings.coolant_inlet
        self.transport = 0.0
        self.is_dry = self._is_boiling = False
        self._deficit = 0.0
        self._effects = Effects(
            1e-6 * settings.gas, settings.partial_dry_out, settings.excess_liquid
        )
        lengths, self._wall_conductance, self._time = pipe.lengths, pipe.wall_conductance, 0.0
        self._evaporator_share = lengths.evaporator / (lengths.evaporator + lengths.condenser)
        self._refresh(tilt=0.0)

    @property
    def heat(self) -> float:
        """What the coolant takes away."""
        return self.flow * self._cp * (self.coolant_out - self.coolant_in)

    @property
    def coolant_density(self) -> float:
        return self._coolant.nearest(self.coolant_in).rho_l

    def step(self, power: float, tilt: float) -> None:
        """Advances by STEP. Backward Euler is stable for any pipe, and conserves energy."""
        is_stale = (self.pipe.follows_heat or any(self._effects)) and abs(
            self.transport - self._carried
        ) > 0.002 * self._carried
        if is_stale or tilt != self._tilt or abs(self.vapour - self._looked_up_at) > _REFRESH_AFTER:
            self._refresh(tilt)
        self._time += STEP
        s, pipe = self.settings, self._pipe_conductance() * self.pipe.pulse(self._time, tilt)
        outside = 1 / (s.insulation * (1 - _INNER_INSULATION))
        stream = self.flow * self._cp
        # Each node as (capacity, temperature, conductance to the next, heat in, leak to outside).
        nodes = (
            (
                s.insulation_capacity,
                self.insulation,
                1 / (s.insulation * _INNER_INSULATION),
                outside * s.room,
                outside,
            ),
            (s.heater_capacity, self.heater, 1 / s.heater_contact, power, 0.0),
            (s.wall_capacity * self._evaporator_share, self.evaporator, pipe, 0.0, 0.0),
            (
                s.wall_capacity * (1 - self._evaporator_share),
                self.condenser,
                1 / s.jacket_contact,
                0.0,
                0.0,
            ),
            (s.jacket_capacity, self.coolant_out, 0.0, stream * self.coolant_in, stream),
        )
        solved = _solve_chain(nodes)
        self.coolant_out, self.condenser, self.evaporator, self.heater, self.insulation = solved
        self.transport = pipe * (self.evaporator - self.condenser)
        self.vapour = self.condenser + self.transport * self._condenser_resistance

    def _pipe_conductance(self) -> float:
        gap, onset = self.evaporator - self.condenser, self.settings.boiling_starts
        if onset:
            self._is_boiling = self.transport > (onset / 2 if self._is_boiling else onset)
            self._resistance = self._when_boiling * (
                1 if self._is_boiling else self.settings.before_boiling
            )
        demand, when_dry = gap / self._resistance, self.settings.rewet_below * self.limit
        if self.is_dry and demand <= when_dry:
            self.is_dry, self._deficit = False, 0.0
        elif not self.is_dry:
            self._deficit = max(self._deficit + (demand - self.limit) * STEP, 0.0)
            self.is_dry = self._deficit > _WICK_RESERVE
        if self.is_dry and gap > 0:
            return min(when_dry / gap + self._wall_conductance, 1 / self._resistance)
        return 1 / self._resistance

    def _refresh(self, tilt: float) -> None:
        self._tilt, self._looked_up_at = tilt, self.vapour
        condenser, vapour = (
            self.pipe.fluid.nearest(t).temperature for t in (self.condenser, self.vapour)
        )
        self._carried = max(self.transport, 0.0)
        truth = self.pipe.truth(condenser, vapour, self._carried, tilt)
        if any(self._effects) and isinstance(self.pipe, Pipe):
            at = exposure(self.pipe, condenser, self._carried, tilt, self.coolant_in - 1e-3)
            hot, cold = (
                self.pipe.wick_factor * float(now - plain)
                for now, plain in zip(self._effects.of(at), at[:2], strict=True)
            )
            truth = truth._replace(
                resistance=truth.resistance + hot + cold,
                condenser_resistance=truth.condenser_resistance + cold,
            )
        self._resistance = self._when_boiling = truth.resistance
        self._condenser_resistance = truth.condenser_resistance
        self.limit = self.settings.limit_factor * truth.limit
        self._cp = self._coolant.nearest((self.coolant_in + self.coolant_out) / 2).cp_l


def _solve_chain(nodes: tuple[tuple[float, float, float, float, float], ...]) -> list[float]:
    """The tridiagonal system by Thomas's algorithm; temperatures come back last node first."""
    eliminated = []
    behind = offset = weight = 0.0
    for capacity, temperature, ahead, heat, leak in nodes:
        inertia = capacity / STEP
        pivot = inertia + leak + ahead + behind * (1 - weight)
        offset, weight = (inertia * temperature + heat + behind * offset) / pivot, ahead / pivot
        eliminated.append((offset, weight))
        behind = ahead
    solved, temperature = [], 0.0
    for offset, weight in reversed(eliminated):
        temperature = offset + weight * temperature
        solved.append(temperature)
    return solved

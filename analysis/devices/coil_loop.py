"""The coil-loop thermosyphon exchanger: two equal finned coils, in two streams of air."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, NamedTuple, Self

from pydantic import model_validator

from analysis import units
from analysis.channels import STREAM_ROLES
from analysis.columns import Column
from analysis.devices.base import Conditions, Device, Specimen
from analysis.devices.parts import Container, Material
from analysis.devices.thermosyphon import LEAST_FLUX, ThermosyphonOptions
from analysis.errors import FieldError, InputError
from analysis.physics import exchangers, resistance, wickless
from analysis.properties import fluids, materials, suitability
from analysis.schema import POSITIVE, Count, Length, Section, quantity
from analysis.sheet import Curve, Plot, Record, Sheet, Subplot, figure, parity
from analysis.uncertainty import Estimate

_PARTS = ("hot air", "evaporator wall", "boiling", "condensation", "condenser wall", "cold air")
_U = "overall_U_W_per_m2K"


class Coil(Section):
    width: Length
    """Across the tubes."""
    height: Length
    rows: Count
    tubes_per_row: Count
    row_pitch: Length


class Fins(Section):
    material: Material
    count: Annotated[float, quantity("mesh count"), POSITIVE]
    thickness: Length


class CoilLoopSpecimen(Specimen):
    needs = ("latent_heat", "cp_l")
    container: Container
    coil: Coil
    fins: Fins
    loops: Count = 1
    """Separate ones, in counterflow, that share the rows."""
    model: ThermosyphonOptions = ThermosyphonOptions()

    @model_validator(mode="after")
    def _lets_air_through(self) -> Self:
        pitch, diameter = self.coil.width / self.coil.tubes_per_row, self.container.outer_diameter
        along = self.coil.row_pitch
        if min(pitch, math.hypot(pitch / 2, along), 2 * along) <= diameter:
            raise FieldError("the tubes would touch; check their count, pitch and diameter", "coil")
        if self.coil.rows % self.loops:
            raise FieldError("the rows cannot be shared out evenly; check both", "loops")
        if self.fins.count * self.fins.thickness >= 1:
            raise FieldError("the fins would touch; check their count and thickness", "fins")
        return self

    def device(self, factor: float | None = None) -> "CoilLoop":
        return CoilLoop(self, factor)


class Stream(NamedTuple):
    inlet: float
    speed: float
    """The air's speed at the coil's face."""


class CoilLoop(Device):
    roles, can_dry_out = STREAM_ROLES, False
    columns = (
        Column("hot_in", "Hot in", "degC", 1),
        Column("hot_out", "Hot out", "degC", 1),
        Column("cold_in", "Cold in", "degC", 1),
        Column("cold_out", "Cold out", "degC", 1),
        Column("hot_speed", "Hot", "m/s", 2),
        Column("cold_speed", "Cold", "m/s", 2),
        Column("hot_heat", "Q hot", "W", 0),
        Column("cold_heat", "Q cold", "W", 0),
        Column("imbalance", "Imbalance"),
        Column("lmtd", "LMTD", "K", 2),
        Column("overall", "U", "W/m2K", 1, stem="overall_U"),
        Column("model_overall", "Model U", "W/m2K", 1, stem="model_overall_U", is_measured=False),
        Column("effectiveness", "Effectiveness"),
        Column("ntu", "NTU"),
        Column("reynolds_ratio", "Re hot/cold", decimals=2),
    )

    pooled = (
        *(_U, f"{_U}_u95", f"model_{_U}", "effectiveness", "effectiveness_u95", "imbalance"),
        *("cold_in_degC", "reynolds_ratio", "hot_speed_m_per_s", "direction"),
        *("set_fill_percent", "set_hot_speed_m_per_s"),
    )

    def __init__(self, specimen: CoilLoopSpecimen, factor: float | None = None) -> None:
        super().__init__(specimen)
        self.specimen, coil, fins, tube = specimen, specimen.coil, specimen.fins, specimen.container
        self.factor = specimen.model.film_factor if factor is None else factor
        self._air, self.face = fluids.fluid("air"), coil.width * coil.height
        self._tubes, self._pitch = coil.rows * coil.tubes_per_row, coil.width / coil.tubes_per_row
        outer, between_fins = tube.outer_diameter, 1 - fins.count * fins.thickness
        plate = coil.width * coil.rows * coil.row_pitch - self._tubes * math.pi * outer**2 / 4
        self._finned = 2 * plate * fins.count * coil.height
        self._bare = self._tubes * math.pi * outer * coil.height * between_fins
        self.area = self._finned + self._bare
        self._perimeter = self._tubes * math.pi * tube.bore
        diagonal = math.hypot(self._pitch / 2, coil.row_pitch)
        self._open_share = (
            min(self._pitch - outer, 2 * (diagonal - outer)) / self._pitch * between_fins
        )
        k_wall = materials.conductivity(tube.material)
        self._wall = resistance.shell(outer, tube.bore, self._tubes * coil.height, k_wall)

    def warnings(self) -> Iterator[str]:
        return suitability.of_materials(self.fluid, self.specimen.container.material)

    def capacity(self, stream: Stream) -> float:
        """Mass flow × cp, in W/K."""
        air = self._air.at(stream.inlet)
        return air.rho_v * stream.speed * self.face * air.cp_v

    def reynolds(self, stream: Stream) -> float:
        """On the tubes' diameter, in the narrowest gap."""
        air, diameter = self._air.at(stream.inlet), self.specimen.container.outer_diameter
        return air.rho_v * stream.speed / self._open_share * diameter / air.mu_v

    def air_side(self, stream: Stream) -> float:
        """The resistance of the air side, in K/W."""
        air, coil, fins = self._air.at(stream.inlet), self.specimen.coil, self.specimen.fins
        diameter = self.specimen.container.outer_diameter
        reach = (self._pitch - diameter) / 2
        fin = exchangers.fin_coefficient(stream.speed / self._open_share, reach, air)
        k_fin = materials.conductivity(fins.material)
        efficiency = exchangers.fin_efficiency(fin, k_fin, fins.thickness, reach)
        tube = exchangers.bank_coefficient(
            self.reynolds(stream), diameter, coil.rows, coil.row_pitch, self._pitch, air
        )
        return 1 / (efficiency * self._finned * fin + self._bare * tube)

    def inside(self, temperature: float, heat: float) -> tuple[float, float, float, float]:
        """Wall, boiling, condensation and wall, in K/W."""
        state, wetted = self.fluid.at(temperature), self._perimeter * self.specimen.coil.height
        heat, surface = max(heat, LEAST_FLUX * wetted), self.specimen.model.c_sf
        boiling = wickless.pool_coefficient(heat / wetted, state)
        if surface:
            boiling = wickless.boiling_coefficient(
                heat / wetted, surface, self.fluid.is_water, state
            )
        film = wickless.film_coefficient(heat, self._perimeter, state)
        return (
            self._wall,
            self.factor / (boiling * wetted),
            self.factor / (film * wetted),
            self._wall,
        )

    def exchange(self, hot: Stream, cold: Stream) -> tuple[float, tuple[float, ...]]:
        """The heat, iterated since boiling depends on it; and the six resistances."""
        outer = (self.air_side(hot), self.air_side(cold))
        capacities = (self.capacity(hot), self.capacity(cold))
        heat = 0.0
        for _ in range(200):
            parts = (outer[0], *self.inside((hot.inlet + cold.inlet) / 2, heat), outer[1])
            previous = heat
            sides = (1 / sum(parts[:3]), 1 / sum(parts[3:]))
            heat = exchangers.loops_heat(sides, capacities, self.specimen.loops) * (
                hot.inlet - cold.inlet
            )
            if math.isclose(heat, previous, rel_tol=1e-9):
                break
        return heat, parts

    def overall(self, hot: Stream, cold: Stream) -> float:
        """The U that a measurement would give, from the heat and the LMTD of counterflow."""
        heat, gap = self.exchange(hot, cold)[0], hot.inlet - cold.inlet
        ends = (gap - heat / self.capacity(stream) for stream in (hot, cold))
        return heat / (self.area * exchangers.log_mean(*ends))

    def derive(self, results: Mapping[str, float]) -> dict[str, float]:
        if not results.keys() >= set(STREAM_ROLES):
            return {}
        hot, cold = (Stream(results[f"{s}_in"], results[f"{s}_speed"]) for s in ("hot", "cold"))
        if min(hot.speed, cold.speed) <= 0:
            return {}
        given = self.capacity(hot) * (hot.inlet - results["hot_out"])
        taken = self.capacity(cold) * (results["cold_out"] - cold.inlet)
        heat, least = (given + taken) / 2, min(self.capacity(hot), self.capacity(cold))
        found = {"hot_heat": given, "cold_heat": taken, "heat": heat}
        found["reynolds_ratio"] = self.reynolds(hot) / self.reynolds(cold)
        lmtd = exchangers.log_mean(hot.inlet - results["cold_out"], results["hot_out"] - cold.inlet)
        if not (heat > 0 and lmtd > 0 and hot.inlet > cold.inlet):
            return found
        return found | {
            "imbalance": (given - taken) / heat,
            "lmtd": lmtd,
            "overall": heat / (self.area * lmtd),
            "model_overall": self.overall(hot, cold),
            "effectiveness": heat / (least * (hot.inlet - cold.inlet)),
            "ntu": heat / (lmtd * least),
        }

    def remarks(self, estimates: Mapping[str, Estimate]) -> Iterator[str]:
        if "hot_heat" not in estimates:
            yield "no Q, since an air temperature or speed is missing"
            return
        if not (imbalance := estimates.get("imbalance")):
            yield "no U, since the temperatures cross or no heat passes; check the sensors' roles"
        elif abs(imbalance.value) > max(imbalance.u95 or 0.0, 0.05):
            yield "the two streams' Q differ beyond their uncertainty; check for leaks or dew"
        yield from self._out_of_range(
            *(
                Stream(estimates[f"{s}_in"].value, estimates[f"{s}_speed"].value)
                for s in ("hot", "cold")
            )
        )

    def _out_of_range(self, *streams: Stream) -> Iterator[str]:
        if not all(2000 <= self.reynolds(stream) <= 40_000 for stream in streams):
            yield "Re is outside 2000 to 40 000, the range of the model's tube-bank correlation"

    def predict(self, conditions: Conditions) -> Sheet:
        if conditions.cold_inlet is None or not conditions.speed:
            raise InputError(
                "an exchanger needs --cold-inlet and --air-speed; --temperature is the hot inlet"
            )
        hot, cold = (
            Stream(t, conditions.speed) for t in (conditions.temperature, conditions.cold_inlet)
        )
        if hot.inlet <= cold.inlet:
            raise InputError("--cold-inlet: is not below --temperature, the hot inlet; swap them")
        heat, parts = self.exchange(hot, cold)
        least, gap = min(self.capacity(hot), self.capacity(cold)), hot.inlet - cold.inlet
        inlets = " and ".join(units.show(stream.inlet, "temperature") for stream in (hot, cold))
        sheet = Sheet(f"{self.specimen.name} between {inlets}, at {hot.speed:g} m/s")
        sheet.add(
            "Exchange",
            ("heat_W", "heat, W", heat),
            ("area_m2", "outer area of one coil, m²", self.area),
            (_U, "U, W/m²K", self.overall(hot, cold)),
            ("effectiveness", "effectiveness", heat / (least * gap)),
            ("ntu", "NTU", self.overall(hot, cold) * self.area / least),
        )
        named = dict(zip(_PARTS, parts, strict=True))
        sheet.record["resistances_K_per_W"] = {n.replace(" ", "_"): r for n, r in named.items()}
        sheet.tables.append([["Resistance", "K/W"], *([n, figure(r)] for n, r in named.items())])
        speeds = [hot.speed * step / 10 for step in range(3, 21)]
        heats = [self.exchange(Stream(hot.inlet, v), Stream(cold.inlet, v))[0] for v in speeds]
        panel = Subplot("Air speed (m/s)", "Q (W)", [Curve("", speeds, heats)])
        sheet.plots.append(Plot("speed", "Heat against the speed of both streams.", [panel]))
        sheet.warnings += self._out_of_range(hot, cold)
        if conditions.tilt or conditions.power:
            sheet.warnings.append("--tilt and --power play no part in an exchanger's model")
        return sheet

    @classmethod
    def assess(cls, points: Sequence[Record]) -> Sheet:
        sheet, points = Sheet(), [point for point in points if point[_U]]
        if not points:
            return sheet
        worst = max(abs(point["imbalance"]) for point in points)
        ratios = [point[f"model_{_U}"] / point[_U] for point in points]
        sheet.record = {
            "worst_imbalance": worst,
            "model_over_measured_U": [min(ratios), max(ratios)],
        }
        sheet.findings.append(
            f"The streams' Q differ by {100 * worst:.2g} % at most. The model's U is "
            f"{min(ratios):.2f} to {max(ratios):.2f} times the measured."
        )
        for x, label in (("cold_in_degC", "Cold inlet (°C)"), ("reynolds_ratio", "Re hot/Re cold")):
            if max(p[x] for p in points) > 1.2 * min(p[x] for p in points):
                panels = [
                    Subplot(label, name, _by_setting(points, x, y))
                    for y, name in (("effectiveness", "Effectiveness"), (_U, "U (W/m²K)"))
                ]
                sheet.plots.append(Plot(x, "Effectiveness and U. Bars are 95 % intervals.", panels))
        curve = Curve("", [p[_U] for p in points], [p[f"model_{_U}"] for p in points], "points")
        sheet.plots.append(
            Plot("parity", "The model against measurement.", [parity("U (W/m²K)", [curve], 0.2)])
        )
        return sheet


def _by_setting(points: Sequence[Record], x: str, y: str) -> list[Curve]:
    groups: dict[str, list[Record]] = {}
    are_several = len({point.get("specimen") for point in points}) > 1
    for point in points:
        fill = point.get("set_fill_percent")
        speed = point.get("set_hot_speed_m_per_s") or point["hot_speed_m_per_s"]
        parts = (
            are_several and point["specimen"],
            fill and f"{fill:g} % fill",
            x == "cold_in_degC" and f"{speed:.1f} m/s",
            point.get("direction"),
        )
        groups.setdefault(", ".join(part for part in parts if part), []).append(point)
    curves = []
    for label, group in groups.items():
        group.sort(key=lambda point: point[x])
        errors = [point[f"{y}_u95"] or 0.0 for point in group]
        curves.append(Curve(label, [p[x] for p in group], [p[y] for p in group], "joined", errors))
    return curves

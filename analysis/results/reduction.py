"""Reduces the samples in a point's window to Q, efficiency, R and U, with uncertainties."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean

import numpy as np

from analysis.channels import FLOW_ROLES, WALL_ROLES, Channel, by_role
from analysis.devices.base import Device
from analysis.devices.insulation import Insulation
from analysis.devices.pipe import Pipe
from analysis.errors import InputError, Message
from analysis.formula import Formula
from analysis.properties import fluids
from analysis.results import built_in, fluid_names, own, settling
from analysis.results.fit import local_wick_factor
from analysis.results.own import Formulas
from analysis.run import Point, RunData, Series
from analysis.uncertainty import RECTANGULAR, Estimate, InputQuantity, propagate

CALORIMETER = ("coolant_in", "coolant_out", "coolant_flow")
HEATING = ("heating_in", "heating_out", "heating_flow")
_SPECIFIC_HEAT, _LOSS = "coolant cp", "insulation loss"
_SPECIFIC_HEAT_UNCERTAINTY = 1e-3


@dataclass
class Reduced:
    """One point's results, by name and in SI. What cannot be worked out is absent."""

    estimates: dict[str, Estimate] = field(default_factory=dict)
    channels: dict[str, Estimate] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def reduce_point(
    run: RunData,
    point: Point,
    device: Device | None,
    insulation: Insulation | None = None,
    formulas: Formulas | None = None,
) -> Reduced:
    if point.window is None:
        return Reduced()
    channels = {channel.name: channel for channel in run.header.channels}
    formulas = formulas or Formulas()
    inputs, warnings = _window_means(run, run.rows(point.window), channels, formulas.used)
    constants = {
        c.name.key: InputQuantity(c.value, {name: c.limit * RECTANGULAR} if c.limit else {})
        for name, c in formulas.constants.items()
        if formulas.channels or formulas.results
    }
    left, unsettled = settling.assess(run, point)
    for name, given in inputs.items():
        if error := left.get(str(channels[name].role)):
            given.errors[settling.SOURCE] = error
    _inherit_errors(inputs, constants, formulas)
    roles = by_role(channels[name] for name in inputs)
    warnings += unsettled + settling.of_others(run, point, formulas.used)
    means = {
        name: Estimate(given.value, given.errors)
        for name, given in inputs.items()
        if channels[name].role in WALL_ROLES
        or (channels[name].position is not None and channels[name].role)
    }
    # In dry-out and at a trip the pipe is storing heat, so Q and R would describe nothing.
    is_balanced = point.status in ("steady", "unsettled")
    equations = _Equations(run, roles, device, insulation, is_balanced)
    if insulation and insulation.measured:
        inputs[_LOSS] = InputQuantity(
            insulation.measured, {_LOSS: insulation.measured * insulation.accuracy * RECTANGULAR}
        )
    inputs[_SPECIFIC_HEAT] = InputQuantity(1.0, {_SPECIFIC_HEAT: _SPECIFIC_HEAT_UNCERTAINTY})

    fluid = fluid_of(run, device) if formulas.needs_a_fluid else None

    def with_own(values: Mapping[str, float]) -> dict[str, float]:
        results = equations(values)
        known = _keyed(values, constants) | fluid_names.values(fluid, results)
        return results | formulas.work_out(known | results)

    estimates = propagate(
        with_own if formulas.results and is_balanced else equations, inputs | constants
    )
    if lost := [
        name for name in formulas.results if is_balanced and own.RESULT + name not in estimates
    ]:
        warnings.append(
            f"{', '.join(lost)} cannot be worked out, since a value is missing or out of range"
        )
    return Reduced(estimates, means, warnings + sorted(equations.problems))


def fluid_of(run: RunData, device: Device | None) -> fluids.Fluid | None:
    """The specimen's; or if that names none, the tag's."""
    if device and device.names_its_fluid:
        return device.fluid
    with suppress(InputError):
        return fluids.fluid(run.header.tags["fluid"]) if "fluid" in run.header.tags else None
    return None


def _keyed(values: Mapping[str, float], constants: Mapping[str, InputQuantity]) -> dict[str, float]:
    return {key if key in constants else own.CHANNEL + key: v for key, v in values.items()}


def _inherit_errors(
    inputs: dict[str, InputQuantity], constants: dict[str, InputQuantity], formulas: Formulas
) -> None:
    """A channel that is a formula has the errors of those in it, so that shared ones cancel.

    Without one of those, it is left out."""
    for name, formula in formulas.channels.items():
        known = {own.CHANNEL + n: given for n, given in inputs.items()} | constants
        if not known.keys() >= set(formula.keys):
            inputs.pop(name, None)
        elif name in inputs:
            parts = {
                key: InputQuantity(known[key].value, known[key].errors) for key in formula.keys
            }
            found = propagate(partial(_named, name, formula), parts)[name]
            inputs[name].errors.update((k, e) for k, e in found.errors.items() if math.isfinite(e))


def _named(name: str, formula: Formula, values: Mapping[str, float]) -> dict[str, float]:
    return {name: formula(values)}


def _window_means(
    run: RunData, rows: slice, channels: dict[str, Channel], used: set[str]
) -> tuple[dict[str, InputQuantity], list[str]]:
    factors = used | {name for channel in channels.values() for name in channel.factors}
    inputs, warnings = {}, list[str]()
    for name, channel in channels.items():
        if not channel.role and name not in factors:
            continue
        values = run.samples[name][rows]
        valid = np.isfinite(values)
        if (
            run.is_time_series
            and not valid.any()
            and (latest := _latest_of_a_slow_one(run.samples[name], rows))
        ):
            inputs[name] = InputQuantity(latest[0], _stated_errors(channel, latest[0]))
            continue
        # A slow instrument misses rows all along, which is no fault of this window's.
        if not valid.any() or (
            valid.mean() < 0.5 and valid.mean() < 0.5 * np.isfinite(run.samples[name]).mean()
        ):
            lack = "too few readings in the window" if run.is_time_series else "no value"
            warnings.append(
                Message(f"{name} has {lack}, so the results do without it", "left_out", name)
            )
            continue
        mean = float(values[valid].mean())
        departures = np.where(valid, values - mean, 0.0) / valid.mean()
        inputs[name] = InputQuantity(mean, _stated_errors(channel, mean), departures)
    for name, product in inputs.items():
        for factor in (inputs[f] for f in channels[name].factors if f in inputs):
            for source, size in factor.errors.items() if factor.value else ():
                product.errors[source] = size * product.value / factor.value
    return inputs, warnings


def _latest_of_a_slow_one(values: Series, rows: slice) -> list[float]:
    """A slow channel's latest reading, if the window fell between two of them."""
    read = np.flatnonzero(np.isfinite(values[: rows.stop]))[-6:]
    gaps = np.diff(read)
    is_due_later = gaps.size > 1 and gaps.min() > 1 and rows.stop - read[-1] <= 1.5 * gaps.min()
    return [float(values[read[-1]])] if is_due_later else []


def _stated_errors(channel: Channel, reading: float) -> dict[str, float]:
    errors = {}
    if channel.accuracy:
        errors[channel.name] = channel.accuracy.limit(reading, channel.kind) * RECTANGULAR
    if channel.shared_by:
        errors[channel.shared_by] = channel.shared_error * RECTANGULAR
    if (record := channel.calibration) and record.reference_accuracy:
        shared = record.reference_accuracy.limit(reading, channel.kind)
        errors[f"{record.reference} ({record.date or 'reference'})"] = shared * RECTANGULAR
    return errors


class _Equations:
    """The measurement model: channel means in, results out."""

    def __init__(
        self,
        run: RunData,
        roles: dict[str, list[str]],
        device: Device | None,
        insulation: Insulation | None,
        balanced: bool,
    ) -> None:
        self._roles, self._device, self._balanced = roles, device, balanced
        self._pipe, self._insulation = device if isinstance(device, Pipe) else None, insulation
        self._coolant = fluids.fluid(run.header.coolant)
        self._by_volume = {c.name for c in run.header.channels if c.kind == "volume flow"}
        self._has_calorimeter = by_role(run.header.channels).keys() >= set(CALORIMETER)
        self.problems: set[str] = set()

    def __call__(self, means: Mapping[str, float]) -> dict[str, float]:
        results = {
            role: fmean([means[name] for name in names])
            for role, names in self._roles.items()
            if role not in FLOW_ROLES or self._is_of_one_kind(names)
        }
        if not self._balanced:
            return results
        if heating := self._stream(HEATING, results, means):
            results["heat_in"] = -heating[1]
        if self._has_calorimeter:
            self._add_calorimetry(results, means)
        elif heating:
            results["heat"] = results["heat_in"]
        elif "heater_power" in results and not (self._device and self._device.roles):
            self._add_net_power(results, means.get(_LOSS))
        built_in.work_out(results)
        if self._insulation:
            results |= self._insulation.losses(results, self._has_calorimeter)
        try:
            results |= self._device.derive(results) if self._device else {}
        except fluids.OutOfRangeError as error:
            self.problems.add(f"some results are missing, because {error}")
        if self._device and self._device.roles:  # which has only now given the heat
            built_in.work_out(results)
        self._add_against_the_pipe(results)
        return results

    def _add_net_power(self, results: dict[str, float], conductance: float | None) -> None:
        if self._insulation and self._insulation.calibration:
            return
        if not conductance:
            results["heat"] = results["heater_power"]
        elif "evaporator" in results and "ambient" in results:
            loss = conductance * (results["evaporator"] - results["ambient"])
            results["heat"] = results["heater_power"] - loss
        else:
            self.problems.add("no Q, because the loss needs Te and the ambient temperature")

    def _is_of_one_kind(self, names: list[str]) -> bool:
        return len({name in self._by_volume for name in names}) == 1

    def _stream(
        self, roles: tuple[str, str, str], results: dict[str, float], means: Mapping[str, float]
    ) -> tuple[float, float] | None:
        """A stream's mass flow, and the heat that it gains."""
        if not self._roles.keys() >= set(roles):
            return None
        inlet, outlet = results[roles[0]], results[roles[1]]
        try:
            density = self._coolant.at(inlet).rho_l
            cp = self._coolant.at((inlet + outlet) / 2).cp_l * means[_SPECIFIC_HEAT]
        except fluids.OutOfRangeError as error:
            self.problems.add(f"no Q, because the coolant {error}")
            return None
        flow = fmean(
            means[name] * (density if name in self._by_volume else 1.0)
            for name in self._roles[roles[2]]
        )
        return flow, flow * cp * (outlet - inlet)

    def _add_calorimetry(self, results: dict[str, float], means: Mapping[str, float]) -> None:
        if not (stream := self._stream(CALORIMETER, results, means)):
            return
        results["mass_flow"], results["heat"] = stream
        results["coolant_rise"] = results["coolant_out"] - results["coolant_in"]

    def _add_against_the_pipe(self, results: dict[str, float]) -> None:
        if self._pipe and results.get("resistance", math.nan) > 0:
            results["coefficient"] = 1 / (results["resistance"] * self._pipe.cross_section)
            try:
                results["wick_factor"] = local_wick_factor(
                    self._pipe, results["condenser"], results["heat"], results["resistance"]
                )
            except fluids.OutOfRangeError:
                return  # the comparison with the model reports it

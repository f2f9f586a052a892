"""Reasons to doubt a result, so that no wrong number is printed silently."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby

from analysis.channels import averaging_warnings, by_role
from analysis.devices.base import Device
from analysis.devices.insulation import Insulation
from analysis.devices.pipe import Pipe
from analysis.errors import Message
from analysis.results import settling
from analysis.results.own import Formulas
from analysis.results.reduction import CALORIMETER, HEATING, fluid_of
from analysis.run import Point, RunData
from analysis.signals.repeated import repeats_warning
from analysis.uncertainty import Estimate

_MEANINGLESS_SHARE = 1 / 3
"""Beyond this relative uncertainty a ratio is too far from linear for its interval to hold."""
_SMALLEST_UNSTATED_DIFFERENCE = 0.5
_IN_RESULTS = ("evaporator", "condenser", "heater_power", *CALORIMETER, *HEATING)


class Notes:
    """Remarks on points, gathered so that each is made once."""

    def __init__(self) -> None:
        self._numbers: dict[str, list[int]] = {}

    def add(self, number: int, *remarks: str) -> None:
        for remark in remarks:
            self._numbers.setdefault(remark, []).append(number)

    def lines(self) -> list[str]:
        return [
            Message(remark).after(f"point{'s' if numbers[1:] else ''} {in_ranges(numbers)}: ")
            for remark, numbers in self._numbers.items()
        ]

    def of(self, number: int) -> list[str]:
        return [remark for remark, numbers in self._numbers.items() if numbers == [number]]


def in_ranges(numbers: list[int]) -> str:
    """
    >>> in_ranges([1, 2, 3, 4, 7, 8, 10])
    '1 to 4, 7, 8, 10'
    """
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda x: x[1] - x[0])]
    return ", ".join(f"{r[0]} to {r[-1]}" if len(r) > 3 else ", ".join(map(str, r)) for r in runs)


def of_run(
    run: RunData, device: Device | None, insulation: Insulation | None, formulas: Formulas
) -> Iterator[str]:
    if run.header.simulated:
        yield Message("SIMULATED data: these numbers describe no real pipe", "simulated")
    yield from run.warnings
    yield from (told := [Message(e.text, e.code) for e in run.events if e.kind == "warning"])
    yield from (
        warning for warning in averaging_warnings(run.header.channels) if warning not in told
    )
    if run.outcome != "completed":
        causes = [event.text for event in run.events if event.kind == run.outcome]
        cause = causes[-1] if causes else "it is still going, or was killed"
        yield f"the run did not reach its end ({run.outcome}): {cause}"
    repeats = filter(None, map(repeats_warning, run.fast.values()))
    yield from (w for w in repeats if not any(t.startswith(w.partition(",")[0]) for t in told))
    yield from (warning for warning in formulas.warnings if warning not in told)
    if formulas.needs_a_fluid and not fluid_of(run, device):
        yield "a formula needs the fluid's properties; give the specimen or a tag a known `fluid`"
    if not run.points:
        return
    if all(point.status == "unsettled" for point in run.points) and not run.dropped:
        way_out = (
            "longer steps, or a wider `steady: {tolerance: ...}` in the map"
            if run.header.origin == "import"
            else "a longer `steady.timeout` or a wider `tolerance` in the protocol"
        )
        yield f"no point is steady; see each one's `reason`, and try {way_out}"
    roles = by_role(run.header.channels)
    missing = [role for role in CALORIMETER if role not in roles]
    if 0 < len(lacking := [role for role in HEATING if role not in roles]) < len(HEATING):
        yield f"no channel is {' or '.join(lacking)}, so the heat that goes in is not known"
    if insulation and "ambient" not in roles:
        yield "no channel is ambient, so the insulation's loss cannot be worked out"
    if insulation and insulation.calibration:
        yield "this is a calibration run: all of the power is taken for loss"
        if not missing:
            yield "the coolant must take nothing in a calibration run; check that Q/P is near 0"
    elif missing and not lacking:
        yield "no coolant is measured, so Q is taken as the heat that goes in, losses included"
    elif missing and insulation and insulation.measured:
        yield f"Q is the heater power less {insulation.measured:g} W/K of loss to the room"
    elif missing and "heater_power" in roles and not (device and device.roles):
        lack = "no coolant is measured" if len(missing) == 3 else f"no {' or '.join(missing)}"
        yield f"{lack}, so Q is taken as the heater power, losses included"
    stated = {channel.name for channel in run.header.channels if channel.accuracy}
    counted = device.roles if device and device.roles else _IN_RESULTS
    # A formula's own accuracy stands for those of its parts.
    open_ended = {name: each for name, each in formulas.channels.items() if name not in stated}
    used = replace(formulas, channels=open_ended).used
    unstated = [
        name
        for channel in run.header.channels
        if channel.role in counted or channel.name in used
        if not (channel.accuracy or channel.name in formulas.channels)
        for name in channel.factors or (channel.name,)
        if name not in stated
    ]
    if unstated:
        yield f"no accuracy is stated for {', '.join(unstated)}, so the uncertainties are too small"
    yield from device.warnings() if device else ()
    if isinstance(device, Pipe) and "tilt" not in roles:
        yield "no tilt is given, so the predicted limits are those of a level pipe"


def of_point(
    point: Point, estimates: Mapping[str, Estimate], limits: Mapping[str, float]
) -> Iterator[str]:
    if point.is_accepted_by_hand:
        yield "accepted by hand, and not by the steady-state rule; it is in all means until dropped"
    if point.status == "unsettled":
        yield Message(
            "unsettled; the last values are shown, and are left out of the fit", "left_out"
        )
    if (efficiency := estimates.get("efficiency")) and efficiency.value > 1:
        if efficiency.value - (efficiency.u95 or 0.0) > 1:
            yield (
                "efficiency is above 1, beyond its uncertainty; check the flow meter, the "
                "coolant sensors' offsets, and heat gained from the room"
            )
        else:
            yield "efficiency is above 1, though within its uncertainty"
    if (balance := estimates.get("balance")) and abs(balance.value - 0.9) > 0.1 + (
        balance.u95 or 0
    ):
        yield "Q out is above the heat that goes in, or below 80 % of it; check flows and losses"
    if (net := estimates.get("heat")) and net.value < 0:
        yield "Q is negative; check the sensors' roles, and any loss that is taken off"
    if efficiency and efficiency.value < 0.5:
        yield "under half of the power reaches the coolant; the wick may be dry, or losses large"
    for name, label, way_out in (
        ("coolant_rise", "the coolant's ΔT", "lower the flow or match the two sensors"),
        ("wall_difference", "Te - Tc", "raise the power or calibrate the sensors"),
    ):
        if not (difference := estimates.get(name)):
            continue
        if point.status == "unsettled":  # which is said already
            errors = {k: e for k, e in difference.errors.items() if k != settling.SOURCE}
            difference = Estimate(difference.value, errors)
        smallest = (difference.u95 or 0.0) / _MEANINGLESS_SHARE
        if not difference.errors.keys() - {settling.SOURCE}:
            smallest = max(smallest, _SMALLEST_UNSTATED_DIFFERENCE)
        if abs(difference.value) < smallest:
            yield f"{label} is too small against its uncertainty to mean anything; {way_out}"
        elif difference.value < 0:
            yield f"{label} is negative; check whether the sensors' roles are swapped"
    middle, cold = estimates.get("adiabatic"), estimates.get("condenser")
    if middle and cold and cold.value - middle.value > (middle.u95 or 1) + (cold.u95 or 1):
        yield "the adiabatic section reads colder than the condenser; check that its sensors are on"
    if limits and (heat := estimates.get("heat")):
        governing = min(limits, key=limits.__getitem__)
        if heat.value > limits[governing]:
            yield (
                f"Q is above the predicted {governing} limit; either the prediction is "
                "conservative, the wick is partly dry, or the specimen file is wrong"
            )


def of_fit(name: str, factor: float, trends: list[str]) -> list[str]:
    signs = [f"its {name.lower()} is {factor:.3g}"] if not 1 / 3 < factor < 3 else []
    if trends:
        signs.append(f"its errors go with {' and '.join(trends)}")
    said = "the model does not describe this pipe, so do not predict with it"
    return [f"{said}: {', and '.join(signs)}"] if signs else []

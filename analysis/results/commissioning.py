"""Works out from a commissioning's run what is wired rightly, and what is to be mended."""

import math

import numpy as np

from analysis.channels import WALL_ROLES
from analysis.results.checklist import Checklist
from analysis.results.heat_path_checks import HeatPathChecks
from analysis.results.pulses import SURE, HeaterPulse, as_read
from analysis.results.wiring import ENDS, ROSE, Wiring
from analysis.run import RunData
from analysis.sheet import Sheet
from analysis.signals.windows import valid_mean
from analysis.units import show_duration

_METERS_APART = 0.1  # of the power, which a supply's leads may take
_METER_FLOOR = 0.25  # of what counts as no power, which a coarse meter may be off by
_SLOWEST_OFF = 15.0  # s; the watchdog's own worst case
_TILT_ERROR = 0.3  # of the move, by which an inclinometer may differ from the stage
_MOVED = 1.0  # K; more than any noise
_OF_A_TRIP = {"wrong_power": "power_disagrees", "stray_power": "stays_on"}


def sheet_of(run: RunData) -> Sheet | None:
    """None for any other run."""
    if not (wiring := Wiring.of(run)):
        return None
    found, pulses = Checklist(), []
    _check_the_tilt(run, found)
    for heater in wiring.heaters:
        if not (pulse := HeaterPulse.of(run, wiring, heater)):
            found.unchecked.append(f"The pulse of {heater.label}, since the run ended before it.")
            continue
        if _check_the_meters(pulse, found):
            is_first = heater is wiring.heaters[0] and heater.is_main
            HeatPathChecks(pulse, found).run() if is_first else _check_its_sensors(pulse, found)
            pulses.append(pulse)
        elif run.outcome == "completed" and not any(map(found.names, pulse.powers)):
            text = f"The pulse of {heater.label} was too weak to test anything; raise the `power`."
            found.add("unresponsive", [heater.name], text)
        _check_the_switch_off(pulse, found)
    _check_the_events(run, wiring, found)
    _tell_of_the_unjudged(wiring, pulses, found)
    return found.sheet(run.header.simulated)


def _tell_of_the_unjudged(wiring: Wiring, pulses: list[HeaterPulse], found: Checklist) -> None:
    """A thermometer with no role has no place on the heat's way, but its owner knows of one."""
    for name in (n for n in wiring.roles if n not in found.judged and not found.names(n)):
        answers = ((pulse.heater, pulse.answers.get(name)) for pulse in pulses)
        moves = [
            f"{heater.label} moved it by {answer.rise:+.2g} K"
            for heater, answer in answers
            if answer and abs(answer.rise) > SURE * answer.error
        ]
        told = ", and ".join(moves) or "no pulse moved it"
        found.unchecked.append(f"{name}: {told}; see for yourself whether that fits its place.")


def _check_the_tilt(run: RunData, found: Checklist) -> None:
    if "tilt" not in run.setpoints:
        return
    end = next((event.subject for event in run.events if event.kind == ROSE), "")
    if end == ENDS[0]:
        found.right.append("A positive tilt raises the condenser.")
    elif end == ENDS[1]:
        text = "A positive tilt raises the evaporator; change `reversed` in the stage's entry."
        found.add("reversed", ["tilt"], text)
    elif end:
        found.add("unresponsive", ["tilt"], "The pipe did not tilt; check the stage's coupling.")
    else:
        found.unchecked.append("Which end of the pipe a positive tilt raises.")
    levels = list(dict.fromkeys(run.setpoints["tilt"][np.isfinite(run.setpoints["tilt"])].tolist()))
    meters = (c.name for c in run.header.channels if c.role == "tilt" and c.name != "tilt")
    for name in meters if levels[1:] and end in ("", ENDS[0]) else ():
        rows = [np.flatnonzero(run.setpoints["tilt"] == level)[-2:] for level in levels[:2]]
        before, after = (valid_mean(run.samples[name][each]) for each in rows)
        share = (after - before) / (levels[1] - levels[0])
        if abs(share - 1) > _TILT_ERROR:
            text = f"{name} moved {share:+.1f} times as far as the stage; check its sign and scale."
            found.add("reversed" if share < -_TILT_ERROR else "unresponsive", [name], text)


def _check_the_meters(pulse: HeaterPulse, found: Checklist) -> bool:
    """Says whether the heater was on, as far as they can tell."""
    heater, powers = pulse.heater, {n: p for n, p in pulse.powers.items() if not math.isnan(p)}
    floor, most = _METER_FLOOR * heater.no_power, max(powers.values(), default=math.inf)
    told = ", and ".join(f"{name} read {power:.3g} W" for name, power in powers.items())
    if len(powers) < 2:
        found.unchecked.append(f"The wattmeter of {heater.label}, for lack of a second meter.")
    elif most - min(powers.values()) > _METERS_APART * most + floor:
        way_out = "check the wattmeter's wiring, its range and its scale"
        found.add("power_disagrees", list(powers), f"At the same time {told}; {way_out}.")
    elif most > floor:
        found.right.append(f"The meters agree: {told}.")
    return most > floor


def _check_its_sensors(pulse: HeaterPulse, found: Checklist) -> None:
    heater = pulse.heater
    answers = {
        n: pulse.answers[n] for n in heater.sensors + heater.candidates if n in pulse.answers
    }
    found.judged.update(heater.sensors)
    rose = {n: answer.rise for n, answer in answers.items() if answer.rise > SURE * answer.error}
    for name, answer in answers.items():
        if -answer.rise > SURE * answer.error and not found.names(name):
            text = f"{name} fell by {-answer.rise:.2g} K when {heater.name} heated"
            found.add("reversed", [name], f"{text}; swap its two wires.")
    needed = heater.sensors or ([] if rose else heater.candidates)
    if silent := [name for name in needed if name not in rose and not found.names(name)]:
        others = {
            n: each.rise for n, each in pulse.answers.items() if each.rise > SURE * each.error
        }
        hint = f", though {max(others, key=others.__getitem__)} did" if others else ""
        text = f"{', '.join(silent)} did not answer {heater.name}{hint}"
        found.add("unresponsive", silent, f"{text}; check what that heats, and the sensor's place.")
    if rose:
        found.judged.update(rose)
        rises = ", ".join(f"{name} by {rise:.2g} K" for name, rise in rose.items())
        found.right.append(f"{heater.name} raised {rises}.")
    elif not answers:
        found.unchecked.append(f"What {heater.name} heats, since no sensor is known to be on it.")


def _check_the_switch_off(pulse: HeaterPulse, found: Checklist) -> None:
    heater, run, since = pulse.heater, pulse.run, pulse.on.stop
    meter = max(pulse.powers, key=lambda name: np.nan_to_num(pulse.powers[name]), default="")
    if not (meter and pulse.powers[meter] > heater.no_power and since < run.time.size):
        found.unchecked.append(f"How soon {heater.label} goes off.")
        return
    off = np.flatnonzero(as_read(run, meter)[since:] <= heater.no_power)
    took = float(run.time[since + off[0]] - run.time[since - 1]) if off.size else math.inf
    if took <= max(_SLOWEST_OFF, float(run.time[since] - run.time[since - 1])):
        found.right.append(f"It took at most {show_duration(took)} to switch {heater.label} off.")
    elif off.size or run.outcome != "stopped":
        when = f"for {show_duration(took)}" if off.size else "to the end"
        text = f"After the switch-off, {meter} showed power {when}"
        way_out = "check the supply or the contactor, and the meter's averaging"
        found.add("stays_on", [meter, heater.name], f"{text}; {way_out}.")


def _check_the_events(run: RunData, wiring: Wiring, found: Checklist) -> None:
    """What the interlocks saw, unless it is explained already."""
    for event in run.events:
        text = f"{event.text[:1].upper()}{event.text[1:]}."
        if event.code == "left_out" and not found.names(event.subject):
            found.add(_kind_of_fault(run, wiring, event.subject), [event.subject], text)
    if run.outcome == "completed":
        return
    end = next((e for e in reversed(run.events) if e.kind == run.outcome), None)
    cause = f"The run {run.outcome}: {end.text}." if end else "The run has not ended."
    meters = [n for h in wiring.heaters if end and end.subject == h.name for n in h.wattmeters]
    if end and any(map(found.names, [end.subject, *meters])):
        found.unchecked.append(f"Whatever came after that fault. {cause}")
    else:
        kind = _OF_A_TRIP.get(end.code if end else "", run.outcome)
        found.add(kind, meters or ([end.subject] if end and end.subject else []), cause)


def _kind_of_fault(run: RunData, wiring: Wiring, name: str) -> str:
    """Of a channel that the run left out. Warm coolant shows a reversed one before any pulse."""
    if not np.isfinite(run.raw.get(name, run.time)[-3:]).any():
        return "unresponsive"
    series = {n: as_read(run, n) for n, role in wiring.roles.items() if role in WALL_ROLES}
    moves = {n: float(values[-1] - values[0]) for n, values in series.items()}
    own, others = moves.pop(name, 0.0), [move for move in moves.values() if abs(move) > _MOVED]
    is_opposite = abs(own) > _MOVED and others and all(own * move < 0 for move in others)
    return "reversed" if is_opposite else "implausible"

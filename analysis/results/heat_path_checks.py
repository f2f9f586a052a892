"""Sets the main pipe's thermometers against the way that heat must take.

It flows from the evaporator through the adiabatic section and the condenser into the coolant. So a
pulse warms each of those no more than the one before, and the inlet and the room not at all.
The numbers were tuned on `benchmarks.commissioning`.
"""

import math
from itertools import pairwise, permutations
from statistics import fmean

from analysis.properties.fluids import fluid
from analysis.results.checklist import Checklist
from analysis.results.pulses import SURE, HeaterPulse
from analysis.signals.noise import UNSTATED_ERROR
from analysis.signals.pulse_response import Answer
from analysis.signals.windows import valid_mean
from analysis.zones import USUAL_ROOM

_HOT, _MIDDLE, _COLD, _OUTLET, _UNHEATED = range(5)
_RANKS = {"heater": _HOT, "evaporator": _HOT, "adiabatic": _MIDDLE, "condenser": _COLD}
_RANKS |= {"coolant_out": _OUTLET, "coolant_in": _UNHEATED, "ambient": _UNHEATED}
_LIKELY = 2.5  # standard errors, where a sound bench would err the other way
_GAIN_ERROR = 0.015  # of a rise, by which two sound thermocouples may differ
_SILENT = 0.3  # of the rise of a sensor further on, under which one has not answered
_SILENT_TO_THE_END = 0.15  # of the evaporator's rise, for one with nothing further on
_OUTLET_OVER_WALL = 1.5  # times; the wall next to the inlet may be cooler than the outlet
_UNEVEN = 0.1  # of Te - Tc, by which a sound wall may be warmer further from the heater
_WARM = 0.5  # K, that the room or the inlet must gain, where the coolant's rise is not known
_SHORTEST_PULSE, _NO_ANSWER = 45.0, 1.0  # s and K, for a bench to be called silent as a whole
_TIME_TO_ARRIVE = 60.0  # s of a pulse, before which the far end need not have answered
_LEAST_PROGRESS = 0.1  # of the final rise; S-shaped curves seem to have made none
_LEAST_SHARE, _MOST_SHARE = 0.6, 1.3  # of the power, that a sound calorimeter finds
_APART = 0.7  # K at rest between inlet and outlet, besides their accuracies and what follows:
_STORED = 400.0  # s' worth of the walls' drift, for the heat that they take up
_LEAK = 0.05  # of the coolant's difference from the room


class HeatPathChecks:
    def __init__(self, pulse: HeaterPulse, found: Checklist) -> None:
        self._pulse, self._found, self._roles = pulse, found, pulse.wiring.roles
        self._channels = {channel.name: channel for channel in pulse.run.header.channels}
        self._ranks = {n: _RANKS[r] for n, r in self._roles.items() if r in _RANKS}
        self._ranks = {name: rank for name, rank in self._ranks.items() if name in pulse.answers}
        self._source = {name: (name, 1.0) for name in self._ranks}
        """Which channel truly reads each place, and with what sign."""
        self._answers = pulse.answers
        self._answers = self._without_the_chillers_swing()

    def run(self) -> None:
        self._check_the_direction()
        self._check_signs()
        self._check_ranks()
        if not self._check_silence():
            self._check_the_coolant()
        self._check_positions()
        self._check_the_inlet()
        self._tell_the_rest()
        self._found.judged.update(self._ranks)

    def _answer(self, name: str) -> Answer:
        source, sign = self._source[name]
        answer = self._answers[source]
        return answer._replace(rise=sign * answer.rise)

    def _is_loud(self, name: str) -> bool:
        return self._answer(name).rise > SURE * self._answer(name).error

    def _may_have_risen(self, name: str) -> bool:
        return self._answer(name).rise > _LIKELY * self._answer(name).error

    def _at_most(self, name: str) -> float:
        return self._answer(name).rise + SURE * self._answer(name).error

    def _of_rank(self, *ranks: int) -> list[str]:
        return [name for name, rank in self._ranks.items() if rank in ranks]

    def _of_role(self, role: str) -> list[str]:
        return [name for name in self._ranks if self._roles[name] == role]

    def _mean_rise(self, rank: int) -> float:
        rises = [self._answer(name).rise for name in self._of_rank(rank) if self._is_loud(name)]
        return fmean(rises) if rises else 0.0

    @property
    def _progress(self) -> float:
        """How far the slowest part that answered had come."""
        loud = filter(self._is_loud, self._of_rank(_HOT, _MIDDLE, _COLD))
        return max(min((self._answer(name).progress for name in loud), default=0), _LEAST_PROGRESS)

    @property
    def _full_rise(self) -> float:
        """The coolant's, if it took all of the power. NaN if that is not known."""
        run, late = self._pulse.run, self._pulse.late
        liquid = fluid(run.header.coolant).nearest(298.15)
        flows = [
            valid_mean(run.samples[c.name][late]) * (liquid.rho_l if c.kind == "volume flow" else 1)
            for c in run.header.channels
            if c.role == "coolant_flow"
        ]
        power = min(self._pulse.powers.values(), default=math.nan)
        is_known = flows and fmean(flows) > 0 and power > 0
        return power / (fmean(flows) * liquid.cp_l) if is_known else math.nan

    @property
    def _least_coolant_rise(self) -> float:
        least = _SILENT * self._progress * self._full_rise
        return _WARM if math.isnan(least) else least

    @property
    def _coolant(self) -> dict[str, float]:
        """The weights of its rise; none if it is not measured."""
        inlets, outlets = self._of_role("coolant_in"), self._of_role("coolant_out")
        if not (inlets and outlets):
            return {}
        return {n: -1 / len(inlets) for n in inlets} | {n: 1 / len(outlets) for n in outlets}

    def _without_the_chillers_swing(self) -> dict[str, Answer]:
        """What a true inlet seems to answer, all that it cools seem to answer too."""
        if len(self._coolant) != 2 or not (rise := self._pulse.between(self._coolant)):
            return self._answers
        swing = self._answers[next(iter(self._coolant))]
        if rise.rise < SURE * rise.error or abs(swing.rise) < _LIKELY * swing.error:
            return self._answers
        return {
            name: each._replace(rise=each.rise - swing.rise * (each.error > swing.error / 2))
            for name, each in self._answers.items()
        }

    def _check_the_direction(self) -> None:
        """A pair's difference shows its fault through a swing that hides it in either alone."""
        if len(self._coolant) != 2 or not (rise := self._pulse.between(self._coolant)):
            return
        inlet, outlet = self._coolant
        gained, lost = self._answer(inlet), self._answer(outlet)
        is_short = rise.rise + SURE * rise.error < _LEAST_SHARE * self._full_rise
        is_downhill = -rise.rise > max(_LIKELY * rise.error, self._least_coolant_rise)
        # An inlet that gains more than the coolant can is swapped with a wall's sensor.
        if (
            not (is_short and is_downhill)
            or gained.rise > _MOST_SHARE * self._full_rise + SURE * gained.error
        ):
            return
        if gained.rise > -lost.rise:
            self._swap("swapped", outlet, inlet)
        else:
            self._reverse(outlet)

    def _reverse(self, name: str) -> None:
        text = f"{name} fell by {-self._answer(name).rise:.2g} K when it should have risen"
        self._found.add("reversed", [name], f"{text}; swap its two wires.")
        self._source[name] = (name, -1.0)

    def _check_signs(self) -> None:
        """Only a bench that is still warming or cooling makes a sound sensor fall, and slightly."""
        for name, answer in ((name, self._answer(name)) for name in self._ranks):
            is_unheated = self._ranks[name] == _UNHEATED
            if -answer.rise > SURE * answer.error and not (is_unheated or self._found.names(name)):
                self._reverse(name)

    def _excess(self, nearer: str, further: str, allowed: float = 0.0) -> float:
        """How much more the second rose than the first can explain; 0 if that is not sure."""
        ranks, near, far = (
            (self._ranks[nearer], self._ranks[further]),
            *map(self._answer, (nearer, further)),
        )
        allowed += _GAIN_ERROR * far.rise
        if ranks == (_COLD, _OUTLET):
            allowed += (_OUTLET_OVER_WALL - 1) * near.rise
        if ranks == (_MIDDLE, _COLD):  # hardly any heat passes a dry wick, and in no order
            allowed += far.rise * (far.rise < _SILENT_TO_THE_END * self._mean_rise(_HOT))
        if far.rise - near.rise <= allowed or not self._is_loud(further):
            return 0.0
        # A chiller's swing moves the inlet too, but the outlet no less.
        outlets = [self._answer(name).rise for name in self._of_rank(_OUTLET)]
        if ranks[1] == _UNHEATED and far.rise < max([self._least_coolant_rise, *outlets]):
            return 0.0
        (one, sign), (other, its_sign) = self._source[further], self._source[nearer]
        gap = self._pulse.between({one: sign, other: -its_sign})
        return gap.rise if gap and gap.rise > allowed + _LIKELY * gap.error else 0.0

    def _check_ranks(self) -> None:
        """Takes the widest inversion first, and puts that pair right before it looks again."""
        while True:
            pairs = {
                (nearer, further): self._excess(nearer, further)
                for nearer, further in permutations(self._ranks, 2)
                if self._ranks[nearer] < self._ranks[further]
                if self._may_have_risen(nearer) or self._ranks[further] == _UNHEATED
                if not (self._found.names(nearer) and self._found.names(further))
            }
            if not any(pairs.values()):
                return
            nearer, further = max(pairs, key=pairs.__getitem__)
            is_on_the_way = _MIDDLE in (self._ranks[nearer], self._ranks[further])
            self._swap("out_of_order" if is_on_the_way else "swapped", nearer, further)

    def _swap(self, kind: str, nearer: str, further: str) -> None:
        rises = (
            f"{name} ({self._roles[name]}) by {self._answer(name).rise:.3g} K"
            for name in (further, nearer)
        )
        text = f"The heat raised {', but '.join(rises)}; swap their inputs, or their entries."
        self._found.add(kind, [nearer, further], text)
        self._source[nearer], self._source[further] = self._source[further], self._source[nearer]

    def _check_silence(self) -> bool:
        """Says whether the heat was lost on its way."""
        heated, hot = self._of_rank(_HOT, _MIDDLE, _COLD, _OUTLET), self._mean_rise(_HOT)
        if not any(map(self._is_loud, heated)):
            self._tell_of_no_answer()
            return True
        last = []
        for name in (n for n in heated if not (self._may_have_risen(n) or self._found.names(n))):
            further = (
                n for n in heated if self._ranks[n] >= self._ranks[name] and self._is_loud(n)
            )
            if other := max(further, key=lambda n: self._answer(n).rise, default=None):
                if (
                    self._at_most(name)
                    < max(_SILENT, self._ranks[name] < self._ranks[other])
                    * self._answer(other).rise
                ):
                    self._add_silent(name, f"though {other} did")
            elif self._pulse.duration < _TIME_TO_ARRIVE:
                continue
            elif self._ranks[name] == _OUTLET and self._mean_rise(_COLD):
                if (
                    self._at_most(name) < self._least_coolant_rise
                    and self._progress > _LEAST_PROGRESS
                ):
                    self._add_silent(name, "or else no heat reaches the coolant")
            elif self._ranks[name] < _OUTLET and self._at_most(name) < _SILENT_TO_THE_END * hot:
                last.append(name)
        cold = [n for n in self._of_rank(_OUTLET) if self._at_most(n) < self._least_coolant_rise]
        if last and len(last + cold) > 1:
            text = f"The evaporator rose by {hot:.2g} K, but no heat came as far as {last[0]}"
            way_out = "check the pipe's tilt, its charge and its mounting"
            self._found.add("heat_lost", last + cold, f"{text}; {way_out}.")
        elif last:
            self._add_silent(last[0], "or else the pipe carries no heat")
        return bool(last)

    def _tell_of_no_answer(self) -> None:
        names, pulse = self._of_rank(_HOT), self._pulse
        if pulse.duration < _SHORTEST_PULSE or any(map(self._found.names, pulse.powers)):
            return
        if names and all(
            self._at_most(n) < _NO_ANSWER and not self._may_have_risen(n) for n in names
        ):
            text = "No thermometer warmed; check that the heater and the sensors are on the pipe"
            self._found.add("unresponsive", names, f"{text}, or raise the `power`.")

    def _add_silent(self, name: str, remark: str) -> None:
        text = (
            f"{name} did not answer the heat, {remark}; check that it is attached, and its input."
        )
        self._found.add("unresponsive", [name], text)

    def _check_the_coolant(self) -> None:
        if not (weights := self._coolant):
            return
        outlets = self._of_role("coolant_out")
        flows = [c.name for c in self._channels.values() if c.role == "coolant_flow"]
        involved, full = [*weights, *self._pulse.powers], self._full_rise
        rise = None if any(map(self._found.names, involved)) else self._pulse.between(weights)
        if not rise or math.isnan(full):
            self._found.unchecked.append("Whether the heat reaches the coolant.")
            return
        share, margin = rise.rise / full, SURE * rise.error / full
        is_clear = rise.rise > 2 * SURE * rise.error  # enough to tell its shape
        progress = min(self._progress, rise.progress if is_clear else 1.0)
        told = f"The coolant took {100 * share:.0f} % of the power"
        if share + margin < _LEAST_SHARE * progress**2:
            way_out = "check the jacket's contact, the insulation, the flow and the wattmeter"
            self._found.add("heat_lost", [*outlets, *flows], f"{told}; {way_out}.")
        elif share - margin > _MOST_SHARE:
            text = (
                f"{told}; less flows than {' and '.join(flows)} says, or the wattmeter reads low."
            )
            self._found.add("power_disagrees", [*self._pulse.powers][:1] + flows, text)
        elif share - margin > _LEAST_SHARE:
            self._found.right.append(f"{told}{', and was still warming' * (progress < 0.9)}.")
        else:
            text = f"Whether all the heat reaches the coolant: it had taken {100 * share:.0f} %."
            self._found.unchecked.append(text)

    def _check_positions(self) -> None:
        """Along the pipe the rise has one peak. It need not be at the very end."""
        walls = [n for n in self._of_rank(_HOT, _MIDDLE, _COLD) if self._roles[n] != "heater"]
        places = {n: at for n in walls if (at := self._channels[n].position) is not None}
        order = sorted(filter(self._is_loud, places), key=places.__getitem__)
        if len(order) < 2 or any(map(self._found.names, order)):
            return
        peak = max(range(len(order)), key=lambda index: self._answer(order[index]).rise)
        allowed = _UNEVEN * max(self._mean_rise(_HOT) - self._mean_rise(_COLD), 0.0)
        for nearer, further in (*pairwise(order[peak:]), *pairwise(order[peak::-1])):
            if places[nearer] != places[further] and self._excess(nearer, further, allowed):
                text = (
                    f"{further} rose more than {nearer}, which by its `position` is nearer to the "
                    "hottest place; check their positions, their inputs and their contact."
                )
                self._found.add("out_of_order", [nearer, further], text)
        if len(order) > 2 and not any(map(self._found.names, order)):
            self._found.right.append("The wall's sensors are in order along the pipe.")

    def _check_the_inlet(self) -> None:
        """No pulse moves it, but at rest it must agree with the outlet."""
        before, names = self._pulse.before, self._found.names
        outlets = [n for n in self._of_role("coolant_out") if self._is_loud(n) and not names(n)]
        room = next((before(name)[0] for name in self._of_role("ambient")), USUAL_ROOM)
        drift = max((abs(before(n)[1]) for n in self._of_rank(_HOT, _COLD, _OUTLET)), default=0.0)
        for inlet in (name for name in self._of_role("coolant_in") if outlets and not names(name)):
            (level, _), (wanted, _) = before(inlet), before(outlets[0])
            allowed = _APART + _STORED * drift + _LEAK * abs(wanted - room)
            for accuracy in (self._channels[name].whole_accuracy for name in (inlet, outlets[0])):
                allowed += accuracy.limit(level, "temperature") if accuracy else UNSTATED_ERROR
            if abs(level - wanted) > allowed:
                is_mirrored = abs((level + wanted) / 2 - room) < abs(level - room)
                told = f"Unheated, {inlet} read {level - wanted:+.1f} K from {outlets[0]}"
                way_out = "swap its two wires" if is_mirrored else "check that it is in the stream"
                kind = "reversed" if is_mirrored else "unresponsive"
                self._found.add(kind, [inlet], f"{told}; {way_out}.")

    def _tell_the_rest(self) -> None:
        rest = [n for n in self._of_rank(_HOT, _MIDDLE, _COLD, _OUTLET) if not self._found.names(n)]
        rest.sort(key=self._ranks.__getitem__)
        if loud := [f"{n} by {self._answer(n).rise:.2g} K" for n in rest if self._is_loud(n)]:
            self._found.right.append(f"The heat raised {', '.join(loud)}.")
        hot, cold = ([n for n in self._of_rank(rank) if n in rest][:1] for rank in (_HOT, _COLD))
        gap = self._pulse.between({hot[0]: 1.0, cold[0]: -1.0}) if hot and cold else None
        if gap and loud and gap.rise < _GAIN_ERROR * self._mean_rise(_HOT) + _LIKELY * gap.error:
            text = f"Whether {hot[0]} and {cold[0]} are swapped, since they rose so much alike"
            self._found.unchecked.append(f"{text}; raise the `power`.")
        if 0 < self._mean_rise(_COLD) < _SILENT_TO_THE_END * self._mean_rise(_HOT):
            text = "Whether the pipe works: its condenser rose so little that it may have dried out"
            self._found.unchecked.append(f"{text}; try less `power`, or a better tilt.")
        if quiet := [name for name in rest if not self._is_loud(name)]:
            way_out = "too little heat came so far to tell; repeat it with more `power`"
            self._found.unchecked.append(f"{', '.join(quiet)}: {way_out}.")

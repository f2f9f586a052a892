"""The schedule of faults that a bench file asks the simulator for."""

import math
from collections.abc import Iterable

from analysis.errors import InputError, choose
from drivers.emulators.cable import Fault
from rig.config.bench import Bench
from rig.config.simulation import INSTRUMENT_FAULTS, SENSOR_FAULTS

_REPLUG_TIME = 5.0
_STARTING = 1.0  # s; a real clock has moved a little by the time that the bench is built


class FaultSchedule:
    """Faults that ended before `start`, where a resumed run picks up, do not happen again."""

    def __init__(self, bench: Bench, start: float) -> None:
        start = start if start > _STARTING else 0.0
        self._by_target: dict[tuple[str, str], list[Fault]] = {}
        self.swaps: list[tuple[float, str, str]] = []
        """When which two instruments come back on each other's ports."""
        for index, entry in enumerate(bench.settings.simulation.faults):
            with bench.document.at("simulation", "faults", index):
                if entry.kind in INSTRUMENT_FAULTS:
                    target = (
                        "instrument",
                        _named(entry.instrument, bench.instruments, "instrument"),
                    )
                elif entry.kind in SENSOR_FAULTS:
                    read = [name for name, channel in bench.channels.items() if channel.input]
                    target = ("channel", _named(entry.channel, read, "channel"))
                elif entry.instrument or entry.channel:
                    raise InputError(f"{entry.kind} is of the whole bench; name no part of it")
                else:
                    target = ("bench", "")
                if entry.kind == "output_shorted":
                    supplies = [c.actuator for c in bench.controls.values() if c.is_supply]
                    _named(entry.instrument, supplies, "instrument")
                if (
                    entry.kind == "detached"
                    and bench.channels[target[1]].channel.kind != "temperature"
                ):
                    raise InputError("only a thermometer can come off; name one")
                if entry.kind == "swap":
                    alone = [line[0].name for line in bench.lines if len(line) == 1]
                    pair = [_named(entry.instrument, alone, "instrument")]
                    pair.append(_named(entry.other, set(alone) - {*pair}, "with"))
            if entry.at >= start and entry.kind == "swap":
                self.swaps.append((entry.at + 1, pair[0], pair[1]))
                for name in pair:
                    away = Fault(
                        "unplug", entry.at, entry.at + max(entry.duration or 0, _REPLUG_TIME)
                    )
                    self.of("instrument", name).append(away)
            elif entry.at >= start:
                fault = Fault(entry.kind, entry.at, entry.at + (entry.duration or math.inf))
                self._by_target.setdefault(target, []).append(fault)

    def of(self, part: str, name: str = "") -> list[Fault]:
        return self._by_target.setdefault((part, name), [])


def active(faults: list[Fault], time: float) -> set[str]:
    return {fault.kind for fault in faults if fault.start <= time < fault.end}


def _named(given: str | None, choices: Iterable[str], key: str) -> str:
    if given is None:
        raise InputError(f"say which `{key}` has this fault")
    return choose(given, choices, key, key)

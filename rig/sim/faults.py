"""The schedule of faults that a bench file asks the simulator for."""

import math
from collections.abc import Iterable

from analysis.errors import InputError, choose
from drivers.emulators.cable import LINK_FAULTS, Fault
from rig.config.bench import Bench
from rig.config.simulation import SENSOR_FAULTS


class FaultSchedule:
    """Faults that ended before `start`, where a resumed run picks up, do not happen again."""

    def __init__(self, bench: Bench, start: float) -> None:
        self._by_target: dict[tuple[str, str], list[Fault]] = {}
        for index, entry in enumerate(bench.settings.simulation.faults):
            with bench.document.at("simulation", "faults", index):
                if entry.kind in (*LINK_FAULTS, "stall"):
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
            if entry.at >= start:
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

"""A step of a plan, in words."""

from analysis.results.comparison_fit import COMPARED
from analysis.results.criteria import STEP
from analysis.run import RECHECK
from analysis.units import show_duration
from protocols.commission import Pulse, Rest
from protocols.controls import describe
from protocols.plan import Ask, Hold, Step
from rig.config.bench import Bench

_UNLISTED = ("control", COMPARED)


def describe_step(step: Step, bench: Bench) -> str:
    if isinstance(step, Ask):
        return f"operator: {step.text}"
    text = describe(getattr(step, "setpoints", {}), bench.ranges)
    if isinstance(step, Rest):
        return "wait until the temperatures rest"
    if isinstance(step, Pulse):
        return f"pulse {step.heater}: {text}, for at most {show_duration(step.duration)}"
    if isinstance(step, Hold):
        return f"hold {text} for {show_duration(step.duration)}"
    given = getattr(step, "labels", {})
    labels = [
        k if k == RECHECK else f"{k} {v}"
        for k, v in given.items()
        if k not in _UNLISTED and not k.startswith(STEP)
    ]
    return f"{text}  ({', '.join(labels)})" if labels else text

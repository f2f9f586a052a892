"""Lists a plan for `heatrig check`, and times it by what an earlier run has shown."""

from analysis.errors import counted
from analysis.units import show_duration
from protocols.plan import Ask, Hold, Measure
from rig.cli.output import print_table
from rig.config.bench import Bench
from rig.config.protocol import Protocol
from rig.engine.order_advice import WORTH_REPORTING, OrderComparison
from rig.engine.prior import Prior
from rig.engine.step_wording import describe_step

_LISTED_STEPS = 60


def list_plan(bench: Bench, protocol: Protocol) -> None:
    steps = [step for step in protocol.steps if isinstance(step, Measure | Hold | Ask)]
    points = sum(isinstance(step, Measure) for step in steps)
    is_script = any(isinstance(step, Measure) and step.wants_results for step in steps)
    more = (
        "and any more that its script decides on"
        if is_script
        else "unless readings change the plan"
    )
    print(f"\n{protocol.name}: {counted(points, 'point')}, {more}")
    rows = [(str(number), describe_step(step, bench)) for number, step in enumerate(steps, start=1)]
    if len(rows) > _LISTED_STEPS:
        rows[_LISTED_STEPS - 5 : -5] = [("", "...")]
    print_table(rows, right=[0])
    for name, (low, high) in protocol.extremes().items():
        print(f"Range of {name}{' in those' if is_script else ''}: {low} to {high}")


def time_as_learned(bench: Bench, protocol: Protocol, prior: Prior) -> str:
    timing, most = prior.timing, bench.ranges["power"].high
    planned, stepped = (sum(timing.times(protocol.steps, {}, boost)) for boost in (None, 0.0))
    boosted = planned if protocol.boosts else sum(timing.times(protocol.steps, {}, most))
    source = f"the SIMULATED run {prior.source}" if prior.simulated else prior.source
    lag, saved = show_duration(timing.time_constant or 0.0), show_duration(stepped - boosted)
    if boosted > WORTH_REPORTING * stepped or bench.is_heated_by_hand:
        advice = "A boost would save little on this bench."
    elif protocol.boosts:
        advice = f"The boost saves roughly {saved}, of {show_duration(stepped)}."
    else:
        advice = f"`boost: {{max: {most:g} W}}` would save roughly {saved}."
    if orders := OrderComparison.of(protocol, bench):
        advice += orders.advice(timing, planned)
    return (
        f"Estimated time: {show_duration(planned)}, if no point dries out. That is from {source}, "
        f"whose time constant is {lag}.\n{advice}"
    )

"""What an unheated bench says about its sensors: those that sit together should agree."""

import math
from collections.abc import Iterable, Iterator, Mapping
from statistics import fmean, median

from analysis.channels import WALL_ROLES, Channel
from analysis.units import show

# The pipe evens out its own wall, and the coolant gains nothing on its way through. The two
# groups are kept apart, since heat leaks between a pipe at one temperature and a room at another.
_GROUPS = (WALL_ROLES, ("coolant_in", "coolant_out"))
_OUT_OF_LINE = 1.5  # K


def _groups(channels: Iterable[Channel], values: Mapping[str, float]) -> list[list[Channel]]:
    read = [channel for channel in channels if not math.isnan(values[channel.name])]
    return [[channel for channel in read if channel.role in roles] for roles in _GROUPS]


def offsets(channels: Iterable[Channel], means: Mapping[str, float]) -> dict[str, float]:
    """What to add to each sensor so that it reads its group's mean."""
    return {
        channel.name: fmean(means[other.name] for other in group) - means[channel.name]
        for group in _groups(channels, means)
        if len(group) > 1
        for channel in group
    }


def out_of_line(channels: Iterable[Channel], values: Mapping[str, float]) -> Iterator[str]:
    """A reversed thermocouple mirrors its reading about its terminals, which are near the room."""
    channels = list(channels)
    walls, coolant = _groups(channels, values)
    room = next((values[c.name] for c in channels if c.role == "ambient"), math.nan)
    for channel in walls + coolant:
        # A pipe may still be warm at one end, so a sensor is set against its own section first.
        peers = [c for c in walls + coolant if c.role == channel.role]
        if len(peers) < 3:
            peers = (
                walls if channel in walls else coolant + [c for c in walls if c.role == "condenser"]
            )
        usual, value = median(values[c.name] for c in peers), values[channel.name]
        allowed = 2 * channel.accuracy.limit(value, "temperature") if channel.accuracy else 0.0
        if abs(value - usual) <= max(_OUT_OF_LINE, allowed):
            continue
        is_mirrored = abs((value + usual) / 2 - room) < 0.25 * abs(value - usual) + 0.5
        cause = (
            "it looks reversed; swap its wires"
            if is_mirrored
            else (
                "it may be reversed, of another type or off the pipe, unless the pipe is still warm"
            )
        )
        yield (
            f"{channel.name} reads {show(value, 'temperature')} where its neighbours read "
            f"{show(usual, 'temperature')}: {cause}"
        )

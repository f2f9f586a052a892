"""Says which calibrations a run has, and whether they still hold."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from analysis.channels import CalibrationRecord, Channel
from analysis.errors import Message
from analysis.units import show

OUTSIDE = "outside_calibration"
_BEYOND = 0.03  # of the range; a bath's own error must not put its setpoint outside


def _by_record(channels: Iterable[Channel]) -> dict[CalibrationRecord, list[Channel]]:
    found = defaultdict(list)
    for channel in channels:
        if channel.calibration:
            found[channel.calibration].append(channel)
    return found


def _range_of(record: CalibrationRecord, kind: str) -> str:
    if record.low is None or record.high is None:
        return ""
    return " to ".join(dict.fromkeys(show(end, kind) for end in (record.low, record.high)))


def calibrations_of(channels: Iterable[Channel]) -> list[list[str]]:
    """A table, with a row for the channels that were calibrated together."""
    rows = [["Channels", "Date", "Due", "Certificate", "Range", "Reference"]]
    for record, own in _by_record(channels).items():
        accuracy, kind = record.reference_accuracy, own[0].kind
        reference = f"{record.reference}, {accuracy.describe(kind)}" if accuracy else ""
        number = "SIMULATED " * record.is_simulated + record.certificate
        cells = (record.date, record.due, number.strip(), _range_of(record, kind), reference)
        rows.append([", ".join(channel.name for channel in own), *(cell or "–" for cell in cells)])
    return rows


def overdue(channels: Iterable[Channel], today: str) -> Iterator[Message]:
    for record, own in _by_record(channels).items():
        if record.due and record.due < today:
            names = ", ".join(channel.name for channel in own)
            text = f"the calibration of {names} is overdue since {record.due}; calibrate again"
            yield Message(text, "calibration_overdue", own[0].name)


def usable_range(channel: Channel) -> tuple[float, float] | None:
    record = channel.calibration
    if not record or record.low is None or record.high is None:
        return None
    margin = _BEYOND * (record.high - record.low)
    return record.low - margin, record.high + margin


def outside(channel: Channel, values: Iterable[float]) -> Iterator[Message]:
    """At most one warning."""
    if not (ends := usable_range(channel)) or not channel.calibration:
        return
    if any(value < ends[0] or value > ends[1] for value in values):
        text = (
            f"{channel.name} went outside the range of its calibration, "
            f"{_range_of(channel.calibration, channel.kind)}, so its accuracy there is not known"
        )
        yield Message(text, OUTSIDE, channel.name)

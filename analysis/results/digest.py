"""What a campaign needs of one run. It is plain data, so that another process can send it."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, field

from analysis import tags
from analysis.calibration import calibrations_of
from analysis.channels import Accuracy, Channel
from analysis.columns import Column
from analysis.devices.base import Device
from analysis.errors import Message
from analysis.results import built_in, records
from analysis.results.brackets import set_power
from analysis.results.effects_fit import EffectsFit, Observation
from analysis.results.factors import GROUP, HELD, POWER
from analysis.results.lot import JudgedRun
from analysis.results.table import RUN
from analysis.results.whole_run import Results, named_effects
from analysis.sheet import Record
from analysis.uncertainty import Estimate
from analysis.where import local_time


@dataclass(frozen=True)
class Digest:
    name: str
    origin: tuple[str, ...]
    """Its start and its sources, which only a copy of its file shares."""
    specimen: Record
    """Its name, fluid and fill, and whether it is simulated."""
    build: str
    """All else that its file says. Two pipes may have been given one name."""
    sizes: Record
    kind: type[Device]
    controls: dict[str, str]
    own_columns: list[Column]
    further_columns: list[Column]
    points: list[Record]
    marks: list[Record]
    """For each point, the cells that the comparison needs and no output has."""
    findings: dict[str, list[Record]]
    warnings: list[str]
    fit: Record
    wick_factor: Estimate | None
    observations: list[Observation]
    named_effects: list[str] | None
    effects: EffectsFit | None
    sensors: list[tuple[str, str, str]]
    """Each measured quantity, its instrument and its accuracy."""
    calibrations: list[list[str]]
    judged: JudgedRun | None
    methods: list[tuple[str, str]] = field(default_factory=list)

    @property
    def columns(self) -> list[Column]:
        return [*built_in.COMMON, *self.further_columns, *self.own_columns]


def digest(results: Results, name: str) -> Digest:
    specimen, header = results.specimen, results.run.header
    points = [record | {"file": name} for record in records.json_records(results)]
    facts = records.of_the_specimen(results)
    source = {"file": name} | facts
    # An import keeps a fill as a constant too, which must not pass for a setting of one pipe.
    controls = {
        n: k for n, k in header.controls.items() if n not in tags.FILLS or n not in header.tags
    }
    return Digest(
        name=name,
        origin=(header.started_utc, *header.sources.values()),
        specimen=facts | {"simulated": results.simulated},
        build=specimen.model_dump_json(exclude={"name", "model", "charge", "tags"})
        if specimen
        else "",
        sizes=records.sizes_of(results),
        kind=type(results.device) if results.device else Device,
        controls=controls,
        own_columns=records.own_columns(points[0]) if points else [],
        further_columns=records.further_columns(results),
        points=points,
        marks=_marks(results, name),
        findings={
            key: [record | source for record in found]
            for key, found in records.findings_of(results).items()
        },
        warnings=results.warnings,
        fit=records.fit_record(results),
        wick_factor=results.fit.wick_factor if results.fit else None,
        observations=results.observations,
        named_effects=named_effects(specimen),
        effects=results.effects,
        sensors=list(_sensors(results)),
        calibrations=calibrations_of(header.channels),
        judged=judged_run(results, name),
    )


def judged_run(results: Results, name: str) -> JudgedRun | None:
    if not results.judgement:
        return None
    run, header = results.run, results.run.header
    amended = (f"Amendment {a.number} {a.change}. Why: {a.why}" for a in run.amendments)
    dry = [
        f"Point {each.number} dried out, at {set_power(each):g} W."
        for each in results.points + results.unwanted
        if each.point.status == "dry_out" and "search" not in each.point.labels
    ]
    started = header.tags.get(tags.STARTED, header.started_utc)
    facts = records.of_the_specimen(results) | {"simulated": results.simulated}
    if not (results.specimen or "specimen" in header.tags or header.origin == "import"):
        facts["specimen"] = None  # which would be the protocol's name
    return JudgedRun(
        file=name,
        judgement=results.judgement,
        specimen=facts,
        tags=header.tags,
        started=local_time(started),
        software=header.software,
        instruments=list(_sensors(results)),
        calibrations=calibrations_of(header.channels),
        remarks=[*amended, *dry, *(w for w in results.warnings if Message(w).code != "simulated")],
    )


def _sensors(results: Results) -> Iterator[tuple[str, str, str]]:
    """Of one quantity's sensors on one instrument, the least accurate stands for all."""
    header, found = results.run.header, dict[tuple[str, str], list[Channel]]()
    for channel in header.channels:
        if (channel.role or channel.name in results.formulas.used) and channel.source != "constant":
            facts = header.instruments.get(channel.source.partition(".")[0], {})
            quantity = (channel.role or channel.name).replace("_", " ").capitalize()
            instrument = facts.get("identity") or facts.get("driver") or "not known"
            found.setdefault((quantity, instrument), []).append(channel)
    for key, channels in found.items():
        stated = [accuracy for c in channels if (accuracy := c.whole_accuracy)]
        worst = Accuracy(*(max(part) for part in zip(*map(astuple, stated), strict=True)))
        yield (
            *key,
            worst.describe(channels[0].kind) if len(stated) == len(channels) else "not stated",
        )


def _marks(results: Results, name: str) -> list[Record]:
    """Logs with the same `run` tag count as one run; so do a table's rows.

    The steps of a sequence that are tagged differently are no repeats of each other."""
    header, is_set_by_power, found = results.run.header, results.is_set_by_power, []
    for point in (result.point for result in results.points):
        own = point.tags.get("run")
        has_temperature = any(header.controls[n] == "temperature" for n in point.setpoints)
        is_held = has_temperature and header.origin != "import"
        is_held &= not (is_set_by_power and "power" in point.setpoints)
        run = f"{name}\n{own}" if own else header.tags.get("run", name)
        step = (
            f"{n} {text}"
            for n, text in point.tags.items()
            if n not in ("run", *tags.OF_THE_SPECIMEN)
        )
        group = None if header.origin == "import" else ", ".join(step) or None
        found.append(
            {RUN: run, GROUP: group} | ({HELD: True, POWER.set_key: None} if is_held else {})
        )
    return found

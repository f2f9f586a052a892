"""The bench file: instruments, channels, controls and limits, checked against each other."""

import datetime
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from analysis import units
from analysis.calibration import overdue
from analysis.channels import HEATED_ROLES, Channel, averaging_warnings, by_role
from analysis.devices.base import Specimen, Tube
from analysis.devices.coil_loop import CoilLoop
from analysis.devices.insulation import Insulation
from analysis.devices.parts import FluidName
from analysis.errors import InputError, Message, normalise
from analysis.results.own import Formulas
from analysis.results.reduction import CALORIMETER
from analysis.schema import POSITIVE, Duration, Number, Section
from analysis.tags import Tags
from analysis.zones import USUAL_ROOM, Zone
from drivers.roles import Input
from protocols.controls import Controls
from rig.config import calibration, zero
from rig.config.all_errors import at_once
from rig.config.channel_entries import ChannelEntry
from rig.config.channels import ChannelConfig, read_channels, with_parts
from rig.config.controls import ControlConfig, ControlEntry, read_controls
from rig.config.document import Document
from rig.config.formulas import Results, Texts, read_formulas
from rig.config.instruments import InstrumentConfig, read_instruments
from rig.config.limits import Limit, LimitEntry, read_limits
from rig.config.simulation import PlantSettings
from rig.config.specimen import read_specimen, whole
from rig.config.zero import ZeroOffsets
from rig.config.zones import BenchLayout, HeaterMeter

_SAMPLE_INTERVALS = (0.01, 60.0)
_LONG_GRACE = 60.0
_USUAL_VOLTS, _USUAL_AMPERES = 60.0, 2.0  # of a supply whose entry does not say
HAND_WARM = 313.15
PARTS = ("specimen", "zero", "calibration")
"""The keys that name other files."""
_STALE_ZERO = 2.0  # times a calibrated sensor's accuracy; a larger offset was not taken with it


class Emulated(Section):
    """Written by `heatrig emulate`."""

    speed: Annotated[Number, POSITIVE] = 1.0


class BenchFile(Section):
    name: str = "Bench"
    specimen: str | None = None
    zero: str | None = None
    calibration: str | None = None
    sample_interval: Duration = 2.0
    coolant: FluidName = "water"
    instruments: dict[str, dict[str, Any]]
    channels: Annotated[dict[str, ChannelEntry], Field(max_length=500)]
    controls: Annotated[dict[str, ControlEntry], Field(max_length=50)] = {}
    constants: Texts = {}
    accuracy: Texts = {}
    results: Results = {}
    limits: list[LimitEntry] | None = None
    insulation: Insulation | None = None
    reconnect_for: Duration = 600.0
    simulation: PlantSettings = PlantSettings()
    emulated: Emulated | None = None


class InstrumentChannels(NamedTuple):
    """The channels that one instrument fills."""

    inputs: dict[str, Input]
    positions: list[str]


@dataclass(frozen=True)
class Bench:
    document: Document
    settings: BenchFile
    instruments: dict[str, InstrumentConfig]
    channels: dict[str, ChannelConfig]
    controls: dict[str, ControlConfig]
    limits: list[Limit]
    specimen: Specimen | None
    parts: dict[str, Document]
    """The files that it names, by their keys."""
    zero: ZeroOffsets | None
    formulas: Formulas
    tags: Tags = field(default_factory=dict)
    """Those of the run that it is set up for."""
    immersed: dict[str, str] = field(default_factory=dict)
    """The thermometers that hang in a bath to be calibrated, each with the bath's control."""

    def tagged(self, tags: Tags) -> "Bench":
        """Tags may replace the specimen's fluid and charge."""
        pipe = self.parts.get("specimen")
        return replace(self, tags=tags, specimen=read_specimen(pipe, tags) if pipe else None)

    @property
    def lines(self) -> list[list[InstrumentConfig]]:
        """The instruments that have a link, grouped by the port that they are on."""
        ports: dict[str, list[InstrumentConfig]] = {}
        for instrument in self.instruments.values():
            if not instrument.is_manual:
                ports.setdefault(instrument.port, []).append(instrument)
        return list(ports.values())

    @property
    def is_by_hand(self) -> bool:
        return any(instrument.is_manual for instrument in self.instruments.values())

    @property
    def set_by_hand(self) -> set[str]:
        hands = {name for name, instrument in self.instruments.items() if instrument.is_manual}
        return {name for name, control in self.controls.items() if control.actuator in hands}

    @property
    def ranges(self) -> Controls:
        return {name: control.range for name, control in self.controls.items()}

    @property
    def channel_list(self) -> tuple[Channel, ...]:
        return tuple(config.channel for config in self.channels.values())

    def with_parts(self, names: Iterable[str]) -> set[str]:
        return with_parts(self.channels, names)

    @property
    def layout(self) -> BenchLayout:
        return BenchLayout(self.channels, self.controls, self.limits, self.formulas)

    @cached_property
    def zones(self) -> list[Zone]:
        """The first is the main pipe's."""
        return self.layout.zones()

    def meters_of(self, heater: ControlConfig) -> list[HeaterMeter]:
        """Best first."""
        names = self.layout.meters(heater)
        return [self.meter_for(heater, name, self.channels[name].channel.kind) for name in names]

    def meter_for(self, heater: ControlConfig, name: str, kind: str) -> HeaterMeter:
        """A heater counts as off up to about a hundredth of its most power."""
        supply = self.instruments[heater.actuator].settings
        volts = getattr(supply, "full_scale", None) or _USUAL_VOLTS
        amperes = getattr(supply, "current_limit", None) or _USUAL_AMPERES
        # A current limit may be far above what the heater draws.
        watts = heater.no_power if heater.is_metered else max(0.005 * volts * amperes, 0.2)
        most = {"power": watts, "voltage": 0.1 * volts, "current": 0.05 * amperes}[kind]
        return HeaterMeter(name, kind, most)

    @property
    def channels_with_roles(self) -> list[Channel]:
        """A thermometer with no role of its own has that of the formula that it is part of."""
        roles = self.layout.roles()
        return [replace(channel, role=roles.get(channel.name)) for channel in self.channel_list]

    @property
    def heaters(self) -> list[ControlConfig]:
        return [control for control in self.controls.values() if control.heats]

    @property
    def is_heated_by_hand(self) -> bool:
        return any(heater.name in self.set_by_hand for heater in self.heaters)

    @cached_property
    def essential(self) -> set[str]:
        """The instruments without which a point cannot go on."""
        needed = {
            c.name for c in self.channel_list if c.role not in (None, "ambient")
        } | self.layout.guards()
        read = {self.channels[name].instrument for name in self.with_parts(needed)}
        linked = (i for line in self.lines for i in line if self.controls)
        return {i.name for i in linked if i.is_actuator or i.name in read}

    def sockets(self, instrument: str) -> InstrumentChannels:
        own = [c for c in self.channels.values() if c.instrument == instrument]
        return InstrumentChannels(
            {c.name: c.input for c in own if c.input}, [c.name for c in own if not c.input]
        )

    @cached_property
    def stale_after(self) -> float:
        """How old a reading may get. A hastened bench still allows the PC a real second."""
        speed = self.settings.emulated.speed if self.settings.emulated else 1.0
        periods = [self.instruments[name].period for name in self.essential]
        return max(2.5 * max([self.settings.sample_interval, *periods]), 5.0, speed)

    def stale_after_of(self, instrument: str | None) -> float:
        return max(self.stale_after, 2.5 * self.instruments[instrument].period if instrument else 0)

    @property
    def supply_watchdog(self) -> float:
        """Seconds without traffic after which a supply that can do so cuts its own output."""
        return 2 * self.stale_after

    @property
    def no_power(self) -> float:
        """The most that a wattmeter may read with the heater off."""
        return max((c.no_power for c in self.controls.values() if c.is_metered), default=0.2)

    def check_corrections(self, is_simulated: bool) -> None:
        """A real bench takes none that a simulated one has made."""
        if is_simulated:
            return
        if self.zero and self.zero.simulated:
            raise self.document.error("these offsets are simulated; take a real zero", "zero")
        with self.document.at("calibration"):
            calibration.refuse_simulated(self.channel_list)

    @property
    def thermometers(self) -> list[str]:
        """Those that can be put in a bath, which a logger's cold junction cannot."""
        junctions = {config.cold_junction for config in self.channels.values()}
        return [
            name
            for name, c in self.channels.items()
            if c.channel.kind == "temperature" and (c.input or c.asked_in) and name not in junctions
        ]

    def at(self, addresses: dict[str, str]) -> "Bench":
        """The same bench, with these instruments at other addresses."""
        moved = {
            name: replace(instrument, address=addresses.get(name, instrument.address))
            for name, instrument in self.instruments.items()
        }
        return replace(self, instruments=moved)

    def warnings(self) -> list[str]:
        """Doubts that do not stop a run."""
        device = self.specimen.device() if self.specimen else None
        sections, warnings = (device.sections(), list(device.warnings())) if device else ({}, [])
        for channel in self.channel_list:
            start, end = sections.get(channel.role or "", (0.0, float("inf")))
            if channel.position is not None and not start - 1e-9 <= channel.position <= end + 1e-9:
                warnings.append(
                    f"{channel.name} at {units.show(channel.position, 'length')} is outside the "
                    f"specimen's {channel.role} section; check its role and position"
                )
        missing = [role for role in CALORIMETER if role not in by_role(self.channel_list)]
        if 0 < len(missing) < len(CALORIMETER):
            warnings.append(f"no channel is {' or '.join(missing)}, so Q will be the heater power")
        warnings += averaging_warnings(self.channel_list) + self.formulas.warnings
        warnings += overdue(self.channel_list, str(datetime.datetime.now().astimezone().date()))
        warnings += [
            f"{c.name} is calibrated, and then shifted by a `zero` of {c.zero:+.2f} K, which is "
            "more than its accuracy; if that zero came first, remove it or take it again"
            for c in self.channels.values()
            if c.channel.accuracy and c.channel.accuracy != c.uncalibrated_accuracy
            if not (
                self.zero
                and (own := c.channel.calibration)
                and str(self.zero.date) > (own.date or "9")
            )
            if abs(c.zero) > _STALE_ZERO * c.channel.accuracy.limit(USUAL_ROOM, c.channel.kind)
        ]
        warnings += [
            warning for d in (self.document, *self.parts.values()) for warning in d.warnings
        ]
        if not self.controls:
            return warnings
        warnings += [
            f"{c.name} goes to {units.show(c.safe, 'temperature')} when a run ends, even at a "
            "trip; if it can heat the specimen, lower its `safe`"
            for c in self.controls.values()
            if c.is_bath and c.safe is not None and c.safe > HAND_WARM
        ]
        warnings += [
            f"{c.name} may be left at {units.show((c.bath or c.range).high, 'temperature')} "
            "when a run ends, and go on heating the specimen; give it a value like `safe: 25 degC`"
            for c in self.controls.values()
            if c.is_bath and c.safe is None and (c.bath or c.range).high > HAND_WARM
        ]
        warnings += [
            f"{c.name} is regulated on {c.feedback}, which counts {other.feedback} too, so its own "
            "heater gets only the rest; to set that heater alone, name its power as `feedback`"
            for c in self.heaters
            for other in self.layout.counted_with(c)
        ]
        warnings += [warning for zone in self.zones for warning in self._warnings_about(zone)]
        if self.is_heated_by_hand:
            warnings.append("nothing here can turn the heater off: THIS BENCH CANNOT BE LEFT")
        elif self.is_by_hand:
            warnings.append(
                "this bench waits for an operator to set or read something, and cannot be left"
            )
        if "power" in self.controls and "condenser" not in by_role(self.channel_list):
            warnings.append("with no condenser sensor, only the limits guard against dry-out")
        elif "power" in self.controls and not isinstance(device, Tube | CoilLoop):
            warnings.append("with no specimen's model, dry-out at the first point shows only late")
        has_fluid = self.specimen and self.specimen.fluid
        if device and has_fluid and device.fluid.hottest < self.zones[0].hottest < math.inf:
            warnings.append(
                f"the temperature limit is near or past the critical point of "
                f"{device.fluid.name}, where the pipe could burst; lower it"
            )
        return warnings

    def _warnings_about(self, zone: Zone) -> Iterator[str]:
        own = [x for x in self.limits if x.condition == "above" and x.channel.name in zone.ceilings]
        if own and all(limit.grace > _LONG_GRACE for limit in own):
            where = "a dry evaporator" if zone.is_main else f"what {zone.name} heats"
            yield f"{where} can gain 1 K a second; shorten its limit's grace time"
        if zone.is_main or own or self.controls[zone.name].guarded_by is not None:
            return
        if not zone.candidates:
            yield (
                f"nothing limits what {zone.name} heats, unless that is the main pipe; add a "
                "sensor with an `above` limit, and name it under that control's `guarded_by`"
            )
            return
        heaters = [other.name for other in self.zones[1:] if other.candidates]
        if zone.name == heaters[0] and max(len(heaters), len(zone.candidates)) > 1:
            sensors = dict.fromkeys(name for guard in zone.candidates for name in guard)
            yield (
                f"heatrig must find out which of {', '.join(sensors)} is heated by "
                f"{' or '.join(heaters)}, and so may notice a failed one late; name each heater's "
                "own under its control's `guarded_by`"
            )


def load_bench(path: Path, only_logs: bool = False, specimen: Path | None = None) -> Bench:
    return bench_of(Document.read(path), only_logs, Document.read(specimen) if specimen else None)


def bench_of(document: Document, only_logs: bool = False, pipe: Document | None = None) -> Bench:
    """`pipe` stands in for the specimen's file."""
    document.expect("bench")
    parts = {"specimen": whole(pipe)} if pipe else {}

    def load() -> Bench:
        settings = document.validate(BenchFile)
        for key in PARTS:
            if key not in parts and (part := document.beside(key, getattr(settings, key))):
                parts[key] = whole(part) if key == "specimen" else part
        return bench_from(document, parts, only_logs)

    return at_once(load)


def load_instruments_of(path: Path) -> Bench:
    return instruments_of(Document.read(path).expect("bench"))


def instruments_of(document: Document) -> Bench:
    """Reads only what it takes to make a bench safe, so that no other mistake is in the way."""
    needed = (
        "name",
        "instruments",
        "sample_interval",
        "channels",
        "constants",
        "controls",
        "emulated",
    )
    document.data = {key: value for key, value in document.data.items() if normalise(key) in needed}
    return _build(document, {})


def readable_instruments(path: Path) -> list[InstrumentConfig]:
    """The instruments that can still be read from a file with a mistake in it."""
    found: list[InstrumentConfig] = []
    with suppress(InputError, AttributeError):
        document = Document.read(path)
        entries = {normalise(key): value for key, value in document.data.items()}.get(
            "instruments", {}
        )
        for name, entry in entries.items():
            with suppress(InputError, AttributeError):
                found += read_instruments(document, {name: entry}).values()
    return found


def for_reading(document: Document, parts: dict[str, Document], skips_unused: bool = True) -> Bench:
    """A bench with its channels alone. No instrument is told to do anything.

    If thrifty, it leaves out the instruments that no channel reads."""
    bench = _build(document, parts, only_logs=True)
    channels = {
        n: c for n, c in bench.channels.items() if c.input or c.asked_in or not c.instrument
    }
    used = {c.instrument for c in channels.values()} if skips_unused else set(bench.instruments)
    instruments = {
        n: replace(i, only_reads=True) for n, i in bench.instruments.items() if n in used
    }
    return replace(bench, instruments=instruments, channels=channels, controls={}, limits=[])


def bench_from(document: Document, parts: dict[str, Document], only_logs: bool = False) -> Bench:
    if only_logs:
        return for_reading(document, parts)
    bench = _build(document, parts)
    for control in (c for c in bench.controls.values() if c.heats and c.feedback):
        typed = [n for n in bench.with_parts([control.feedback]) if bench.channels[n].asked_in]
        if typed and control.name not in bench.set_by_hand:
            raise document.error(
                f"cannot be regulated on {min(typed)}, which is typed in; read that with an "
                "instrument, or set this control by hand too",
                "controls",
                control.name,
            )
    _check_ceilings(bench)
    return bench


def _check_ceilings(bench: Bench) -> None:
    """Whatever is heated needs a limit on a sensor that the PC reads."""
    error = bench.document.error
    ceilings = {limit.channel.name for limit in bench.limits if limit.condition == "above"}
    for control in bench.heaters:
        regulated = [control.feedback] if control.range.kind == "temperature" else []
        for name in (*regulated, *(control.guarded_by or ())):
            if name not in ceilings:
                raise error(
                    f"nothing limits what {control.name} heats; add `- {{channel: {name}, "
                    "above: 120 degC}`",
                    "limits",
                )
    can_heat = any(control.heats or control.is_bath for control in bench.controls.values())
    if not can_heat or bench.zones[0].ceilings:
        return
    if _only_calibrates(bench.controls, bench.channels, bench.specimen):
        is_guarded = any(map(bench.layout.thermometers, ceilings))
        if is_guarded or bench.controls.keys() <= bench.set_by_hand:
            return
        entry = "`- {channel: NAME, above: 90 degC}`, naming a thermometer in it"
        raise error(f"nothing limits the bath's temperature; add {entry}", "limits")
    heated = [c for c in bench.channel_list if c.role in HEATED_ROLES]
    logged = {c.role for c in heated if bench.layout.thermometers(c.name)}
    if heated and not logged:
        raise error(
            f"{heated[0].name} is typed in, and cannot guard a heater between two readings; read "
            "it with a logger, or add a logged sensor with the role heater, and a limit on that",
            "channels",
        )
    role = "heater" if logged == {"heater"} else "evaporator"
    entry = f"`- {{role: {role}, above: 120 degC}}`"
    raise error(
        Message(f"nothing limits the heater's temperature; add {entry}", "missing_limit", role),
        "limits",
    )


def _calibrate(channels: dict[str, ChannelConfig], file: Document) -> None:
    plain = {name: config.channel for name, config in channels.items()}
    for name, new in calibration.in_file(file, plain, "channel of the bench", file.warnings):
        if channels[name].calibration:
            file.warnings.append(f"{name} has the calibration of {file.name}, and not its own")
        channels[name] = channels[name].calibrated(new)


def _only_calibrates(
    controls: dict[str, ControlConfig],
    channels: dict[str, ChannelConfig],
    specimen: Specimen | None,
) -> bool:
    """Whether the bench is no more than thermometers in a bath."""
    has_a_pipe = specimen or any(c.channel.role in HEATED_ROLES for c in channels.values())
    return not has_a_pipe and all(c.is_bath and not c.bath for c in controls.values())


def _build(document: Document, parts: dict[str, Document], only_logs: bool = False) -> Bench:
    settings = document.validate(BenchFile)
    low, high = _SAMPLE_INTERVALS
    if not low <= settings.sample_interval <= high:
        raise document.error(
            f"must be from {low:g} to {high:g} s, since the limits are checked on each sample",
            "sample_interval",
        )
    instruments = read_instruments(document, settings.instruments, settings.sample_interval)
    channels = read_channels(document, settings.channels, instruments)
    if "calibration" in parts:
        _calibrate(channels, parts["calibration"])
    controls = read_controls(document, settings.controls, instruments, channels)
    plain = {name: config.channel for name, config in channels.items()}
    limits = read_limits(document, settings.limits or [], plain, settings.coolant)

    specimen = read_specimen(parts["specimen"]) if "specimen" in parts else None
    has_a_pipe = bool(controls) and not _only_calibrates(controls, channels, specimen)
    for role in (
        ("evaporator", *(specimen.device().roles if specimen else ())) if has_a_pipe else ()
    ):
        if role not in by_role(plain.values()):
            raise document.error(
                Message(f"no channel has the role {role}; add one", "missing_role", role),
                "channels",
            )
    if settings.insulation and "ambient" not in by_role(plain.values()):
        raise document.error(
            Message(
                "its loss needs a channel with the role ambient; add one", "missing_role", "ambient"
            ),
            "insulation",
        )
    moved = {control.actuator for control in controls.values()}
    for name, instrument in instruments.items():
        if instrument.is_actuator and name not in moved and not only_logs:
            raise document.error(
                Message("no control uses it; add one, or remove it", "unused_instrument", name),
                "instruments",
                name,
            )
    formulas = read_formulas({"bench": document}, list(plain.values()), specimen)
    zeroed = zero.apply(parts["zero"], channels) if "zero" in parts else None
    bench = Bench(
        document,
        settings,
        instruments,
        channels,
        controls,
        limits,
        specimen,
        parts,
        zeroed,
        formulas,
    )
    if has_a_pipe or not controls:
        return bench
    return replace(bench, immersed=dict.fromkeys(bench.thermometers, next(iter(controls))))

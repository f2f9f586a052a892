"""Reads a protocol file, and checks it against the bench that is to run it."""

import ast
import inspect
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from analysis import tags, units
from analysis.channels import HEATED_ROLES, by_role
from analysis.devices.pipe import Pipe
from analysis.errors import FieldError, InputError, Message, choose, normalise
from analysis.properties.fluids import OutOfRangeError
from analysis.results import wiring
from analysis.results.criteria import STEP, AcceptKeys, judgeable
from analysis.run import TAG, ConfigText, Labels
from analysis.tags import Tags
from protocols import sequence
from protocols.actions import BenchView, PlanPreprocessor
from protocols.calibrate import CalibrateFile
from protocols.commission import CommissionFile
from protocols.common import BenchCapabilities, Guard, ProtocolFile, held, unheated
from protocols.controls import MOST_POINTS
from protocols.hysteresis import HysteresisFile
from protocols.plan import Ask, Hold, Measure, Method, Planner, Step, rehearse
from protocols.pulse import PulsePreprocessor
from protocols.script import Names, scripted
from protocols.search import SearchFile
from protocols.sweep import SweepFile
from protocols.wick import WickPreprocessor
from protocols.zero import ZeroFile
from rig.config import acceptance, plugins
from rig.config.all_errors import at_once
from rig.config.bench import Bench
from rig.config.commissioning import wiring_of, with_supply_meters
from rig.config.document import MOST_BYTES, Document, Key
from rig.textfile import read_text

TYPES: dict[str, type[ProtocolFile]] = {
    "sweep": SweepFile,
    "hysteresis": HysteresisFile,
    "dry_out": SearchFile,
    "sequence": sequence.SequenceFile,
    "zero": ZeroFile,
    "calibrate": CalibrateFile,
    "commission": CommissionFile,
}
_ALONE = (CalibrateFile, CommissionFile)
"""Neither is a step of another protocol, nor has a verdict."""
_INHERITED = ("steady", "average", "dry_out", "boost", "hold", "decision")
_MOST_INCLUDES = 100
LOGGING = "heatrig log"
"""The file name of the protocol that such a run keeps."""


@dataclass(frozen=True)
class Protocol:
    name: str
    plan: Planner
    steps: list[Step]
    """The steps, if every point turns out steady."""
    texts: dict[str, ConfigText]
    """The files' texts, by the name under which a run keeps each."""
    capabilities: BenchCapabilities
    file: str
    tags: Tags
    settings: ProtocolFile | None = None
    """The keys of its outermost file, unless that is a script."""

    def preprocessor(self, view: BenchView) -> PlanPreprocessor:
        if isinstance(self.settings, CommissionFile):
            return PulsePreprocessor(self.capabilities, view, self.settings)
        return WickPreprocessor(self.capabilities, view)

    def set_up(self, bench: Bench) -> Bench:
        """The bench as this protocol has it."""
        if not isinstance(keys := self.settings, CalibrateFile):
            return with_supply_meters(bench) if self.is_commissioning else bench
        names = keys.compared(list(self.capabilities.thermometers))
        return replace(bench, immersed=dict.fromkeys(names, keys.bath(self.capabilities)))

    @property
    def is_calibration(self) -> bool:
        return isinstance(self.settings, CalibrateFile)

    @property
    def is_commissioning(self) -> bool:
        return isinstance(self.settings, CommissionFile)

    def under(self, bench: Bench) -> "Protocol":
        """This protocol with that bench's limits. The plan stays, to pass its old points again."""
        return replace(self, capabilities=replace(self.capabilities, guards=_guards(bench)))

    def extremes(self) -> dict[str, tuple[str, str]]:
        """The least and the most that it sets each control to, as they are shown."""
        found, steps = {}, [step for step in self.steps if isinstance(step, Measure | Hold)]
        for name, control in self.capabilities.controls.items():
            if values := [step.setpoints[name] for step in steps if name in step.setpoints]:
                kind = control.kind
                found[name] = units.show(min(values), kind), units.show(max(values), kind)
        return found

    def warnings(self) -> list[str]:
        steps = [step for step in self.steps if isinstance(step, Measure | Hold)]
        unheated = [step.setpoints for step in steps if not step.setpoints.get("power")]
        scripts = (text for text in self.texts.values() if text.file_name.lower().endswith(".py"))
        found = [warning for script in scripts for warning in _forgotten_yields(script)]
        is_unasked = not any("tilt" in step.setpoints for step in steps)
        if "tilt" in self.capabilities.by_hand and is_unasked and len(unheated) < len(steps):
            found.append(
                "this protocol gives no tilt, so heatrig will neither ask for one nor know it; "
                "add one, as in `hold: {tilt: 90 deg}`"
            )
        return found + [
            f"{name} is set with no `power`, so nothing will hold it; give the most power that it "
            "may use, as in `hold: {power: 50 W}`"
            for name in sorted(self.capabilities.thermostats)
            if any(name in setpoints for setpoints in unheated)
        ]

    @property
    def has_criteria(self) -> bool:
        return acceptance.ROLE in self.texts

    @property
    def boosts(self) -> bool:
        return any(isinstance(step, Measure | Hold) and step.method.boost for step in self.steps)

    @property
    def is_zero(self) -> bool:
        return any(isinstance(step, Measure) and "zero" in step.labels for step in self.steps)


def _forgotten_yields(script: ConfigText) -> Iterator[str]:
    for node in ast.walk(ast.parse(script.text)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            called = ast.unparse(node.value.func)
            if re.fullmatch(r"(heat)?rig\.(measure|hold|operator|note)", called):
                place = f"{script.file_name}:{node.lineno}"
                yield f"{place}: {called} does nothing here; put `yield` before it"


def load_protocol(path: Path, bench: Bench) -> Protocol:
    return protocol_from(str(path), read_text(path, MOST_BYTES).text, bench)


def protocol_from(name: str, text: str, bench: Bench) -> Protocol:
    return _Reader(bench, None).read(name, text)


def logging_protocol(duration: float, bench: Bench) -> Protocol:
    return _Reader(bench, None).read(LOGGING, f"steps: [{{hold: {{}}, for: {duration:.0f} s}}]\n")


def stored_protocol(run: Path, texts: dict[str, ConfigText], bench: Bench) -> Protocol:
    return _Reader(bench, texts).read(
        f"{run}/{texts['protocol'].file_name}", texts["protocol"].text
    )


def reordered(protocol: Protocol, bench: Bench, order: str) -> Protocol:
    """With every sweep in that order. One that is random stays so."""
    if not any(isinstance(getattr(step, "method", None), SweepFile) for step in protocol.steps):
        return protocol
    reader = _Reader(bench, protocol.texts, order)
    return reader.read(protocol.file, protocol.texts["protocol"].text)


def _capabilities(bench: Bench) -> BenchCapabilities:
    device = bench.specimen.device() if bench.specimen else None
    pipe = device if isinstance(device, Pipe) else None

    def predicted(tilt: float, vapour: float) -> float:
        assert pipe
        return min(pipe.limits(pipe.fluid.nearest(vapour).temperature, tilt).values())

    def wet_resistance(condenser: float, power: float) -> float | None:
        with suppress(OutOfRangeError):
            return pipe.most_when_wet(condenser, power) if pipe else None
        return None

    zone, layout = bench.zones[0], bench.layout
    heaters = layout.added_powers(bench.controls[name] for name in zone.heaters)
    return BenchCapabilities(
        bench.ranges,
        predicted if pipe else None,
        zone.hottest,
        frozenset(name for name, control in bench.controls.items() if control.through == "power"),
        (not device or device.can_dry_out) and "condenser" in by_role(bench.channel_list),
        wet_resistance,
        bench.settings.coolant,
        any(c.role == "coolant_flow" and c.kind == "volume flow" for c in bench.channel_list),
        _guards(bench),
        tuple(heater.name for heater in heaters if "power" in bench.controls),
        frozenset(bench.set_by_hand),
        frozenset(name for name, control in bench.controls.items() if control.cool_to),
        tuple(bench.channels[name].channel for name in bench.thermometers),
        frozenset(name for name, control in bench.controls.items() if control.is_bath),
        tuple(wiring_of(bench).heaters),
    )


def _guards(bench: Bench) -> tuple[Guard, ...]:
    """A boost sends no more heat through the pipe, and none to another zone.

    So of the sinks' limits only those on a rate count, and of the other zones' none."""
    layout, others = bench.layout, bench.zones[1:]
    elsewhere = {name for zone in others for name in zone.sensors} - set(bench.zones[0].sensors)
    elsewhere |= {name for zone in others for name in layout.meters(bench.controls[zone.name])}
    cooled = {
        n for n, role in layout.roles().items() if role not in (*HEATED_ROLES, "heater_power")
    }
    return tuple(
        Guard(number, x.channel.kind, x.sign, x.threshold, x.condition == "rate")
        for number, x in enumerate(bench.limits)
        if not set(layout.thermometers(x.channel.name) or [x.channel.name])
        <= (elsewhere if x.condition == "rate" else elsewhere | cooled)
    )


class _Reader:
    def __init__(self, bench: Bench, stored: dict[str, ConfigText] | None, order: str = "") -> None:
        self._order = order
        self._bench, self._stored, self._capabilities = bench, stored, _capabilities(bench)
        self._texts: dict[str, ConfigText] = {}
        self._tags: Tags = {}
        self._outermost: ProtocolFile | None = None
        self._criteria: list[tuple[int, AcceptKeys]] = []

    def read(self, name: str, text: str) -> Protocol:
        title, plan = self._file("protocol", name, text, {})
        steps = list(islice(rehearse(plan()), 2 * MOST_POINTS + 1))
        if len(steps) > 2 * MOST_POINTS or sum(isinstance(s, Measure) for s in steps) > MOST_POINTS:
            raise InputError(
                f"{name}:1: has more than {MOST_POINTS} points; use fewer", "too_large", name
            )
        for step in steps:
            self._check(name, step)
        if isinstance(self._outermost, CommissionFile):
            self._texts[wiring.ROLE] = wiring_of(self._bench).stored()
        if self._criteria:
            self._texts[acceptance.ROLE] = acceptance.as_kept(self._criteria)
        return Protocol(
            title or Path(name).stem,
            plan,
            steps,
            self._texts,
            self._capabilities,
            name,
            self._tags,
            self._outermost,
        )

    def _file(
        self, key: str, name: str, text: str, inherited: dict[str, Any]
    ) -> tuple[str, Planner]:
        self._texts[key] = ConfigText(Path(name).name, text)
        if name.lower().endswith(".py"):
            return self._script(name, text)
        document = Document(name, text).expect("protocol")
        title = next((str(v) for k, v in document.data.items() if normalise(k) == "name"), "")
        return title, at_once(partial(self._protocol, document, document.data, (), inherited))

    def _protocol(
        self,
        document: Document,
        data: dict[str, Any],
        path: tuple[Key, ...],
        inherited: dict[str, Any],
    ) -> Planner:
        keys = {normalise(key): value for key, value in data.items()}
        # The type comes first, since it decides which other keys are known.
        implied = {"steps": "sequence", "cycle": "hysteresis", "search": "dry_out"}
        kind = keys.get("type") or next((t for key, t in implied.items() if key in keys), "sweep")
        with document.at(*path, "type"):
            model = TYPES[choose(kind, TYPES, "protocol type")]
        handed_down = (
            {} if model is ZeroFile else {k: v for k, v in inherited.items() if k not in keys}
        )
        settings = document.validate(model, handed_down | data, *path)
        if self._order and isinstance(settings, SweepFile) and settings.order != "random":
            settings = settings.model_copy(update={"order": self._order})
        with document.at(*path):
            self._check_boost(settings)
        is_outermost = not path and len(self._texts) == 1
        if is_outermost:
            self._outermost = settings
        elif model in _ALONE:
            way_out = "run it by itself, or give `heatrig run` several protocols"
            raise document.error(
                Message(f"cannot be a step of another; {way_out}", "wrong_type"), *path, "type"
            )
        for key in settings.model_fields_set & {"accept", "boost"} if model in _ALONE else ():
            raise document.error("does not apply to this type of protocol; remove it", key)
        with document.at(*path, "tags"):
            own = self._tags_of_a_step(settings.tags, is_outermost)
        if isinstance(settings, sequence.SequenceFile):
            with document.at(*path):
                held(settings.hold, self._capabilities.controls, "hold")
            inherited = inherited | {key: keys[key] for key in _INHERITED if key in keys}
            parts = [
                self._step(document, step, (*path, "steps", index), settings, inherited)
                for index, step in enumerate(settings.steps)
            ]
            plan = sequence.chained(parts, settings.repeat)
        else:
            with document.at(*path):
                plan = settings.planner(self._capabilities)
        own |= self._add_criteria(document, settings, path, plan, is_outermost)
        return sequence.labelled(plan, own)

    def _add_criteria(
        self,
        document: Document,
        keys: AcceptKeys,
        path: tuple[Key, ...],
        plan: Planner,
        is_outermost: bool,
    ) -> Labels:
        """Returns the label of the points that they apply to, if that is not all."""
        if not keys.accept:
            return {}
        bench = self._bench
        known = judgeable(
            bench.channel_list, bench.specimen.device() if bench.specimen else None, bench.formulas
        )
        steps = [s for s in islice(rehearse(plan()), 2 * MOST_POINTS) if isinstance(s, Measure)]
        kinds = {name: control.kind for name, control in bench.ranges.items()}
        for index, criterion in enumerate(acceptance.read(document, keys, known, *path)):
            with document.at(*path, "accept", index):
                acceptance.check_settings(criterion, steps, kinds)
        step = 0 if is_outermost else len(self._criteria) + 1
        self._criteria.append((step, keys))
        return {f"{STEP}{step}": 1} if step else {}

    def _tags_of_a_step(self, given: Tags, is_outermost: bool) -> Labels:
        """The outermost file's are the whole run's instead."""
        if not given.keys().isdisjoint(tags.OF_THE_SPECIMEN):
            self._bench.tagged(given)  # a fluid that is not known is better told before the night
        if is_outermost:
            self._tags = given
        return {} if is_outermost else {TAG + name: text for name, text in given.items()}

    def _step(
        self,
        document: Document,
        data: dict[str, Any],
        path: tuple[Key, ...],
        around: ProtocolFile,
        inherited: dict[str, Any],
    ) -> Planner:
        keys = set(map(normalise, data))
        if "operator" in keys:
            asked = document.validate(sequence.OperatorEntry, data, *path)
            return sequence.single(Ask(asked.operator, asked.keep_power))
        if "for" in keys or keys == {"hold"}:
            entry = document.validate(sequence.HoldEntry, data, *path)
            with document.at(*path):
                setpoints = held(around.hold | entry.hold, self._capabilities.controls, "hold")
            return sequence.single(
                Hold(unheated(self._capabilities.controls) | setpoints, entry.duration, around)
            )
        if "protocol" not in keys:
            return self._protocol(document, data, path, inherited)
        named = document.validate(sequence.IncludeEntry, data, *path).protocol.replace("\\", "/")
        if len(self._texts) > _MOST_INCLUDES:
            raise document.error(f"over {_MOST_INCLUDES} files; does one name itself?", *path)
        key, file = f"protocol_{len(self._texts)}", document.folder / named
        if self._stored is None and not file.is_file():
            raise document.error(f"there is no file {file}; give its path from this one", *path)
        text = read_text(file, MOST_BYTES).text if self._stored is None else self._stored[key].text
        return self._file(key, str(file), text, inherited)[1]

    def _script(self, name: str, text: str) -> tuple[str, Planner]:
        def explain(error: Exception) -> InputError:
            return InputError(
                f"{name}: {plugins.describe_error(error).removeprefix('FieldError: ')}"
            )

        try:
            module = plugins.run_source(text, name)
        except Exception as error:
            raise explain(error) from None
        if not inspect.isgeneratorfunction(plan := getattr(module, "plan", None)):
            raise InputError(
                f"{name}:1: needs a function `plan` that yields heatrig.measure(...)", subject=name
            )
        given = {key: getattr(module, key) for key in Method.model_fields if hasattr(module, key)}
        method = Document(name, "script: true").validate(Method, given)
        with Document(name, "script: true").at():
            self._check_boost(method)
        named = getattr(module, "tags", None)
        found = tags.from_python(named, f"{name}: tags") if isinstance(named, dict) else {}
        own = self._tags_of_a_step(found, is_outermost=len(self._texts) == 1)
        title = (module.__doc__ or "").strip().partition("\n")[0]
        names = Names.of(self._bench.channel_list, self._bench.formulas)
        planner = partial(scripted, plan, method, self._capabilities.controls, names, explain)
        limits = {k: getattr(module, k) for k in AcceptKeys.model_fields if hasattr(module, k)}
        if isinstance(limits.get("accept"), list | dict):  # and not a function of the script's own
            place = Document(name, "script: true")
            keys = place.validate(AcceptKeys, limits)
            own |= self._add_criteria(place, keys, (), planner, len(self._texts) == 1)
        return title, sequence.labelled(planner, own)

    def _check_boost(self, method: Method) -> None:
        if method.boost and ("power" not in self._bench.controls or self._bench.is_heated_by_hand):
            raise FieldError("needs a `power` control that heatrig sets itself; remove it", "boost")

    def _check(self, name: str, step: Step) -> None:
        is_of_a_pipe = isinstance(step, Measure) and not step.watched
        if is_of_a_pipe and "evaporator" not in by_role(self._bench.channel_list):
            raise InputError(f"{name}: a point needs a channel with the role evaporator; add one")
        for control, value in getattr(step, "setpoints", {}).items():
            for limit in self._bench.limits:
                watches = limit.channel.name == self._bench.controls[control].feedback
                if watches and limit.condition != "rate" and limit.margin(value) < 0:
                    raise InputError(
                        f"{name}: {control} {units.show(value, limit.channel.kind)} would trip the "
                        f"bench's limit on {limit.channel.name}, {limit}; change one of the two"
                    )

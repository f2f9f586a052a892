"""Checks a draft as `heatrig check` would, and says which field each problem belongs to."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from analysis import units
from analysis.devices.base import Tube
from analysis.errors import InputError, Message, look_up, missing, normalise, suggest
from analysis.sheet import Record
from protocols.plan import Ask, Hold, Measure
from rig.config.all_errors import at_once
from rig.config.bench import Bench, bench_of
from rig.config.document import ConfigError, Document
from rig.config.protocol import Protocol, protocol_from
from rig.config.specimen import read_specimen, whole
from rig.engine.step_wording import describe_step
from rig.live.charts import pretty

_MOST_LISTED = 500  # steps
T = TypeVar("T")
Texts = dict[str, tuple[Path, str]]


def entries(data: Any, name: str) -> dict[str, dict[str, Any]]:
    """The entries of a section, with their own keys normalised."""
    found = look_up(data, name)
    items = found.items() if isinstance(found, dict) else ()
    return {n: {normalise(k): v for k, v in e.items()} for n, e in items if isinstance(e, dict)}


def _for_a_form(path: list[Any], cause: Message) -> Record:
    """Where the way out is another field than the one at fault, or is worded for a file."""
    text, code, subject = str(cause), cause.code, cause.subject
    if code == "unused_instrument":
        path, text = ["bench", "controls"], f"nothing uses {subject} yet; add a control for it"
    elif code == "no_single_source":
        text, code, subject = missing("value", text), "missing_key", "value"
    elif code == "missing_limit":
        text = "nothing limits the heater's temperature; add a limit above, on the evaporator"
    elif code == "missing_role" and subject == "heater_power":
        path, text = ["bench", "channels"], "give the role Heater power to the input that reads it"
    elif code == "outside_control":
        text = f"{text.partition(';')[0]}; change it, or Least and Most under Controls and limits"
    elif code == "no_single_cycle":
        text = "give a list of values or even steps for one control, and hold any other at one"
    elif code == "empty_list" and path[-1] == "steps":
        text = "add a step"
    elif code == "no_power":
        text = "give the power one value or more"
    elif code == "no_condition":
        text = "give the value at which it trips"
    elif code == "unknown_name" and path[0] == "protocol" and text.endswith(suggest("", [])):
        path, text = ["bench", "controls"], "add the bench's instruments, sensors and controls"
    elif path[-1] in ("operator", "for") and text.startswith("is empty"):
        text = "This is needed."
    return {"path": path, "cause": text, "code": code, "subject": subject}


@dataclass
class Review:
    texts: Texts
    problems: list[Record] = field(default_factory=list)
    bench: Bench | None = None
    protocol: Protocol | None = None
    sections: dict[str, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if "specimen" in self.texts:
            self._attempt("specimen", self._read_specimen)
        self.bench = self._attempt("bench", self._read_bench)
        if bench := self.bench:
            path, text = self.texts["protocol"]
            self.protocol = self._attempt("protocol", lambda: protocol_from(str(path), text, bench))

    def record(self) -> Record:
        steps = self.protocol.steps if self.protocol else []
        return {
            "slips": self.problems,
            "is_ready": self.protocol is not None,
            "warnings": [
                w for each in (self.bench, self.protocol) if each for w in each.warnings()
            ],
            "steps": [
                {
                    "text": pretty(describe_step(step, self.bench)),
                    "is_point": isinstance(step, Measure),
                }
                for step in steps[:_MOST_LISTED]
                if self.bench and isinstance(step, Measure | Hold | Ask)
            ],
            "points": sum(isinstance(step, Measure) for step in steps),
            "summary": self._summary(),
            "sections": self.sections,
            "positions": self._positions(),
            "texts": {path.name: text for path, text in self.texts.values()},
        }

    def _document(self, kind: str) -> Document:
        path, text = self.texts[kind]
        return Document(str(path), text)

    def _read_specimen(self) -> None:
        document = whole(self._document("specimen"))
        if isinstance(device := at_once(lambda: read_specimen(document)).device(), Tube):
            self.sections = device.sections()

    def _read_bench(self) -> Bench:
        pipe = self._document("specimen") if "specimen" in self.texts else None
        return bench_of(self._document("bench"), pipe=pipe)

    def _attempt(self, kind: str, load: Callable[[], T]) -> T | None:
        kinds = {str(path): name for name, (path, _) in self.texts.items()}
        try:
            return load()
        except ConfigError as error:
            found = [
                ([kinds[s.document.name], *s.path], s.cause)
                if s.document.name in kinds
                else ([kind], Message(str(s), s.cause.code))
                for s in error.problems
            ]
        except InputError as error:
            text = str(error).removeprefix(f"{self.texts[kind][0]}:").lstrip("1: ")
            found = [([kind], Message(text, error.code))]
        problems = (_for_a_form(path, cause) for path, cause in found)
        self.problems += [problem for problem in problems if problem not in self.problems]
        return None

    def _positions(self) -> dict[str, float]:
        """The sensors' positions for the sketch, which is drawn while the rest may still be
        wrong."""
        found = {}
        with suppress(InputError):
            for name, entry in entries(self._document("bench").data, "channels").items():
                with suppress(InputError):
                    found[name] = units.parse(entry.get("position", ""), "length")
        return found

    def _summary(self) -> list[str]:
        """What the user agrees to by pressing Start."""
        if not (self.bench and self.protocol):
            return []
        lines = []
        for name, ends in self.protocol.extremes().items():
            lines.append(f"Sets {name}: {' to '.join(dict.fromkeys(ends))}")
        boosts = [
            s.method.boost.max
            for s in self.protocol.steps
            if isinstance(s, Measure) and s.method.boost
        ]
        if boosts:
            lines.append(f"Boosts the power to at most {max(boosts):g} W")
        return list(
            map(pretty, lines + [f"Trips if {x.channel.name} is {x}" for x in self.bench.limits])
        )

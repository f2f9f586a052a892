"""Builds the manual's tables of keys and flags: `python -m harness.manual`.

A table of keys follows a comment that names its models, as `<!--ChannelEntry-->`. The keys, their
defaults and whether they are needed come from those models; only the meanings are typed. A model
with no table of its own must have each of its keys named in the row of the key that holds it.
The tables of commands and flags come wholly from the parser.
"""

import argparse
import re
import sys
import typing
from collections import defaultdict
from collections.abc import Iterator

from pydantic.fields import FieldInfo

from analysis import design, devices, units
from analysis.devices import wick_kinds
from analysis.schema import Section
from harness.support import ROOT
from protocols import sequence
from rig.archive.study import StudyFile
from rig.cli.parser import COMMAND_GROUPS, make_parser
from rig.config import protocol
from rig.config.bench import BenchFile
from rig.config.instruments import InstrumentEntry
from rig.importing.map_file import MapFile

KEYS, COMMANDS = ROOT / "docs" / "keys.md", ROOT / "docs" / "commands.md"
_TABLE = re.compile(r"<!--([\w,]+)-->\n\| Key \| Meaning \|\n\|---\|---\|\n((?:\|.*\n)*)")
_UNTYPED = {"fluid_table"}  # heatrig writes it
_CHOSEN_BY = "type"  # its default is that of the first kind, and not of each model


def _models_in(hint: object) -> Iterator[type[Section]]:
    if isinstance(hint, type) and issubclass(hint, Section):
        yield hint
    for part in typing.get_args(hint):
        yield from _models_in(part)


def _fields(model: type[Section]) -> dict[str, FieldInfo]:
    return {f.alias or n: f for n, f in model.model_fields.items() if n not in _UNTYPED}


def _all_models() -> dict[str, type[Section]]:
    steps = (sequence.HoldEntry, sequence.OperatorEntry, sequence.IncludeEntry)
    kinds = (protocol.TYPES, devices.KINDS, design.KINDS, wick_kinds.WICKS)
    waiting = [BenchFile, InstrumentEntry, MapFile, StudyFile, *steps]
    waiting += [model for each in kinds for model in each.values()]
    found = {}
    for model in waiting:
        if model.__name__ not in found:
            found[model.__name__] = model
            waiting += [m for f in _fields(model).values() for m in _models_in(f.annotation)]
    return found


def _kind_of(field: FieldInfo) -> str | None:
    checks = (getattr(note, "func", None) for note in field.metadata)
    return next((c.keywords["kind"] for c in checks if "kind" in getattr(c, "keywords", ())), None)


def _default(field: FieldInfo) -> str:
    value, kind = field.default, _kind_of(field)
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, int | float):
        return value if isinstance(value, str) else ""
    if kind == "time":
        return f"{value / 60:g} min" if value >= 60 else f"{value:g} s"
    if kind == "fraction":
        return f"{100 * value:g} %"
    return units.show(value, kind) if kind else f"{value:g}"


def _shown(key: str, fields: list[FieldInfo]) -> str:
    defaults = {_default(field) for field in fields}
    if all(field.is_required() for field in fields):
        return f"**`{key}`**"
    default = defaults.pop() if len(defaults) == 1 and key != _CHOSEN_BY else ""
    return f"`{key}: {default}`" if default else f"`{key}`"


def keys_page(text: str) -> tuple[str, list[str]]:
    """The page with its keys brought up to date, and what a person must still mend."""
    models, faults = _all_models(), []
    tabled = {name for found in _TABLE.finditer(text) for name in found[1].split(",")}
    explained = set(tabled)

    def unexplained(field: FieldInfo, meaning: str) -> Iterator[str]:
        for inner in _models_in(field.annotation):
            if inner.__name__ not in tabled:
                explained.add(inner.__name__)
                for key, own in _fields(inner).items():
                    yield from () if re.search(rf"\b{key}\b", meaning) else [key]
                    yield from unexplained(own, meaning)

    def rebuilt(table: re.Match[str]) -> str:
        fields, names = defaultdict(list), table[1].split(",")
        for name in names:
            for key, field in _fields(models[name]).items():
                fields[key].append(field)
        rows, left = [], dict(fields)
        for row in table[2].splitlines():
            typed, _, meaning = row.strip("| ").partition(" | ")
            keys = re.findall(r"`(\w+)", typed)
            faults.extend(f"{table[1]}: there is no key {k}" for k in keys if k not in fields)
            keys = [key for key in keys if left.pop(key, None)]
            inner = (i for key in keys for f in fields[key] for i in unexplained(f, meaning))
            faults.extend(f"{table[1]}: {keys[0]} does not name {key}" for key in inner)
            rows.append((keys, meaning))
        rows += [([key], "") for key in left]
        faults.extend(f"{table[1]}: say what {k[0]} means" for k, told in rows if k and not told)
        lines = [
            f"| {', '.join(_shown(key, fields[key]) for key in keys)} | {meaning} |\n"
            for keys, meaning in rows
            if keys
        ]
        return table[0].removesuffix(table[2]) + "".join(lines)

    page = _TABLE.sub(rebuilt, text)
    return page, faults + [f"{name} has no table" for name in models.keys() - explained]


def commands_page(text: str) -> str:
    (action,) = (a for a in make_parser()._actions if isinstance(a, argparse._SubParsersAction))
    lines, flags = ["| Command | What it does |", "|---|---|"], defaultdict(list)
    for name in (name for group in COMMAND_GROUPS.values() for name in group):
        parser, words = action.choices[name], [name]
        for each in parser._actions[1:]:
            if each.option_strings:
                flag = " ".join(filter(None, (each.option_strings[0], each.metavar)))
                words += [flag] if each.required else []
                flags[flag, each.help.replace("%%", "%")].append(name)
            else:
                shape = {"?": "[{}]", "+": "{}...", "*": "[{}...]"}.get(each.nargs, "{}")
                words.append(shape.format(each.metavar))
        lines.append(f"| `{' '.join(words)}` | {parser.description} |")
    lines += ["", "## Flags", "", "| Flag | Meaning, and the commands that take it |", "|---|---|"]
    for (flag, purpose), names in sorted(flags.items()):
        where = "all" if len(names) == len(action.choices) else ", ".join(names)
        lines.append(f"| `{flag}` | {purpose} (*{where}*) |")
    return text[: text.index(lines[0])] + "\n".join(lines) + "\n"


if __name__ == "__main__":
    built, to_mend = keys_page(KEYS.read_text(encoding="utf-8"))
    KEYS.write_bytes(built.encode())
    COMMANDS.write_bytes(commands_page(COMMANDS.read_text(encoding="utf-8")).encode())
    sys.exit("\n".join(to_mend) or None)

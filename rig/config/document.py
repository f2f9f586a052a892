"""A YAML file that remembers its lines, so that every error can name its place."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import yaml

from analysis.errors import InputError, Message, missing, normalise
from analysis.run import ConfigText
from rig.paths import typed
from rig.textfile import read_text

if TYPE_CHECKING:
    from pydantic import BaseModel
    from pydantic_core import ErrorDetails

MOST_BYTES = 2**20
MOST_NODES = 20_000
MOST_DEPTH = 20
MOST_PROBLEMS = 20
FROM_A_DICT = " dict"
"""Ends the name of a text whose lines nobody has seen."""

Key = str | int
Model = TypeVar("Model", bound="BaseModel")
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_IDENTIFYING_KEYS = {
    "instruments": "bench",
    "container": "specimen",
    "columns": "map",
} | dict.fromkeys(("sweep", "steps", "cycle", "search"), "protocol")
_EXPECTED = {
    "model_type": "keys with values, indented below it or in { }",
    "dict_type": "keys with values, indented below it or in { }",
    "list_type": "a list, in [ ] or with a dash before each item",
    "string_type": "a single word or phrase",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "float_type": "a plain number",
    "float_parsing": "a plain number",
    "finite_number": "a finite number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


class ConfigProblem(NamedTuple):
    document: "Document"
    path: tuple[Key, ...]
    cause: Message

    def __str__(self) -> str:
        keys = ".".join(key for key in self.path if isinstance(key, str))
        place = self.document.name
        if not place.endswith(FROM_A_DICT):
            place += f":{self.document.line_of(self.path)}"
        return f"{place}: {keys + ': ' if keys else ''}{self.cause}"


class ConfigError(InputError):
    """Bad input at known keys of config files, a line each. It has the code of the first."""

    def __init__(self, problems: Sequence[ConfigProblem]) -> None:
        lines, first = list(map(str, problems[:MOST_PROBLEMS])), problems[0].cause
        if len(problems) > MOST_PROBLEMS:
            lines.append("There are more; mend these first.")
        super().__init__("\n".join(lines), first.code, first.subject)
        self.problems = problems

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (self.message,)


class Document:
    """Scalars stay text, or whole numbers, so that `sensor: N` and `1:30` mean what they say."""

    def __init__(self, name: str, text: str, folder: Path | None = None) -> None:
        self.name, self.text = name, text
        self.folder = folder or Path(name).parent
        """The folder from which the files that it names are found."""
        self._lines: dict[tuple[str, ...], int] = {}
        self._nodes, self.warnings = 0, list[str]()
        root = self._compose()
        if not isinstance(root, yaml.MappingNode):
            raise self._at_line(1, "holds no keys with values; `heatrig init DIR` writes examples")
        self.data: dict[str, Any] = self._convert(root, ())

    @classmethod
    def read(cls, path: Path) -> "Document":
        found = read_text(path, MOST_BYTES)
        document = cls(str(path), found.text)
        if found.warning:
            document.warnings.append(f"{path} {found.warning}; if so, save it as UTF-8")
        return document

    @property
    def kinds(self) -> set[str]:
        """What its keys say that it is."""
        return {
            _IDENTIFYING_KEYS[key] for key in map(normalise, self.data) if key in _IDENTIFYING_KEYS
        }

    def expect(self, kind: str) -> "Document":
        """Two files given the wrong way round would otherwise get "unknown key"."""
        if (found := self.kinds) and kind not in found:
            cause = f"is a {found.pop()} file, where a {kind} file belongs"
            raise self._at_line(1, f"{cause}; check the names and their order", "wrong_file")
        return self

    def beside(self, key: str, named: str | None) -> "Document | None":
        """The file that this one names under `key`."""
        if named is None:
            return None
        path = self.folder / typed(named.replace("\\", "/"))
        if not path.is_file():
            raise self.error(f"there is no file {path}; give its path from this file's folder", key)
        return Document.read(path)

    def stored(self) -> ConfigText:
        return ConfigText(Path(self.name).name, self.text)

    def error(self, message: str, *path: Key) -> InputError:
        return ConfigError([ConfigProblem(self, path, Message(message, InputError.code))])

    def line_of(self, path: Sequence[Key]) -> int:
        known = [normalise(key) for key in path]
        while known and tuple(known) not in self._lines:
            known.pop()
        return self._lines.get(tuple(known), 1)

    @contextmanager
    def at(self, *path: Key) -> Iterator[None]:
        """Gives a place in this file to the bad input found within."""
        try:
            yield
        except InputError as error:
            if isinstance(error, ConfigError) or error.subject == self.name:
                raise
            raise self.error(error.message, *path, *getattr(error, "path", ())) from None

    def validate(self, model: type[Model], data: object = None, *path: Key) -> Model:
        """The whole file, or the part `data` that stands at `path`."""
        return self.build(model.model_validate, data, *path)

    def build(self, validate: Callable[[Any], Model], data: object = None, *path: Key) -> Model:
        from pydantic import ValidationError  # which takes as long as listing a thousand runs

        try:
            with self.at(*path):
                return validate(self.data if data is None else data)
        except ValidationError as invalid:
            explained = map(_explain, invalid.errors()[: MOST_PROBLEMS + 1])
            raise ConfigError(
                [
                    ConfigProblem(self, (*path, *at), Message(cause, "bad_value"))
                    for cause, at in explained
                ]
            ) from None

    def _compose(self) -> yaml.Node | None:
        # Text pasted from a web page or a word processor brings these along.
        text = self.text.replace("\u00a0", " ").replace("\u200b", "")
        try:
            depth = 0
            for count, event in enumerate(yaml.parse(text, _Loader)):
                depth += isinstance(event, yaml.CollectionStartEvent)
                depth -= isinstance(event, yaml.CollectionEndEvent)
                self._refuse_excess(depth, count // 2, event.start_mark)
            node: yaml.Node | None = yaml.compose(text, _Loader)
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from None
        except yaml.YAMLError:
            control = re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", text)
            line = text.count("\n", 0, control.start() if control else 0) + 1
            raise self._at_line(line, "holds a control character; save it as UTF-8 text") from None
        return node

    def _syntax_error(self, error: yaml.MarkedYAMLError) -> InputError:
        context = error.context or ""
        unclosed = any(word in context for word in ("flow", "quoted", "simple key"))
        mark = error.context_mark if unclosed else error.problem_mark
        line = mark.line + 1 if mark else 1
        source = "".join(self.text.split("\n")[line - 1 : line])
        if "nesting" in (error.problem or ""):
            way_out = f"use at most {MOST_DEPTH} levels"
        elif source.startswith("```"):
            way_out = "delete the lines of backticks, which came with the pasted text"
        elif "\t" in source:
            way_out = "replace the tab with spaces"
        elif "\\" in source and '"' in source:
            way_out = "write a path with backslashes in 'single quotes'"
        elif "flow" in context or "quoted" in context:
            way_out = "look for a missing comma, bracket or quotation mark"
        else:
            way_out = "check the indentation, and that each key has a colon and a space after it"
        return self._at_line(line, f"not valid YAML ({error.problem}); {way_out}")

    def _refuse_excess(self, depth: int, nodes: int, mark: Any) -> None:
        if depth > MOST_DEPTH or nodes > MOST_NODES:
            cause = f"more than {MOST_NODES} values or {MOST_DEPTH} levels, counting what aliases"
            raise self._at_line(mark.line + 1, f"{cause} repeat; simplify the file", "too_large")

    def _at_line(self, line: int, cause: str, code: str = "bad_yaml") -> InputError:
        return InputError(f"{self.name}:{line}: {cause}", code, self.name)

    def _convert(self, node: yaml.Node, path: tuple[Key, ...]) -> Any:
        self._nodes += 1
        self._refuse_excess(len(path), self._nodes, node.start_mark)
        self._lines.setdefault(tuple(map(normalise, path)), node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*path, i)) for i, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path)
        if getattr(node, "style", None):
            return node.value
        if node.value in ("", "~", "null", "Null", "NULL"):
            return None
        if re.fullmatch(r"-?(0|[1-9][0-9]{0,17})", node.value):
            return int(node.value)
        return re.sub(r"^[“‘](.*)[”’]$", r"\1", node.value)

    def _mapping(self, node: yaml.MappingNode, path: tuple[Key, ...]) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        seen: dict[str, int] = {}
        for key_node, value_node in node.value:
            key, line = key_node.value, key_node.start_mark.line + 1
            if not isinstance(key, str):
                raise self._at_line(line, "a key must be a single name")
            if first := seen.get(name := normalise(key)):
                cause = f'"{key}" is given twice, first on line {first}; remove or rename one'
                raise self._at_line(line, cause)
            seen[name] = self._lines[(*map(normalise, path), name)] = line
            value = self._convert(value_node, (*path, key))
            if key == "<<" and isinstance(value, dict):
                merged = value
            else:
                own[key] = value
        return merged | own


def _explain(error: "ErrorDetails") -> tuple[str, Sequence[Key]]:
    place, cause = error["loc"], error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return cause.message, (*place, *getattr(cause, "path", ()))
    if error["type"] == "missing":
        return missing(str(place[-1]), "add it"), place[:-1]
    if error["type"] == "too_short" and not error["input"]:
        return Message("is empty; add at least one entry", "empty_list"), place
    if error["type"] in _EXPECTED:
        given = error["input"]
        found = "is empty" if given is None else f"is {str(given)[:40]!r}"
        return f"{found}; write {_EXPECTED[error['type']]}", place
    return error["msg"].replace("Input should", "must"), place

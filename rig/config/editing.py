"""Changes a YAML text to hold new data, and leaves its other lines and comments as they are.

A YAML library would write the whole file anew, and drops the comments beside a deleted entry.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from analysis.errors import InputError
from rig.config.document import Document

_Edit = tuple[int, int, str]
_PLAIN = re.compile(r"(?!(null|Null|NULL)$)(-?[\w°/.+]|±)[\w°±/.+%() *^-]*(?<! )")
_WIDEST = 100


def edited(text: str, data: dict[str, Any], notes: Mapping[str, str]) -> str:
    """`notes` are comments for the top-level keys that are added."""
    lines = text.removesuffix("\n") + "\n"
    if not isinstance(root := _composed(lines), yaml.MappingNode):
        return lines + "".join(_entry(key, value, 0, notes) for key, value in data.items())
    if plain(old := Document("", lines).data) == plain(data):
        return text
    changed = lines
    edits = list(_Editor(lines, notes).of_node(root, old, data))
    # From the end, and of those at one place the later first.
    for start, end, new in sorted(edits, key=lambda edit: edit[0])[::-1]:
        changed = changed[:start] + new + changed[end:]
    if not _holds(changed, data):  # such as where an alias repeats what was changed
        comments = "".join(f"{found}\n" for found in re.findall(r"(?<!\S)#.*", lines))
        changed = edited(comments, data, notes)
    return changed


def plain(value: Any) -> Any:
    """Data as it is compared: 3 and "3" are the same, and the order of keys counts."""
    if isinstance(value, dict):
        return {"": [(str(key), plain(inner)) for key, inner in value.items()]}
    if isinstance(value, list):
        return list(map(plain, value))
    return None if value is None else str(value)


def _composed(text: str) -> yaml.Node | None:
    node: yaml.Node | None = yaml.compose(
        text.replace("\u00a0", " ").replace("\u200b", " "), yaml.SafeLoader
    )
    return node


def _holds(text: str, data: dict[str, Any]) -> bool:
    try:
        return bool(plain(Document("", text).data) == plain(data))
    except InputError:
        return False


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if value is None:
        return "null"
    text = str(value)
    if _PLAIN.fullmatch(text):
        return text
    escaped = (
        f"\\{c}" if c in '"\\' else c if c.isprintable() else f"\\U{ord(c):08x}" for c in text
    )
    return '"' + "".join(escaped) + '"'


def _entry(key: str, value: Any, indent: int, notes: Mapping[str, str]) -> str:
    """A section has a line for each of its entries."""
    head, line = " " * indent + f"{_flow(key)}:", _flow(value)
    note = f"\n# {notes[key]}\n" if key in notes and not indent else ""
    if value and isinstance(value, dict) and (not indent or len(head + line) >= _WIDEST):
        return f"{note}{head}\n" + "".join(_entry(k, v, indent + 2, {}) for k, v in value.items())
    if value and isinstance(value, list) and not indent:
        return f"{note}{head}\n" + "".join(f"  - {_flow(item)}\n" for item in value)
    return f"{note}{head} {line}\n"


def _is_block(node: yaml.Node) -> bool:
    return isinstance(node, yaml.CollectionNode) and not node.flow_style


class _Editor:
    def __init__(self, text: str, notes: Mapping[str, str]) -> None:
        self._text, self._notes = text, notes

    def of_node(self, node: yaml.Node, old: Any, new: Any) -> Iterator[_Edit]:
        if plain(old) == plain(new):
            return
        if not _is_block(node):
            yield node.start_mark.index, node.end_mark.index, _flow(new)
        elif isinstance(new, dict):
            yield from self._of_mapping(node, old, new)
        else:
            yield from self._of_list(node, old, new)

    def _of_mapping(self, node: yaml.Node, old: Any, new: dict[str, Any]) -> Iterator[_Edit]:
        pairs = {key.value: (key, value) for key, value in node.value}
        indent = node.start_mark.column
        renamed = {
            now: was
            for was, now in zip(pairs, new, strict=False)
            if was not in new and now not in pairs and len(pairs) == len(new)
        }
        at, kept = self._line_start(node.start_mark.index), set[str]()
        for name, value in new.items():
            was = renamed.get(name, name)
            # One that has moved up is written anew, as is one of another shape.
            if was in pairs and pairs[was][0].start_mark.index >= at:
                key, inner = pairs[was]
                if self._can_change(inner, old.get(was), value):
                    if was != name:
                        yield key.start_mark.index, key.end_mark.index, _flow(name)
                    yield from self.of_node(inner, old.get(was), value)
                    kept.add(was)
                    at = self._line_end(inner)
                    continue
                at = self._line_start(key.start_mark.index)
            yield at, at, _entry(name, value, indent, {} if was in pairs else self._notes)
        for key, inner in (pair for name, pair in pairs.items() if name not in kept):
            yield self._line_start(key.start_mark.index), self._line_end(inner), ""

    def _of_list(self, node: yaml.Node, old: list[Any], new: list[Any]) -> Iterator[_Edit]:
        items, dash = list(zip(node.value, old, strict=True)), " " * node.start_mark.column + "- "
        at, wanted = self._line_start(node.start_mark.index), list(new)
        for index, (inner, was) in enumerate(items):
            start, at = self._line_start(inner.start_mark.index), self._line_end(inner)
            is_spare = len(items) - index > len(wanted)
            if not wanted or (is_spare and plain(was) != plain(wanted[0])):
                yield start, at, ""
            elif _is_block(inner) and plain(was) != plain(wanted[0]):
                yield start, at, f"{dash}{_flow(wanted.pop(0))}\n"
            else:
                yield from self.of_node(inner, was, wanted.pop(0))
        yield at, at, "".join(f"{dash}{_flow(item)}\n" for item in wanted)

    @staticmethod
    def _can_change(node: yaml.Node, old: Any, new: Any) -> bool:
        if plain(old) == plain(new):
            return True
        return (
            bool(new) and type(old) is type(new) if _is_block(node) else old not in (None, {}, [])
        )

    def _line_start(self, index: int) -> int:
        return self._text.rfind("\n", 0, index) + 1

    def _line_end(self, node: yaml.Node) -> int:
        """A block's own end mark lies beyond the comments that follow it."""
        while _is_block(node):
            last = node.value[-1]
            node = last[1] if isinstance(last, tuple) else last
        return self._text.index("\n", node.end_mark.index - 1) + 1

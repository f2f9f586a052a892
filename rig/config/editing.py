"""Changes a YAML text to hold new data. Its other lines stay, and each comment with its value.

ruamel.yaml will not do: it ties a comment to the value before it, so an item that is put in front
takes another's, and it drops the comments within brackets.
"""

import re
from collections.abc import Mapping
from difflib import SequenceMatcher
from typing import Any, NamedTuple

from analysis.errors import InputError
from rig.config.document import Document
from rig.config.yaml_tree import Node, Part, tree_of

_PLAIN = re.compile(r"(?!(null|Null|NULL)$)(-?[\w°/.+]|±)[\w°±/.+%() *^-]*(?<! )")
_WIDEST = 100
_ALIKE = 0.5  # of their text, for a changed item to be taken for an old one
_MERGE = "<<"


def edited(text: str, data: dict[str, Any], notes: Mapping[str, str]) -> str:
    """`notes` are comments for the top-level keys that are added."""
    lines = text.removesuffix("\n") + "\n"
    if not (root := tree_of(lines)) or root.kind != "mapping":
        return lines + "".join(_entry(key, value, 0, notes) for key, value in data.items())
    if plain(old := Document("", lines).data) == plain(data):
        return text
    start, end, new = _Editor(lines, notes).change(root, old, data)
    if not _holds(changed := lines[:start] + new + lines[end:], data):
        raise InputError("this change cannot be made without rewriting the file; make it by hand")
    return changed


def plain(value: Any, is_ordered: bool = True) -> Any:
    """Data as it is compared: 3 and "3" are the same."""
    if isinstance(value, dict):
        pairs = [(str(key), plain(inner, is_ordered)) for key, inner in value.items()]
        return {"": pairs} if is_ordered else dict(pairs)
    if isinstance(value, list):
        return [plain(item, is_ordered) for item in value]
    return None if value is None else str(value)


def _holds(text: str, data: dict[str, Any]) -> bool:
    """The keys that `<<` brings in come first, wherever they were wanted."""
    try:
        return bool(plain(Document("", text).data, False) == plain(data, False))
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


def _entry(key: str | None, value: Any, indent: int, notes: Mapping[str, str]) -> str:
    """A section has a line for each of its entries. With no key, it is an item of a list."""
    if key is None:
        return f"{' ' * indent}- {_flow(value)}\n"
    head, line = " " * indent + f"{_flow(key)}:", _flow(value)
    note = f"\n# {notes[key]}\n" if key in notes and not indent else ""
    if value and isinstance(value, dict) and (not indent or len(head + line) >= _WIDEST):
        return f"{note}{head}\n" + "".join(_entry(k, v, indent + 2, {}) for k, v in value.items())
    if value and isinstance(value, list) and not indent:
        return f"{note}{head}\n" + "".join(_entry(None, item, 2, {}) for item in value)
    return f"{note}{head} {line}\n"


class _Wanted(NamedTuple):
    key: str | None
    new: Any
    place: int | None = None
    """Of the entry that it was."""
    old: Any = None


def _matched(old: list[Any], new: list[Any]) -> dict[int, int]:
    """The old place of each new item that has one: an equal one, or else one that is like it."""
    was, now = ([repr(plain(item)) for item in items] for items in (old, new))
    blocks = SequenceMatcher(None, was, now, autojunk=False).get_opcodes()
    found = {b + n: a + n for op, a, end, b, _ in blocks if op == "equal" for n in range(end - a)}
    for place in (place for place in range(len(now)) if place not in found):
        free = (n for n, text in enumerate(was) if text == now[place] and n not in found.values())
        if (moved := next(free, None)) is not None:
            found[place] = moved
    for _, a, a_end, b, b_end in (block for block in blocks if block[0] == "replace"):
        gone = [n for n in range(a, a_end) if n not in found.values()]
        come = [n for n in range(b, b_end) if n not in found]
        if len(gone) == len(come):
            found.update(zip(come, gone, strict=True))
            continue
        pairs = ((_flow(old[x]), _flow(new[y]), x, y) for x in gone[:50] for y in come[:50])
        ranked = [(SequenceMatcher(None, p, q).ratio(), x, y) for p, q, x, y in pairs]
        for ratio, x, y in sorted(ranked, reverse=True):
            if ratio > _ALIKE and y not in found and x not in found.values():
                found[y] = x
    return found


class _Editor:
    def __init__(self, text: str, notes: Mapping[str, str]) -> None:
        self._text, self._notes = text, notes
        self._anchored: dict[str, Any] = {}
        """The new value of each anchor so far. An alias that would repeat another is spelt out."""

    def change(self, node: Node, old: Any, new: Any) -> tuple[int, int, str]:
        """A stretch of the text, and what is to take its place."""
        start, end, is_alias = node.start, node.end, node.kind == "alias"
        if is_alias and node.anchor in self._anchored:
            old = self._anchored[node.anchor]
        is_same = plain(old) == plain(new) and (not is_alias or node.anchor in self._anchored)
        if node.entries and self._keeps_its_shape(node, new):
            wanted = self._wanted(node, old, new)
            found = self._block(node, wanted) if node.is_block else self._brackets(node, wanted)
        elif is_same:
            found = start, end, self._text[start:end]
        else:
            found = start, end, " " * (start == end) + _flow(new)
        if node.anchor and not is_alias:
            self._anchored[node.anchor] = new
        return found

    @staticmethod
    def _keeps_its_shape(node: Node, new: Any) -> bool:
        return bool(new) and isinstance(new, dict if node.kind == "mapping" else list)

    def _wanted(self, node: Node, old: Any, new: Any) -> list[_Wanted]:
        if node.kind == "list":
            was = _matched(old, new)
            return [
                _Wanted(None, item, was[n], old[was[n]]) if n in was else _Wanted(None, item)
                for n, item in enumerate(new)
            ]
        places = {part.key.text: n for n, part in enumerate(node.entries) if part.key}
        wanted, merged = [], dict[str, Any]()
        if _MERGE in places:
            source = node.entries[places[_MERGE]].value
            merged = self._anchored.get(source.anchor, {}) if source.kind == "alias" else {}
            merged = merged if isinstance(merged, dict) and merged.keys() <= new.keys() else {}
            wanted += [_Wanted(_MERGE, merged, places[_MERGE], merged)] if merged else []
        own = [
            k for k in new if k in places or k not in merged or plain(merged[k]) != plain(new[k])
        ]
        gone = [key for key in places if key not in new and key != _MERGE]
        for number, key in enumerate(own):
            is_renamed = (
                name
                for name in gone
                if plain(old[name]) == plain(new[key])
                or (places[name] == number and len(own) == len(places))
            )
            if (name := key if key in places else next(is_renamed, None)) is None:
                wanted.append(_Wanted(key, new[key]))
                continue
            gone = [each for each in gone if each != name]
            wanted.append(_Wanted(key, new[key], places[name], old[name]))
        return wanted

    def _part(self, part: Part, wanted: _Wanted, start: int, end: int) -> str:
        """An entry's text from `start` to `end`, as it is to be."""
        text, key = self._text, part.key
        first, last, new = self.change(part.value, wanted.old, wanted.new)
        head = text[start:first]
        if key and key.text != wanted.key:
            head = text[start : key.start] + _flow(wanted.key) + text[key.end : first]
        return head + new + text[last:end]

    def _block(self, node: Node, wanted: list[_Wanted]) -> tuple[int, int, str]:
        """Each entry has its own lines, and the comments that stand just above it."""
        text, indent = self._text, node.start - self._line_start(node.start)
        follows_a_dash = bool(text[node.start - indent : node.start].strip())
        spans, end = list[tuple[int, int, int]](), 0
        for part in node.entries:
            start = self._line_start(part.start)
            lead = self._comments_above(start, end) if spans or indent else start
            if not spans and follows_a_dash:
                lead = part.start
            spans.append((end or lead, lead, end := self._line_end(part.value.end)))
        pieces = []
        for each in wanted:
            if each.place is None:
                pieces.append(_entry(each.key, each.new, indent, self._notes))
                continue
            part, (gap, _, end) = node.entries[each.place], spans[each.place]
            pad = " " * indent * (follows_a_dash and not each.place)
            if part.value.is_block and not self._keeps_its_shape(part.value, each.new):
                pieces.append(pad + self._on_one_line(part, each, gap))
            else:
                pieces.append(pad + self._part(part, each, gap, end))
        kept = [each.place for each in wanted]
        for place in reversed([n for n in range(len(spans)) if n not in kept]):
            if "#" in (gap_text := text[spans[place][0] : spans[place][1]]):  # of no one entry
                after = (n for n, own in enumerate(kept) if own is not None and own > place)
                pieces.insert(at := next(after, len(pieces)), gap_text)
                kept.insert(at, place)
        new = "".join(pieces)
        return spans[0][0], spans[-1][2], new.lstrip() if follows_a_dash else new

    def _on_one_line(self, part: Part, wanted: _Wanted, start: int) -> str:
        """For a block that has become empty, or something else."""
        head = f"{_flow(wanted.key)}:" if part.key else "-"
        line = self._text[part.start : min(self._line_end(part.start), part.value.start)]
        comment = found[0] if (found := re.search(r"\s+#.*", line)) else ""
        return f"{self._text[start : part.start]}{head} {_flow(wanted.new)}{comment}\n"

    def _brackets(self, node: Node, wanted: list[_Wanted]) -> tuple[int, int, str]:
        """What follows an entry, with its comma and any comment, moves with it."""
        text, parts = self._text, node.entries
        starts = [self._lead_of(part, node) for part in parts] + [node.end - 1]
        is_stacked = len(parts) > 1 and "\n" in text[parts[0].value.end : parts[1].start]
        gap = (
            "\n" + " " * (parts[-1].start - self._line_start(parts[-1].start))
            if is_stacked
            else " "
        )
        closing = text[parts[-1].value.end : node.end - 1]
        pieces = []
        for number, each in enumerate(wanted, start=1):
            is_last = number == len(wanted)
            if each.place is None:
                own = f"{_flow(each.key)}: " * (each.key is not None) + _flow(each.new)
                after = ""
            else:
                part = parts[each.place]
                own = self._part(part, each, starts[each.place], part.value.end)
                after = text[part.value.end : starts[each.place + 1]]
            was_last = each.place == len(parts) - 1
            if is_last and not was_last and "#" not in after:
                after = (
                    re.sub("#.*", "", closing)
                    if closing.strip(", ") or "\n" in closing
                    else closing
                )
            elif not is_last and (each.place is None or was_last):
                comment = re.search(r"[ \t]*#.*", after, re.DOTALL)
                indent = " " * (parts[-1].start - self._line_start(parts[-1].start))
                after = f",{comment[0].rstrip()}\n{indent}" if comment else f",{gap}"
            pieces.append(own + after)
        new = text[node.start : starts[0]] + "".join(pieces) + text[node.end - 1]
        return node.start, node.end, new

    def _lead_of(self, part: Part, node: Node) -> int:
        start = self._line_start(part.start)
        if self._text[start : part.start].strip():
            return part.start
        lead = self._comments_above(start, node.start)
        return (
            lead + len(self._text[lead : part.start]) - len(self._text[lead : part.start].lstrip())
        )

    def _comments_above(self, start: int, floor: int) -> int:
        while (above := self._line_start(start - 1)) >= floor and above < start:
            if not self._text[above:start].lstrip().startswith("#"):
                break
            start = above
        return start

    def _line_start(self, index: int) -> int:
        return self._text.rfind("\n", 0, max(index, 0)) + 1

    def _line_end(self, index: int) -> int:
        return self._text.index("\n", index) + 1

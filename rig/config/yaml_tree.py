"""A YAML text as a tree that knows where each part stands, with every alias a part of its own."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import yaml


@dataclass
class Node:
    kind: Literal["scalar", "alias", "list", "mapping"]
    start: int
    """After its anchor, if it has one. A block list starts at its first dash."""
    end: int
    anchor: str = ""
    """The name that it gives its value; or for an alias, the one that it repeats."""
    text: str = ""
    is_block: bool = False
    entries: list["Part"] = field(default_factory=list)


@dataclass
class Part:
    """A key with its value, or an item of a list."""

    start: int
    """At its key or its dash."""
    key: Node | None
    value: Node


def tree_of(text: str) -> Node | None:
    """Raises yaml.YAMLError."""
    text = text.replace("\u00a0", " ").replace("\u200b", " ")
    tokens: Any = yaml.scan(text, yaml.SafeLoader)
    dashes = [each.start_mark.index for each in tokens if each.id == "-"]
    events = iter(yaml.parse(text, yaml.SafeLoader))
    first = next((event for event in events if isinstance(event, yaml.NodeEvent)), None)
    return _node(first, events, text, dashes) if first else None


def _node(event: Any, events: Iterator[Any], text: str, dashes: list[int]) -> Node:
    start, end, anchor = event.start_mark.index, event.end_mark.index, event.anchor or ""
    if isinstance(event, yaml.AliasEvent):
        return Node("alias", start, end, anchor)
    if isinstance(event, yaml.ScalarEvent):
        own = text[start:end].rstrip()
        lead = re.match(r"([&!]\S*\s*)*", own)
        return Node(
            "scalar", start + (lead.end() if lead else 0), start + len(own), anchor, event.value
        )
    children, inner = [], event
    for inner in events:
        if type(inner) in (yaml.MappingEndEvent, yaml.SequenceEndEvent):
            break
        children.append(_node(inner, events, text, dashes))
    if isinstance(event, yaml.MappingStartEvent):
        node = Node("mapping", end - 1, inner.end_mark.index, anchor)
        pairs = zip(children[::2], children[1::2], strict=True)
        node.entries = [Part(key.start, key, value) for key, value in pairs]
    else:
        node = Node("list", end - 1, inner.end_mark.index, anchor)
        node.entries = [Part(_start_of(each, text), None, each) for each in children]
    if not event.flow_style and node.entries:
        for part in node.entries if node.kind == "list" else ():
            part.start = dashes[bisect_right(dashes, part.value.start - 1) - 1]
        node.is_block, node.start = True, node.entries[0].start
        node.end = node.entries[-1].value.end
    return node


def _start_of(item: Node, text: str) -> int:
    is_anchored = item.anchor and item.kind != "alias"
    return text.rindex(f"&{item.anchor}", 0, item.start) if is_anchored else item.start

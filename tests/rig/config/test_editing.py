"""A changed file holds the new data, and all of its text that the change did not touch."""

import re
from copy import deepcopy
from random import Random

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from rig.config.document import Document
from rig.config.editing import edited, plain
from rig.examples_folder import EXAMPLES

TEXT = """# Head
name: Bench   # its name

channels:     # along the pipe
  te: {from: logger.101, sensor: K}   # glued
  flow:
    from: logger.111   # the long lead
    accuracy: 1 %

# Before the limits
limits:
  - {role: evaporator, above: 120 degC}  # solder
  - role: coolant_flow
    below: 1 g/s
"""


def changed(change, text=TEXT):
    data = Document("", text).data
    change(data)
    return edited(text, data, {"controls": "A note."})


@pytest.mark.parametrize(
    ("change", "old", "new"),
    [
        (lambda d: None, "", ""),
        (lambda d: d.update(name="Rig: 2"), "name: Bench ", 'name: "Rig: 2" '),
        (lambda d: d["channels"]["te"].update(sensor="N"), "sensor: K", "sensor: N"),
        (lambda d: d["channels"]["flow"].pop("accuracy"), "    accuracy: 1 %\n", ""),
        (lambda d: d["channels"].update(tc={"a": 1}), "1 %\n", "1 %\n  tc: {a: 1}\n"),
        (lambda d: d["limits"].pop(), "  - role: coolant_flow\n    below: 1 g/s\n", ""),
        (lambda d: d["limits"].pop(0), "  - {role: evaporator, above: 120 degC}  # solder\n", ""),
        (lambda d: d["limits"].append({"a": "b"}), "1 g/s\n", "1 g/s\n  - {a: b}\n"),
        (lambda d: d.update(controls={"p": 1}), "g/s\n", "g/s\n\n# A note.\ncontrols:\n  p: 1\n"),
        (
            lambda d: d.update(
                channels=dict(zip(("te", "g"), d["channels"].values(), strict=True))
            ),
            "  flow:",
            "  g:",
        ),
    ],
)
def test_nothing_else_changes(change, old, new):
    assert changed(change) == TEXT.replace(old, new)


def test_a_change_to_what_an_alias_repeats_stays_in_its_place_and_keeps_the_comments():
    text = "a: &usual {sensor: K}  # all alike\nb: *usual\n"
    after = changed(lambda d: d["a"].update(sensor="T"), text)
    assert after == "a: &usual {sensor: T}  # all alike\nb: {sensor: K}\n"


def test_what_is_merged_in_is_overridden_in_place():
    text = "a: &usual {sensor: K, unit: V}\nb:\n  <<: *usual  # as a\n  from: x\n"
    assert changed(lambda d: d["b"].update(sensor="T"), text) == text.replace(
        "  from", "  sensor: T\n  from"
    )


LIMIT = """limits:
  # The solder melts at 138.
  - role: evaporator   # all three
    # NEVER raise this above 120
    above: 110 degC    # agreed in May
"""
POWERS = "power:\n  # to warm up\n  - 10 W  # low\n  - 20 W  # high\n"
STACKED = "power: [10 W,  # low\n        20 W]  # high\n"


@pytest.mark.parametrize(
    ("text", "change", "old", "new"),
    [
        (LIMIT, lambda d: d["limits"][0].update(above="100 degC"), "110", "100"),
        (POWERS, lambda d: d["power"].insert(0, "5 W"), "  # to", "  - 5 W\n  # to"),
        (STACKED, lambda d: d["power"].insert(0, "5 W"), "[", "[5 W,\n        "),
        ("a: [1,   2 ]\n", lambda d: d["a"].append(3), "2 ", "2, 3 "),
    ],
)
def test_a_comment_stays_with_its_value(text, change, old, new):
    assert changed(change, text) == text.replace(old, new)


def as_people_write(random):
    """Each value is its own word, and a comment beside or above one names it."""
    words, anchors = (f"v{n}" for n in range(10**6)), []

    def remark(word):
        return f"{' ' * random.randint(1, 4)}# of {word}" * (random.random() < 0.6)

    def brackets(indent):
        is_list, items = random.random() < 0.5, [next(words) for _ in range(random.randint(1, 4))]
        cells = [word if is_list else f"k{word}: {word}" for word in items]
        pad, (left, right) = " " * (indent + 4), "[]" if is_list else "{}"
        if random.random() < 0.5:
            return left + random.choice([", ", ",  "]).join(cells) + right
        lines = (f"{pad}{cell},{remark(word)}\n" for cell, word in zip(cells, items, strict=True))
        return f"{left}\n{''.join(lines)}{pad}{right}"

    def block(indent, depth, is_list):
        text = ""
        for _ in range(random.randint(1, 4)):
            word, pad, kind = next(words), " " * indent, random.random()
            head = f"{pad}-" if is_list else f"{pad}k{word}:"
            text += "\n" * (random.random() < 0.1)
            if kind < 0.25 and depth < 3:
                is_inner_list = random.random() < 0.5
                deeper = random.choice([2, 4] + [0] * (is_inner_list and not is_list and depth > 0))
                inner = block(indent + deeper, depth + 1, is_inner_list)
                is_compact = is_list and deeper == 2 and inner.lstrip(" ")[0] == "k"
                text += f"{head} {inner.lstrip(' ')}" if is_compact else f"{head}\n{inner}"
            elif kind < 0.4:
                text += f"{head} {f'&{word} ' * (kind < 0.3)}{brackets(indent)}\n"
                anchors.extend([word] * (kind < 0.3))
            elif kind < 0.47 and anchors:
                text += f"{head} *{random.choice(anchors)}\n"
            else:
                text += f"{pad}# above {word}\n" * bool(random.random() < 0.3 and (indent or text))
                text += f"{head} {random.choice([word, repr(word)])}{remark(word)}\n"
        return text

    return "# Head\nfirst: one\n" + block(0, 0, is_list=False)


def comments_by_value(text):
    beside = re.findall(r"(v\d+\w*)'?,? *# of (v\d+)$", text, re.MULTILINE)
    above = re.findall(r"# above (v\d+)\n.*?(v\d+\w*)'?(?: *#.*)?$", text, re.MULTILINE)
    return {(value.removesuffix("x"), "of", word) for value, word in beside} | {
        (value.removesuffix("x"), "above", word) for word, value in above
    }


@pytest.mark.slow
@settings(max_examples=400)
@given(st.integers(0, 10**9))
def test_an_edit_changes_only_its_own_lines_and_each_comment_stays_with_its_value(seed):
    text = as_people_write(random := Random(seed))
    data = Document("", text).data
    holder = random.choice(list(holders(data)))
    key = random.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
    kind, lost = random.choice(["change", "add", "remove", "move"]), set()
    if kind == "change" and isinstance(holder[key], str):
        holder[key] += "x"
    elif kind == "remove" and len(holder) > 1:
        lost = set(re.findall(r"v\d+", repr(holder.pop(key))))
    elif kind == "move":
        item = holder.pop(key)
        holder.append(item) if isinstance(holder, list) else holder.update({key: item})
    elif isinstance(holder, list):
        holder.insert(key, "new")
    else:
        holder["added"] = "new"
    after = edited(text, data, {})
    assert plain(Document("", after).data) == plain(data)
    kept = {each for each in comments_by_value(text) if each[0] not in lost}
    assert kept <= comments_by_value(after) <= comments_by_value(text)
    others = [line for line in text.splitlines() if line.strip() and line not in after.splitlines()]
    own = [line for line in others if not lost.intersection(re.findall(r"v\d+", line))]
    assert len([line for line in own if "*" not in line]) <= 2 or kind == "remove"


@pytest.mark.slow
@given(st.text(max_size=20).filter(lambda text: "\u00a0" not in text and "\u200b" not in text))
def test_typed_text_stays_text(text):
    after = changed(lambda d: d["channels"]["te"].update(sensor=text))
    assert yaml.load(after, yaml.BaseLoader)["channels"]["te"] == {
        "from": "logger.101",
        "sensor": text,
    }


def holders(data):
    yield data
    for inner in data.values() if isinstance(data, dict) else data:
        yield from holders(inner) if isinstance(inner, dict | list) else ()


@pytest.mark.slow
@pytest.mark.parametrize("example", ["bench.yaml", "sequence.yaml", "coil-loop-bench.yaml"])
@given(st.randoms(use_true_random=False))
def test_any_changes_to_an_example_are_held(example, random):
    text = (EXAMPLES / example).read_text(encoding="utf-8")
    data = Document("", text).data
    for _ in range(random.randint(1, 4)):
        holder = random.choice([each for each in holders(data) if each])
        key = random.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        value = deepcopy(random.choice(["5 W", {}, [], {"a": ["b"]}, ["c", {"d": "e"}]]))
        match random.randrange(3):
            case 0 if len(data) > 1 or holder is not data:
                del holder[key]
            case 1 if isinstance(holder, dict):
                holder["added"] = value
            case _:
                holder[key] = value
    after = edited(text, data, {})
    assert plain(Document("", after).data) == plain(data)
    assert after.startswith(text.partition("\n")[0])

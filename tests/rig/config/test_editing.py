"""A changed file holds the new data, and all of its text that the change did not touch."""

from copy import deepcopy

import pytest
import yaml
from hypothesis import given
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
    assert yaml.safe_load(after) == {"a": {"sensor": "T"}, "b": {"sensor": "K"}}
    assert "# all alike" in after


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

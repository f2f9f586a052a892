"""Random benches and protocols, against the plant's truth. benchmarks/mixtures.py runs more."""

import json
from functools import cache

import pytest

from harness.random_benches.cases import draw, with_idle_keys
from harness.random_benches.judging import judge
from rig import schemas

pytestmark = pytest.mark.slow

# What a simulation cannot tell apart. The tests of tests/drivers/ try each against a mock.
WIRE_FORMAT = {
    *("select", "acknowledge", "prompt", "echoes", "boot_time", "decimal_comma", "reply", "bit"),
    *("true_if", "false_if", "factor", "no_reading", "table", "low_word_first", "module"),
    *("rtd_wires", "max_resistance", "query", "field", "command", "read_back"),
}
LEFT_OUT = {
    "bench.emulated": "only `heatrig emulate` writes it",
    "bench.simulation.answers": "scripts the operator, who is tested by hand",
    "bench.simulation.chiller": "only a coil loop has one",
    "bench.simulation.meter_behind_variac": "makes a bench that cannot work",
    "bench.simulation.faults.with": "benchmarks/faults.py swaps ports",
    **dict.fromkeys(
        ("specimen.coil", "specimen.fins", "specimen.loops"),
        "a coil loop's plant has no pipe to dry out; tests/analysis/devices/ runs it",
    ),
}


def keys_of(schema, path):
    for option in schema.get("anyOf", []):
        yield from keys_of(option, path)
    for inner in (schema.get("items"), schema.get("additionalProperties")):
        yield from keys_of(inner, path) if isinstance(inner, dict) else ()
    for key, inner in schema.get("properties", {}).items():
        yield f"{path}.{key}"
        yield from keys_of(inner, f"{path}.{key}")


def keys_in(data, schema, path):
    """Of the schema, so that the names that a user chooses are passed over."""
    for option in schema.get("anyOf", []):
        yield from keys_in(data, option, path)
    if isinstance(data, list) and "items" in schema:
        for item in data:
            yield from keys_in(item, schema["items"], path)
    for key, value in data.items() if isinstance(data, dict) else ():
        if key in schema.get("properties", {}):
            yield f"{path}.{key}"
            yield from keys_in(value, schema["properties"][key], f"{path}.{key}")
        elif isinstance(inner := schema.get("additionalProperties"), dict):
            yield from keys_in(value, inner, path)


@cache
def schema(kind):
    return json.loads(schemas.texts()[f"{kind}.json"])


def test_the_generator_draws_on_every_key():
    drawn = set()
    for seed in range(500):
        draft = with_idle_keys(draw(seed), {})
        files = {"bench": draft.bench, "protocol": draft.protocol}
        for kind, data in (files | {"specimen": draft.files.get("pipe.yaml")}).items():
            drawn |= set(keys_in(data, schema(kind), kind))
    known = {
        key for kind in ("bench", "protocol", "specimen") for key in keys_of(schema(kind), kind)
    }
    missing = {
        key
        for key in known - drawn
        if not (key.startswith("bench.instruments.") and key.rpartition(".")[2] in WIRE_FORMAT)
        and not any(f"{key}.".startswith(f"{other}.") for other in LEFT_OUT)
    }
    assert missing == set(), "add these to harness/random_benches/, or give a reason above"
    assert LEFT_OUT.keys() - (known - drawn) == set(), "these need no excuse"


RARE = {
    100488: "a guard comes off before a cold bath arrives",
    101148: "a pool stops boiling at a lower power",
    101627: "the condenser's sensor comes off a pipe that is colder than the room",
    200173: "a dry pipe cools slowly after a dip",
    200472: "one part of a second pipe's formula comes off",
}


@pytest.mark.parametrize("seed", [*range(20, 45), *RARE])
def test_a_mixture(seed):
    result = judge(seed, most_sensors=60)
    assert not result.breaches, str(result)

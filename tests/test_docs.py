"""The manual's commands and snippets run as written, and its links lead somewhere."""

import json
import re
import shlex
import shutil
import subprocess
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import jsonschema
import pytest
import yaml

from harness import manual
from harness.emulation import eventually
from harness.support import HEATRIG, ROOT
from rig import schemas
from rig.examples_folder import EXAMPLES

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
SCHEMAS = {name: json.loads(text) for name, text in schemas.texts().items()}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page].read_text(encoding="utf-8"), re.S)


def command_lines(page):
    """Writes each file that the page names when the reader would come to it."""
    text = PAGES[page].read_text(encoding="utf-8")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.S):
        if language == "sh":
            yield from block.splitlines()
        elif named := re.match(r"# (add to )?(\S+\.yaml)\n", block):
            with Path(named[2]).open("a" if named[1] else "w", encoding="utf-8") as file:
                file.write(block)


def write_logs():
    """One step of 30 W: in one file, and as two loggers would have it."""
    rows = [
        (t, 30, 60 - 35 * 0.98 ** (t / 2), 40 - 15 * 0.98 ** (t / 2)) for t in range(0, 3000, 2)
    ]
    names = ("Time (s)", "Heater power (W)", "Evaporator (C)", "Condenser (C)")
    for file, columns in {"log": (0, 1, 2, 3), "temperatures": (0, 2, 3), "power": (0, 1)}.items():
        lines = [",".join(str(row[i]) for i in columns) for row in (names, *rows)]
        Path(f"{file}.csv").write_text("\n".join(lines))


def start(stack, arguments):
    """A command that goes on until it is stopped. Returns once it has shown that it works."""
    log = Path(f"{arguments[0]}.log")
    output = stack.enter_context(log.open("w"))
    process = subprocess.Popen(
        [*HEATRIG, *arguments], stdout=output, stderr=output, stdin=subprocess.DEVNULL
    )
    stack.callback(process.wait, 60)
    stack.callback(process.terminate)
    made = [
        b + ".journal" * (a == "--out")
        for a, b in pairwise(arguments)
        if a in ("--out", "--write-bench")
    ]

    def works():
        assert process.poll() is None, log.read_text()
        return all(Path(name).exists() for name in made) if made else " page: " in log.read_text()

    eventually(works, " ".join(arguments))


# The snippets of own-driver.md need each other; tests/rig/replay/ runs them.
@pytest.mark.slow
@pytest.mark.xdist_group("demo")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if (blocks(p, "sh") or blocks(p, "python")) and p != "own-driver.md"]
)
def test_commands_and_snippets(page, lab, heatrig, demo, monkeypatch):
    write_logs()
    for copy in ("run.h5", "runs/a.h5", "2024/may/b.h5"):
        Path(copy).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(demo / "run.h5", copy)
    with ExitStack() as stack:
        for line in command_lines(page):
            program, *arguments = shlex.split(line, comments=True)
            if program == "cd":
                monkeypatch.chdir(arguments[0])
            elif program == "python":  # what CI itself runs
                assert arguments[0] == "bootstrap.py"
            elif {"watch", "setup", "emulate", "--live", "emulated.yaml"} & set(arguments):
                start(stack, arguments)
            else:
                assert arguments[0] not in ("run", "check") or "--sim" in arguments
                result = heatrig(*arguments)
                assert result.status == 0, f"{line}\n{result.err}"
    for block in blocks(page, "python"):
        exec(block, {})


def loosened(schema):
    """For a snippet, which leaves out what it is not about."""
    if isinstance(schema, dict):
        return {key: loosened(value) for key, value in schema.items() if key != "required"}
    return list(map(loosened, schema)) if isinstance(schema, list) else schema


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "yaml")])
def test_yaml_snippets_use_keys_that_exist(page):
    sections = SCHEMAS["bench.json"]["properties"]
    places = [*SCHEMAS.values(), sections["instruments"], sections["controls"]]
    places.append(sections["channels"]["additionalProperties"])
    validators = [jsonschema.Draft7Validator(loosened(place)) for place in places]
    for block in blocks(page, "yaml"):
        lines = block.splitlines()
        are_alternatives = len({line.partition(":")[0] for line in lines}) == 1
        for snippet in lines if are_alternatives else [block]:
            assert any(v.is_valid(yaml.safe_load(snippet)) for v in validators), snippet


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    text = PAGES[page].read_text(encoding="utf-8")
    for link in re.findall(r'(?:\]\(|src=")([^)"]+)', text):
        file, _, anchor = link.partition("#")
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_tables_of_keys_and_flags_are_current():
    keys, commands = (page.read_text(encoding="utf-8") for page in (manual.KEYS, manual.COMMANDS))
    assert manual.keys_page(keys) == (keys, []), "run python -m harness.manual"
    assert manual.commands_page(commands) == commands, "run python -m harness.manual"


def test_a_table_of_keys_that_has_drifted_is_found_out():
    keys = manual.KEYS.read_text(encoding="utf-8")
    assert manual.keys_page(keys.replace("interval: 2 s`", "interval: 5 s`")) == (keys, [])
    drifted = keys.replace("| `position` |", "| `place` |").replace("cold_junction", "junction")
    assert sorted(manual.keys_page(drifted)[1]) == [
        "ChannelEntry: say what position means",
        "ChannelEntry: there is no key place",
        "ChannelEntry: thermocouple does not name cold_junction",
    ]


def test_each_setting_of_a_driver_is_named_somewhere():
    text = " ".join(page.read_text(encoding="utf-8") for page in PAGES.values())
    kinds = SCHEMAS["bench.json"]["properties"]["instruments"]["additionalProperties"]["anyOf"]
    assert {key for kind in kinds for key in kind["properties"]} <= set(re.findall(r"\w+", text))


def test_the_published_schemas_are_current():
    for name, schema in SCHEMAS.items():
        jsonschema.Draft7Validator.check_schema(schema)
        assert json.loads((EXAMPLES / "schemas" / name).read_bytes()) == schema


@pytest.mark.parametrize("example", sorted(path.name for path in EXAMPLES.glob("*.yaml")))
def test_each_example_meets_its_schema_and_a_mistake_does_not(example):
    text = (EXAMPLES / example).read_text(encoding="utf-8")
    validator = jsonschema.Draft7Validator(SCHEMAS[re.search(r"schemas/(\S+)", text)[1]])
    data = json.loads(json.dumps(yaml.safe_load(text), default=str))
    validator.validate(data)
    assert not validator.is_valid(data | {"nmae": "x"})

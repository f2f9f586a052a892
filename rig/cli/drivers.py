"""heatrig drivers"""

import dataclasses
import typing
from argparse import Namespace
from pathlib import Path
from typing import Any

from analysis import units
from drivers.base import Driver
from drivers.catalog import summary_of
from drivers.manual import Manual
from drivers.roles import HeaterSupply, Meter
from rig.cli.output import print_json
from rig.config.plugins import driver_names, find_driver


def main(args: Namespace) -> int:
    described: dict[type[Driver[Any]], dict[str, Any]] = {}
    for named in [args.name] if args.name else driver_names():
        name, driver = find_driver(named, Path())
        described.setdefault(driver, _describe(driver))["names"].append(name)
    if args.json:
        print_json({"drivers": list(described.values())})
        return 0
    print("No driver has met real hardware.")
    for facts in described.values():
        print(f"\n{', '.join(facts['names'])} ({', '.join(facts['roles'])})\n  {facts['summary']}")
        settings = [f"{key} ({default})" for key, default in facts["settings"].items()]
        for label, text in (
            ("Settings", ", ".join(settings)),
            ("Serial line", facts["line"]),
            ("Checked against", facts["checked_against"] or "not stated"),
        ):
            if text:
                print(f"  {label}: {text}")
    return 0


def _describe(driver: type[Driver[Any]]) -> dict[str, Any]:
    roles = ["meter"] if issubclass(driver, Meter) else []
    if issubclass(driver, HeaterSupply):
        roles.append("heater supply")
    if driver.kind:
        roles.append(f"sets {driver.kind}")
    line, hints = driver.line, typing.get_type_hints(driver.Settings, include_extras=True)
    frame = f"{line.baud} {line.data_bits}{line.parity[0].upper()}{line.stop_bits}"
    has_line = driver is not Manual and driver.link_to is Driver.link_to
    return {
        "names": [],
        "roles": roles or ["any"],
        "summary": summary_of(driver),
        "settings": {
            f.name: _default(f, hints[f.name]) for f in dataclasses.fields(driver.Settings)
        },
        "line": f"{frame}, flow control {line.flow_control}" if has_line else None,
        "checked_against": driver.checked_against,
    }


def _default(field: dataclasses.Field[Any], hint: Any) -> str:
    if field.default_factory is not dataclasses.MISSING:
        return ", ".join(field.default_factory()) or "optional"
    if field.default is dataclasses.MISSING:
        return "required"
    if isinstance(field.default, float) and typing.get_origin(hint) is typing.Annotated:
        return units.show(field.default, typing.get_args(hint)[1])
    return "optional" if field.default is None else str(field.default).replace("False", "false")

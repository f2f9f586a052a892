"""Random sensors: on the pipe, in the coolant, in the room, and those that guard nothing."""

from harness.random_benches import instruments
from harness.random_benches.draft import Ceiling, Draft

MANY = 30
_CALIBRATIONS = (
    {"offset": "0.05 K", "date": "2025-03-31"},
    {"polynomial": [0.02, 1.0005], "unit": "degC"},
    {"table": [["-10 degC", "-10.02 degC"], ["400 degC", "400.3 degC"]]},
)


def thermometer(
    draft: Draft, name: str, accuracy: str = "0.2 K", is_large: bool = False, **keys
) -> str:
    channels = draft.bench["channels"]
    if not is_large and draft.chance(0.06):
        source = {"from": instruments.scanner_input(draft)} | draft.pick(
            {"sensor": "ohms_4wire", "rtd": "pt100"},
            {"sensor": "dc_volts", "thermocouple": {"type": "K", "cold_junction": "24 degC"}},
        )
    else:
        if not draft.free_inputs:
            instruments.add_logger(draft, is_large)
        source = draft.free_inputs.pop(0)
    channels[name] = source | keys | draft.some(0.9, accuracy=accuracy)
    channels[name] |= draft.some(0.08, calibration=draft.pick(*_CALIBRATIONS))
    draft.thermometers.append(name)
    return name


def combined(draft: Draft, name: str, parts: list[str], **keys) -> str:
    forms = [f"{function}({', '.join(parts)})" for function in ("mean", "mean", "max")]
    formula = draft.pick(*forms, f"({' + '.join(parts)}) / {len(parts)}")
    draft.bench["channels"][name] = {"formula": formula} | keys
    return name


def section(draft: Draft, role: str, count: int) -> list[str]:
    """Its thermometers have the role, or else a formula of them has."""
    names = [f"t{role[0]}{number}" for number in range(count)]
    if 1 < count < 5 and draft.chance(0.3, f"{role} formula"):
        for name in names:
            draft.place(thermometer(draft, name), role)
        combined(draft, f"t{role[0]}", names, role=role)
        return names
    start, has_positions = {"evaporator": 10, "adiabatic": 110}.get(role, 200), draft.chance(0.3)
    for number, name in enumerate(names):
        position = {"position": f"{start + 30 * number / count:g} mm"} if has_positions else {}
        thermometer(draft, name, is_large=count > 10, role=role, **position)
    return names


def limit(
    draft: Draft, watched: dict, sensors: list[str], heater: str, node: str, degc: int
) -> None:
    grace = draft.some(0.15, **{"for": "4 s"})
    draft.bench["limits"].append(watched | {"above": f"{degc} degC"} | grace)
    draft.ceilings.append(Ceiling(heater, node, degc, sensors))
    draft.guards.update(sensors)


def add_pipe(draft: Draft, most_sensors: int) -> None:
    counts = [draft.pick(1, 1, 2, 3), draft.pick(0, 1, 1, 1, 1, 1, 2, 3)]
    if most_sensors > MANY and draft.chance(0.025, "many sensors"):
        counts = [draft.random.randint(MANY // 2, (most_sensors - 12) // 2)] * 2
    walls = section(draft, "evaporator", counts[0])
    section(draft, "condenser", counts[1])
    section(draft, "adiabatic", draft.pick(0, 0, 1))
    degc, has_formula = draft.pick(110, 120, 140), "te" in draft.bench["channels"]
    if draft.chance(0.12, "limit on the heater alone"):
        block = thermometer(draft, "block", "1 K", role="heater")
        limit(draft, {"role": "heater"}, [block], "", "heater", degc + 20)
    elif not has_formula and draft.chance(0.15, "limit on one of the walls"):
        limit(draft, {"channel": walls[0]}, walls[:1], "", "evaporator", degc)
    elif not has_formula and 1 < len(walls) < 5 and draft.chance(0.15, "limit on a formula"):
        limit(draft, {"channel": combined(draft, "hot", walls)}, walls, "", "evaporator", degc)
    else:
        limit(draft, {"role": "evaporator"}, walls, "", "evaporator", degc)
    if draft.chance(0.08, "rate limit"):
        draft.bench["limits"].append({"role": "evaporator", "rate": "300 K/min"})
        draft.guards.update(walls)


def add_coolant(draft: Draft) -> None:
    thermometer(draft, "water_in", "0.05 K", role="coolant_in")
    thermometer(draft, "water_out", "0.05 K", role="coolant_out")
    flow, grams = {"role": "coolant_flow", "accuracy": "1 %"}, 3 * draft.watts
    draft.bench["simulation"]["coolant_flow"] = f"{grams:g} g/s"
    kind = draft.pick("value", "value", "scale", "orifice", "typed", "meter")
    if kind == "value":
        flow["value"] = f"{grams:g} g/s"
    elif kind == "typed":
        flow |= {"from": instruments.hand(draft), "unit": "L/min"}
        draft.features.append("typed flow")
    elif kind == "meter":
        flow["from"] = instruments.add(draft, "scales", "mettler_sics", span="20 s") + ".flow"
    else:
        ends = ["0 kPa", "10 kPa"] if kind == "orifice" else ["0 g/s", f"{3 * grams:g} g/s"]
        flow |= {
            "from": instruments.scanner_input(draft),
            "scale": {"from": ["1 V", "5 V"], "to": ends},
        }
        flow |= (
            {"orifice": {"flow": f"{grams:g} g/s", "at": "2.5 kPa"}} if kind == "orifice" else {}
        )
        if draft.chance(0.5):
            draft.bench["limits"].append({"channel": "flow", "below": "1 g/s", "for": "10 s"})
            draft.guards.add("flow")
    draft.bench["channels"]["flow"] = flow
    draft.bench |= draft.some(0.1, coolant="ethylene_glycol_20")


def add_surroundings(draft: Draft) -> None:
    if draft.chance(0.1, "slow room"):
        name = instruments.add(draft, "weather", "arduino", rate="0.1 Hz")
        entry = {"from": f"{name}.1", "unit": "degC", "role": "ambient", "accuracy": "0.5 K"}
        draft.bench["channels"]["room"] = entry
        draft.thermometers.append("room")
    elif draft.chance(0.65):
        thermometer(draft, "room", "0.5 K", role="ambient")
    for name, where in (("spare", ""), ("clamp", "heater"), ("fins", "condenser")):
        if not draft.chance(0.1, f"{name} with no role"):
            continue
        thermometer(draft, name)
        if where:
            draft.place(name, where)
        if draft.chance(0.6, f"limit on the {name}"):
            draft.bench["limits"].append(
                {"channel": name, "above": "200 degC" if where else "60 degC"}
            )
            draft.guards.add(name)
    if draft.chance(0.05, "pressure"):
        scale = {"from": ["0 V", "10 V"], "to": ["0 bar", "20 bar"]}
        draft.bench["channels"]["vapour"] = {
            "from": instruments.scanner_input(draft),
            "scale": scale,
        }

"""Draws a whole case from a seed: a bench, its plant, a protocol, and at most one fault."""

from copy import deepcopy
from random import Random

from harness.random_benches import controls, sensors
from harness.random_benches.draft import Draft
from harness.random_benches.jobs import add_jobs
from harness.random_benches.protocols import add_overload, add_protocol
from harness.random_benches.specimens import add_specimen
from rig.config.simulation import SENSOR_FAULTS

MOST_SENSORS = 200
_WALLS = [
    {"inner_diameter": "10 mm", "length": "0.2 m", "outer_film": "10 W/m2K"},
    {"area": "20 cm2", "inner_film": "50 W/m2K", "outer_film": "10 W/m2K"},
]
_LAYER = {"thickness": "25 mm", "conductivity": "0.045 W/m/K"}
_PASSING = ("silence", "unplug", "garbage", "late", "reset")


def draw(seed: int, most_sensors: int = MOST_SENSORS) -> Draft:
    draft = Draft(Random(f"bench {seed}"))
    kind = add_specimen(draft)
    draft.bench |= draft.some(0.5, sample_interval=draft.pick("1 s", "3 s", "5 s", "5 s", "10 s"))
    draft.bench |= draft.some(0.1, reconnect_for="5 min")
    _add_plant(draft)
    sensors.add_pipe(draft, most_sensors)
    if draft.chance(0.65, "coolant"):
        sensors.add_coolant(draft)
    sensors.add_surroundings(draft)
    _add_controls(draft, lowest_tilt=30 if kind in ("thermosyphon", "oscillating") else -10)
    if draft.chance(0.05, "zero"):
        draft.bench["zero"] = "zero.yaml"
        draft.files["zero.yaml"] = {"date": "2025-03-31", "offsets": {"te0": "0.03 K"}}
    ceiling = draft.pick(*draft.ceilings)
    heater = ceiling.heater or "power"
    if (
        heater != "guard"
        and heater in draft.values
        and draft.chance(0.2, "guard fails in overload")
    ):
        add_overload(draft, heater)
        draft.fault = _of_a_thermometer(draft, draft.pick(*ceiling.sensors), _seconds(draft) / 2)
    if not draft.fault:
        add_protocol(draft, can_dry_out=kind not in ("geometry", "oscillating"))
        draft.fault = _fault(draft) if draft.chance(0.55) else None
    if draft.fault:
        draft.bench["simulation"]["faults"] = [draft.fault]
    if kind and draft.chance(0.2, "tags"):
        draft.files["pipe.yaml"]["tags"] = {"serial": "007"}
        draft.protocol["tags"] = {"specimen": "Pipe 7", "day": 3}
    add_jobs(draft, seed)
    return draft


def _add_plant(draft: Draft) -> None:
    plant = draft.bench["simulation"]
    if draft.chance(0.2, "heavy block"):
        plant |= {"heater_capacity": draft.pick("150 J/K", "400 J/K"), "heater_contact": "0.1 K/W"}
    if draft.chance(0.3, "coarse"):
        plant["resolution"] = draft.pick("0.01 K", "0.0625 K", "0.1 K", "0.25 K")
    if draft.chance(0.25, "pickup"):
        plant |= {"pickup": draft.pick("0.05 K", "0.15 K"), "noise": "0.004 K"}
    if draft.chance(0.3, "metal heater"):
        plant["heater_coefficient"] = draft.pick("0.1 %", "0.39 %")
    if draft.chance(0.2, "other coolant temperature"):
        plant["coolant_inlet"] = draft.pick("8 degC", "18 degC", "35 degC", "50 degC")
    if draft.chance(0.08, "late boiling"):
        plant |= {"boiling_starts": "12 W", "before_boiling": 1.6}
    plant |= draft.some(0.1, room="28 degC", wick_factor=1.0, limit_factor=1.7, rewet_below="70 %")
    plant |= draft.some(0.1, wall_capacity="40 J/K", jacket_capacity="30 J/K", insulation="15 K/W")
    plant |= draft.some(
        0.1, insulation_capacity="30 J/K", jacket_contact="0.3 K/W", backlash="2 deg"
    )
    plant |= draft.some(0.05, gas=0.3, excess_liquid=0.3, partial_dry_out=0.2, sensor_errors=False)
    plant |= draft.some(0.1, mains_drift="2 %", heater_resistance="4 ohm")


def _add_controls(draft: Draft, lowest_tilt: int) -> None:
    if draft.chance(0.06, "hot bath"):
        controls.add_hot_bath(draft)
    else:
        controls.add_main_heater(draft)
        for letter in "bc":
            if not draft.chance(0.25, f"pipe {letter}"):
                break
            controls.add_another_pipe(draft, letter)
        if draft.chance(0.15, "guard heater"):
            controls.add_guard_heater(draft)
    if lowest_tilt > 0 or draft.chance(0.45):
        if draft.chance(0.8, "tilt"):
            controls.add_tilt(draft, lowest_tilt)
        else:
            draft.bench["channels"]["slope"] = {"value": "45 deg", "role": "tilt"}
    if draft.chance(0.12, "cooling bath"):
        controls.add_cooling_bath(draft)
    elif "coolant" not in draft.features and draft.chance(0.25, "fan"):
        controls.add_fan(draft)
    if draft.chance(0.03, "fill by hand"):
        controls.add_fill(draft)


def _seconds(draft: Draft) -> float:
    return draft.pick(0, 0, 20, 60, 150, 400, 700, 1200) * draft.random.uniform(0.6, 1.4)


def _fault(draft: Draft) -> dict:
    seconds = _seconds(draft)
    at = {"at": f"{seconds:.0f} s"}
    bench = draft.bench
    supplies = [n for n in bench["instruments"] if n.startswith("supply") and n != "supply_f"]
    kind = draft.pick(
        *["thermometer"] * 12, "meter", "first reading", "short", "short", "sag", "link"
    )
    if kind == "short" and supplies:
        return {"kind": "output_shorted", "instrument": draft.pick(*supplies)} | at
    if kind == "sag":
        return {"kind": "mains_sag"} | at | draft.some(0.5, **{"for": "10 min"})
    if kind == "link" and seconds:
        linked = [name for name in bench["instruments"] if name.startswith(("logger", "scanner"))]
        return {
            "kind": draft.pick(*_PASSING),
            "instrument": draft.pick(*linked),
            "for": "30 s",
        } | at
    read = [n for n, e in bench["channels"].items() if e.get("from", "hand") != "hand"]
    if kind == "meter" and (others := [name for name in read if name not in draft.thermometers]):
        return {"kind": draft.pick("open", "frozen"), "channel": draft.pick(*others)} | at
    guards = [name for name in draft.thermometers if name in draft.guards]
    others = [name for name in draft.thermometers if name not in draft.guards]
    channel = draft.pick(*draft.pick(guards, others or guards, others or guards))
    if kind == "first reading":
        return {"kind": "implausible", "channel": channel, "at": "0 s", "for": "3 s"}
    return _of_a_thermometer(draft, channel, seconds)


def _of_a_thermometer(draft: Draft, channel: str, seconds: float) -> dict:
    # The simulator cannot mirror or shift a temperature that is read as ohms or volts.
    is_converted = draft.bench["channels"][channel].keys() & {"rtd", "thermocouple"}
    kinds = ("open", "frozen", "detached") if is_converted else SENSOR_FAULTS
    return {"kind": draft.pick(*kinds), "channel": channel, "at": f"{seconds:.0f} s"}


def with_idle_keys(draft: Draft, warmest: dict[str, float]) -> Draft:
    """The same case, with keys that change nothing physical. `warmest` is in °C, by channel."""
    twin = deepcopy(draft)
    bench, faulty = twin.bench, (draft.fault or {}).get("channel")
    for name in ("water_in", "water_out", "room", "tc0", "spare", "tb_cold"):
        # A limit on a slower instrument lengthens the stale time, which is physical enough.
        is_slow = name == "room" and "slow room" in draft.features
        if name in warmest and name != faulty and not is_slow and twin.chance(0.7):
            above = warmest[name] + twin.pick(1, 4, 10)
            bench["limits"].append({"channel": name, "above": f"{above:.1f} degC"})
    bench |= {"name": "A random bench", "constants": {"area": "4 cm2"}, "accuracy": {"area": "1 %"}}
    bench["channels"]["twice"] = {"formula": "2 * (te0 - te0)"}
    bench["results"] = {"per_area": {"formula": "(evaporator - evaporator) / area", "unit": "K/m2"}}
    if twin.has_role("ambient"):
        walls = [wall | {"layers": [_LAYER]} for wall in _WALLS]
        measured = {"measured": "0.05 W/K", "accuracy": "10 %"}
        bench["insulation"] = twin.pick({"walls": walls}, measured, {"calibration": True})
    return twin


def spoiled(draft: Draft) -> Draft:
    """The same case with no fault, and with one key left out, which may or may not matter."""
    wrong = deepcopy(draft)
    wrong.bench["simulation"].pop("faults", None)
    sections = [wrong.bench[key] for key in ("channels", "controls", "instruments")]
    entries = [entry for section in sections for entry in section.values()]
    holder = wrong.pick(wrong.bench, wrong.protocol, *sections, *entries, *wrong.bench["limits"])
    del holder[wrong.pick(*holder)]
    return wrong

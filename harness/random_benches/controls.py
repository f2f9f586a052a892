"""Random heaters, stages, baths and fans."""

from harness.random_benches import instruments, sensors
from harness.random_benches.draft import Draft
from harness.random_benches.instruments import METERED_SUPPLIES, VARIACS

_UNMETERED = (*VARIACS, "generic_scpi_supply", "generic_modbus_supply")
_WATTMETERS = ("yokogawa_wt310", "gwinstek_gpm8213")


def _meter(draft: Draft, name: str, supply: str, driver: str, **keys) -> str:
    """A channel of that supply's power. Its failure may end the run."""
    channels = draft.bench["channels"]
    if driver in METERED_SUPPLIES and draft.chance(0.2, "volts and amperes"):
        channels[f"{name}_v"] = {"from": f"{supply}.voltage"}
        channels[f"{name}_a"] = {"from": f"{supply}.current"}
        source = {"volts": f"{name}_v", "amperes": f"{name}_a"} | draft.some(power_factor=1)
        draft.guards.update((f"{name}_v", f"{name}_a"))
    elif driver in METERED_SUPPLIES and (supply != "supply" or draft.chance(0.7)):
        source = {"from": f"{supply}.power"}
    else:
        source = {
            "from": instruments.add(draft, f"{name}_meter", draft.pick(*_WATTMETERS)) + ".power"
        }
    channels[name] = source | {"accuracy": "0.5 %"} | keys
    draft.guards.add(name)
    return name


def add_main_heater(draft: Draft) -> None:
    most, controls = 80 * draft.watts, draft.bench["controls"]
    draft.values["power"] = [f"{watts * draft.watts:g} W" for watts in (8, 15, 22, 30, 55)]
    if draft.chance(0.05, "heater by hand"):
        controls["power"] = {"actuator": instruments.hand(draft), "max": f"{most:g} W"}
        draft.bench["simulation"] |= {"mains_drift": "0.1 %", "heater_coefficient": "0.04 %"}
        if draft.chance(0.5):
            _meter(draft, "watts", "", "", role="heater_power")
        else:
            draft.bench["channels"]["watts"] = {"from": "hand", "unit": "W", "role": "heater_power"}
        return
    driver = instruments.add_supply(draft, "supply", (*METERED_SUPPLIES, *_UNMETERED, *VARIACS))
    draft.features.append(driver)
    controls["power"] = {"actuator": "supply", "max": f"{most:g} W"}
    controls["power"] |= draft.some(0.1, min="0 W", tolerance="1 %", meter_lag="1.5 s", safe="off")
    if draft.chance(0.12, "two heaters in one block"):
        other = instruments.add_supply(draft, "supply2", METERED_SUPPLIES)
        parts = _meter(draft, "watts", "supply", driver), _meter(draft, "watts2", "supply2", other)
        draft.bench["channels"]["total"] = {"formula": " + ".join(parts), "role": "heater_power"}
        controls["second"] = {"actuator": "supply2", "feedback": "watts2", "max": f"{most / 2:g} W"}
        draft.values["second"] = [f"{watts * draft.watts:g} W" for watts in (0, 4, 7)]
        if not draft.chance(0.25, "regulated on the sum"):
            controls["power"]["feedback"] = "watts"
            draft.values["second"].append(f"{20 * draft.watts:g} W")
    elif draft.chance(0.1, "power with no role"):
        controls["power"]["feedback"] = _meter(draft, "watts", "supply", driver)
    else:
        _meter(draft, "watts", "supply", driver, role="heater_power")
    if "second" not in controls and draft.chance(0.1, "thermostat"):
        held = "te" if "te" in draft.bench["channels"] else "te0"
        controls["held"] = {
            "actuator": "power",
            "feedback": held,
            "min": "30 degC",
            "max": "90 degC",
        }
        controls["held"] |= draft.some(band="30 K", reset="100 s", tolerance="0.5 K")
        draft.guards.update(name for name in draft.thermometers if name.startswith(held))
        draft.values["held"] = ["45 degC", "50 degC"]


def add_another_pipe(draft: Draft, letter: str) -> None:
    name, supply = f"power_{letter}", f"supply_{letter}"
    driver = instruments.add_supply(draft, supply, (*METERED_SUPPLIES, "grbl_variac"))
    if driver in METERED_SUPPLIES and draft.chance(0.15, "heater by voltage"):
        control = {"actuator": supply, "max": "25 V"}
        draft.values[name] = ["0 V", "12 V", "15 V"]
    else:
        meter = _meter(draft, f"watts_{letter}", supply, driver)
        control = {"actuator": supply, "feedback": meter, "max": f"{70 * draft.watts:g} W"}
        draft.values[name] = [f"{watts * draft.watts:g} W" for watts in (0, 10, 20, 28, 50)]
    walls = [f"t{letter}{number}" for number in range(draft.pick(1, 1, 1, 2))]
    for wall in walls:
        draft.place(sensors.thermometer(draft, wall + "_hot"), f"evaporator of {name}")
    watched = walls = [wall + "_hot" for wall in walls]
    if len(walls) > 1 and draft.chance(0.6, "second pipe's formula"):
        watched = [sensors.combined(draft, f"pipe_{letter}", walls)]
    for channel in watched:
        sensors.limit(draft, {"channel": channel}, walls, name, "evaporator", draft.pick(100, 110))
    if draft.chance(0.3):
        draft.place(sensors.thermometer(draft, f"t{letter}_cold"), f"condenser of {name}")
        if draft.chance(0.4, "limit on the second condenser"):
            draft.bench["limits"].append({"channel": f"t{letter}_cold", "above": "95 degC"})
            draft.guards.add(f"t{letter}_cold")
        elif draft.chance(0.3, "limit on a difference"):
            draft.bench["channels"][f"gap_{letter}"] = {"formula": f"{walls[0]} - t{letter}_cold"}
            draft.bench["limits"].append({"channel": f"gap_{letter}", "above": "150 K"})
            draft.guards.add(f"t{letter}_cold")
    if draft.chance(0.4, "guarded_by"):
        control["guarded_by"] = watched
    draft.bench["controls"][name] = control


def add_guard_heater(draft: Draft) -> None:
    driver = instruments.add_supply(draft, "supply_g", (*METERED_SUPPLIES, "generic_scpi_supply"))
    draft.place(sensors.thermometer(draft, "shield"), "evaporator of guard")
    sensors.limit(draft, {"channel": "shield"}, ["shield"], "guard", "evaporator", 110)
    control = {
        "actuator": "supply_g",
        "feedback": "shield",
        "max": draft.pick("90 degC", "45 degC"),
    }
    if draft.chance(0.7, "guard follows"):
        control["follow"] = followed = "te" if "te" in draft.bench["channels"] else "te0"
        draft.guards.update(name for name in draft.thermometers if name.startswith(followed))
    else:
        draft.values["guard"] = ["40 degC", "45 degC"]
    if driver in METERED_SUPPLIES and draft.chance(0.6):
        _meter(draft, "watts_g", "supply_g", driver)
    draft.bench["controls"]["guard"] = control


def add_fan(draft: Draft) -> None:
    instruments.add_supply(draft, "supply_f", ("rigol_dp832", "aim_tti"), 12)
    control = {"actuator": "supply_f", "max": "12 V", "safe": "12 V"}
    if draft.chance(0.5):
        draft.bench["channels"][control.setdefault("feedback", "fan_volts")] = {
            "from": "supply_f.voltage"
        }
    draft.bench["controls"]["fan"] = control
    draft.values["fan"] = ["6 V", "12 V"]


def add_tilt(draft: Draft, lowest: int) -> None:
    control = {"min": "-30 deg", "max": "90 deg"} | draft.some(accuracy="0.2 deg")
    if draft.chance(0.1, "tilt by hand"):
        control |= {"actuator": instruments.hand(draft)} | draft.some(touches_specimen=False)
    else:
        control |= {"actuator": instruments.add_stage(draft)}
        control |= draft.some(0.15, approach="2 deg", safe="0 deg")
    draft.bench["controls"]["tilt"] = control
    draft.values["tilt"] = [f"{angle} deg" for angle in (-10, 0, 30, 60, 90) if angle >= lowest]


def add_cooling_bath(draft: Draft) -> None:
    control = {
        "actuator": instruments.add_bath(draft, "cold_bath"),
        "min": "10 degC",
        "max": "60 degC",
    }
    if "ta0" in draft.bench["channels"] and draft.chance(0.5, "bath holds the vapour"):
        control |= {"feedback": "ta0", "safe": "20 degC"}
        control |= draft.some(bath_min="8 degC", bath_max="55 degC")
        draft.bench["controls"]["vapour_held"], draft.values["vapour_held"] = control, ["45 degC"]
        draft.guards.add("ta0")
    else:
        draft.bench["controls"]["coolant_temperature"] = control | draft.some(safe="20 degC")
        draft.values["coolant_temperature"] = ["15 degC", "25 degC", "35 degC"]


def add_hot_bath(draft: Draft) -> None:
    bath = instruments.add_bath(draft, "hot_bath")
    control = {"actuator": bath, "min": "20 degC", "max": "90 degC", "safe": "25 degC"}
    draft.bench["controls"]["source"], draft.values["source"] = control, ["40 degC", "55 degC"]
    if draft.chance(0.6):
        sensors.thermometer(draft, "feed_in", "0.03 K", role="heating_in")
        sensors.thermometer(draft, "feed_out", "0.03 K", role="heating_out")
        draft.bench["channels"]["feed"] = {"value": "4 g/s", "role": "heating_flow"}


def add_fill(draft: Draft) -> None:
    control = {"actuator": instruments.hand(draft), "min": "10 %", "max": "90 %"}
    draft.bench["controls"]["fill"] = control | draft.some(cool_to="45 degC")
    draft.values["fill"] = ["40 %", "60 %"]

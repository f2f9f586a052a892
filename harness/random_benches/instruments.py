"""Random instruments. Their addresses are never opened, since every case is simulated."""

from harness.random_benches.draft import Draft

_SCANNED = [str(number) for number in range(101, 121)]
_LOGGERS = {
    "keysight_34970a": _SCANNED,
    "keithley_daq6510": _SCANNED,
    "ni_9213": [f"ai{number}" for number in range(16)],
    "pico_tc08": [str(number) for number in range(1, 9)],
    "labjack_t7": [f"ain{number}" for number in range(4)],
    "arduino": list("abcdefgh"),
    "generic_scpi": [f"t{number}" for number in range(1, 7)],
    "generic_modbus": [f"r{number}" for number in range(6)],
}
_DECLARED_SUPPLY = {
    "identity": "PSU",
    "set_volts": {"command": "VOLT {}", "read_back": "VOLT?"},
    "current_limit": "10 A",
    "set_amperes": "CURR {}",
    "switch_on": "OUT 1",
    "switch_off": "OUT 0",
    "is_on": "OUT?",
}
_DECLARED_BATH = {
    "identity": "BATH",
    "set_temperature": {"command": "SP {}", "read_back": "SP?"},
    "temperature": "PV?",
    "start": "RUN",
    "is_on": "RUN?",
    "has_fault": "FAULT?",
}
_DECLARED_STAGE = {
    "identity": "STAGE",
    "home": "HOME",
    "move": "GO {}",
    "position": "POS?",
    "is_moving": "BUSY?",
    "is_homed": "HOMED?",
    "stop": "HALT",
    "lowest": "-100 deg",
    "highest": "100 deg",
}
METERED_SUPPLIES = ("rigol_dp832", "keysight_n6700", "tdk_genesys", "aim_tti", "siglent_spd3303x")
VARIACS = ("grbl_variac", "ni_variac")


def add(draft: Draft, name: str, driver: str, **keys) -> str:
    instruments = draft.bench["instruments"]
    number = len(instruments) + 3
    address = f"cDAQ1Mod{number}" if driver.startswith("ni_") else f"COM{number}"
    instruments[name] = {"driver": driver, "address": address} | keys
    return name


def hand(draft: Draft) -> str:
    draft.bench["instruments"]["hand"] = {"driver": "manual"}
    return "hand"


def add_logger(draft: Draft, is_large: bool) -> None:
    """Its inputs become free for thermometers."""
    driver = "keysight_34970a" if is_large or draft.chance(0.5) else draft.pick(*_LOGGERS)
    inputs, keys = _LOGGERS[driver], draft.some(0.15, shared_accuracy="0.3 K", timeout="3 s")
    if driver == "keysight_34970a" and draft.chance(0.2):
        keys |= {"baud": 57600, "data_bits": 8, "parity": "none", "stop_bits": 1}
        keys |= {"flow_control": "xon_xoff", "terminator": "lf"}
    elif driver == "keysight_34970a":
        keys |= draft.some(0.3, pause="20 ms", reply_pause="10 ms")
    elif driver == "arduino":
        keys |= {"columns": inputs} | draft.some(max_age="4 s", no_reading=[-127])
    elif driver == "generic_scpi":
        fields = {name: {"query": "READ?", "field": n} for n, name in enumerate(inputs, 1)}
        keys |= {"identity": "LOGGER", "inputs": fields}
        keys |= draft.some(identify="ID?", setup=["INIT"], errors="ERR?", pause="10 ms")
    elif driver == "generic_modbus":
        cells = {n: {"register": 2 * i, "type": "float32"} for i, n in enumerate(inputs)}
        keys |= {"unit": 2, "inputs": cells} | draft.some(framing="rtu")
    elif driver == "pico_tc08":
        keys |= draft.some(hertz=60)
    elif driver == "labjack_t7":
        keys |= draft.some(wiring="single_ended", cold_junction="air")
    name = add(draft, f"logger{len(draft.bench['instruments'])}", driver, **keys)
    reads = {"unit": "degC"} if "columns" in keys or "inputs" in keys else {"sensor": "K"}
    draft.free_inputs += [{"from": f"{name}.{each}"} | reads for each in inputs]


def scanner_input(draft: Draft) -> str:
    """Of a logger that also reads volts and ohms."""
    if "scanner" not in draft.bench["instruments"]:
        add(draft, "scanner", "keysight_34970a")
    used = [e for e in draft.bench["channels"].values() if e.get("from", "").startswith("scanner.")]
    return f"scanner.{101 + len(used)}"


def add_supply(draft: Draft, name: str, drivers: tuple[str, ...], volts: int = 25) -> str:
    """Returns its driver."""
    driver, keys = draft.pick(*drivers), {"full_scale": f"{volts} V"}
    if driver == "grbl_variac":
        keys |= {"travel": "320 deg"} | draft.some(speed="40 deg/s", per_unit="1 deg")
    elif driver == "ni_variac":
        keys |= {"contactor": f"Dev1/port0/line{len(draft.bench['instruments'])}"}
        keys |= draft.some(slew_time="8 s")
    elif driver == "generic_scpi_supply":
        keys |= _DECLARED_SUPPLY
    elif driver == "generic_modbus_supply":
        keys |= {"volts_register": 8, "per_count": "0.01 V", "output_register": 18}
    else:
        keys |= {"current_limit": "3 A"}
        keys |= draft.some(output=2) if driver in ("rigol_dp832", "keysight_n6700") else {}
    add(draft, name, driver, **keys)
    return driver


def add_stage(draft: Draft) -> str:
    driver, keys = draft.pick(
        ("zaber", {"microstep": "0.000234375 deg"} | draft.some(device=1, axis=1)),
        ("newport_esp301", draft.some(reversed=True)),
        ("newport_smc100", draft.some(controller=1)),
        ("grbl_stage", {"travel": "130 deg", "level_at": "35 deg"}),
        ("generic_scpi_stage", _DECLARED_STAGE),
    )
    return add(draft, "stage", driver, **keys)


def add_bath(draft: Draft, name: str) -> str:
    driver = draft.pick("julabo", "lauda", "huber", "generic_scpi_bath")
    return add(draft, name, driver, **(_DECLARED_BATH if driver == "generic_scpi_bath" else {}))

"""The example bench with each kind of heater's supply in turn."""

from pathlib import Path

_DC = "full_scale: 25 V, current_limit: 3 A"
SUPPLIES = {
    "grbl_variac": "full_scale: 60 V, travel: 320 deg",
    "ni_variac": "full_scale: 60 V, contactor: Dev1/port0/line0",
    "chroma_61600": "full_scale: 60 V, current_limit: 3 A",
    "rigol_dp832": _DC,
    "keysight_e36312a": _DC,
    "keysight_n6700": _DC,
    **dict.fromkeys(("korad_ka3005p", "tdk_genesys", "aim_tti", "siglent_spd3303x"), _DC),
    "generic_scpi_supply": 'full_scale: 30 V, identity: PSU, set_volts: "VOLT {}", '
    'switch_on: "OUT 1", switch_off: "OUT 0", is_on: "OUT?"',
    "generic_modbus_supply": "full_scale: 30 V, volts_register: 8, per_count: 0.01 V, "
    "output_register: 18",
}
GRBL_STAGE = "driver: grbl_stage, travel: 130 deg, level_at: 35 deg"


def fit(bench: Path, supply: str, stage: str = "") -> None:
    """The supply keeps the name `variac`."""
    entries = {"variac": f"driver: {supply}, address: COM5, {SUPPLIES[supply]}"}
    entries |= {"stage": f"{stage}, address: COM6"} if stage else {}
    lines = bench.read_text(encoding="utf-8").splitlines()
    for name, entry in entries.items():
        (number,) = (n for n, line in enumerate(lines) if line.startswith(f"  {name}: {{"))
        lines[number] = f"  {name}: {{{entry}}}"
    bench.write_text("\n".join([*lines, ""]), encoding="utf-8")

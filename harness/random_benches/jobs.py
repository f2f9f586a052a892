"""Adds calibrations and criteria to a drawn case, or makes it a commissioning or a calibration."""

from random import Random

from harness.random_benches.draft import Draft

_RECORD = {
    "date": "2025-03-31",
    "due": "2125-03-31",
    "certificate": "C-17",
    "range": ["0 degC", "300 degC"],
    "residuals": ["0.01 K"],
    "accuracy": "0.3 K",
    "reference": {"name": "Pt100", "accuracy": "0.02 K"},
    "simulated": False,
}


def add_jobs(draft: Draft, seed: int) -> None:
    """From random numbers of its own, so that a seed keeps its bench."""
    chance, bench = Random(f"jobs {seed}").random, draft.bench
    channels, controls = bench["channels"], bench["controls"]
    if chance() < 0.05:
        bench["calibration"] = "calibration.yaml"
        draft.files["calibration.yaml"] = {"te0": {"offset": "0.02 K"} | _RECORD}
    elif chance() < 0.05:
        channels["te0"]["calibration"] = {"offset": "0.02 K"} | _RECORD
    if "guard fails in overload" in draft.features or "many sensors" in draft.features:
        return
    if "power" in controls and chance() < 0.08:
        draft.features.append("commission")
        held = {"tilt": draft.values["tilt"][-1]} if "tilt" in draft.values else {}
        draft.protocol = {"type": "commission", "power": f"{12 * draft.watts:g} W", "hold": held}
    elif "coolant_temperature" in controls and "accuracy" in channels["te0"] and chance() < 0.3:
        draft.features.append("calibrate")
        draft.protocol = {"type": "calibrate", "reference": "te0", "fit": "linear"} | {
            "sensors": [name for name in draft.thermometers if name != "te0"],
            "sweep": {"coolant_temperature": draft.values["coolant_temperature"]},
            "valid_for": "365 days",
            "certificate": "C-18",
        }
    elif draft.protocol.get("type") != "zero" and chance() < 0.15:
        draft.features.append("accept")
        limits = {"of": "evaporator", "min": "0 degC", "max": "60 degC", "at": {"part": 1}}
        draft.protocol |= {"accept": [limits], "decision": "guarded"}

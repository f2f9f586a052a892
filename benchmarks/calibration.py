"""How near a calibration brings poor thermocouples, and whether the intervals then hold.

Each seed calibrates the example bench's sensors, stated as ±2.2 K, in a bath. A pipe is then
measured with the same uncorrected sensors, and the calibration is applied to that run.
"""

from concurrent.futures import ProcessPoolExecutor
from statistics import fmean, median

import numpy as np

import rig
from benchmarks.common import Scorecard
from harness.support import Rehearsal, edit, lab, write_sweep

SEEDS = range(1000, 1100)
_BATH = """  bath: {driver: julabo, address: COM9}

channels:
  reference: {from: logger.112, sensor: T, accuracy: 0.02 K}
"""


def trial(seed: int) -> dict[str, float]:
    with lab() as folder:
        bench, bath = folder / "bench.yaml", folder / "bath.yaml"
        text = bench.read_text()
        bench.write_text(text.replace("0.2 K}", "2.2 K}").replace("0.05 K}", "2.2 K}"))
        bath.write_text(bench.read_text())
        edit(bath, "\nchannels:", _BATH)
        control = "coolant_temperature: {actuator: bath, min: 15 degC, max: 85 degC, safe: 25 degC}"
        edit(bath, "controls:", f"controls:\n  {control}")
        edit(folder / "calibrate.yaml", "sensors: [te1, te2, tc1]", "")
        fits = Rehearsal(bath, folder / "calibrate.yaml", folder / "bath.h5", seed).run()
        edit(folder / "calibrate.yaml", "20 degC, 35 degC, 50 degC, 65 degC, 80", "27 degC, 72")
        Rehearsal(bath, folder / "calibrate.yaml", folder / "other.h5", seed).run()
        file, names = folder / "bath-calibration.yaml", fits.ending.found.only.job.record
        other = rig.open_run(folder / "other.h5", calibration=file).points
        done = Rehearsal(bench, write_sweep(folder, more=""), folder / "run.h5", seed).run()
        (point,) = rig.open_run(folder / "run.h5", calibration=file).points.itertuples()
    errors = [other[f"mean_{n}_degC"] - other.mean_reference_degC for n in names["calibration"]]
    window = [t for t in done.truth if point.window_start_s <= t.time <= point.window_end_s]
    gap, heat = fmean(t.gap for t in window), fmean(t.heat for t in window)
    return {
        "error": float(np.abs(errors).max()),
        "u95": point.wall_difference_K_u95,
        "Te - Tc": abs(point.wall_difference_K - gap) <= point.wall_difference_K_u95,
        "Q": abs(point.heat_W - heat) <= point.heat_W_u95,
        "Te": abs(point.evaporator_degC + 273.15 - fmean(t.evaporator for t in window))
        <= point.evaporator_degC_u95,
    }


def main() -> None:
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(trial, SEEDS))
    card, worst = Scorecard(), max(each["error"] for each in trials)
    card.add("the worst sensor, at other temperatures", f"{worst:.3f} K", "0.05 K", worst <= 0.05)
    for name in ("Te", "Te - Tc", "Q"):
        share = fmean(each[name] for each in trials)
        card.add(f"intervals of {name} that hold", f"{share:.0%}", "90 % or more", share >= 0.9)
    print(f"       the interval of Te - Tc: ±{median(each['u95'] for each in trials):.3f} K")
    card.finish()


if __name__ == "__main__":
    main()

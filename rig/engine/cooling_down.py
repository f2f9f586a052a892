"""Watches a bench between two runs, until its pipe may be touched. It only reads."""

import math
from collections.abc import Callable

from analysis.channels import HEATED_ROLES, WALL_ROLES
from analysis.run import RoleMeans, Sample
from analysis.units import show
from rig.acquisition import wiring
from rig.acquisition.calibrating import Calibrator
from rig.acquisition.claims import Claim
from rig.acquisition.sampler import Sampler
from rig.config.bench import HAND_WARM, Bench, for_reading
from rig.controls.cooling import Cooling
from rig.stopping import StopRequest

_LONGEST_SILENCE = 30.0  # s
_UNKNOWN = "THE PIPE MAY BE HOT, since no sensor on it has a reading"


def wait_until_cool(whole: Bench, stop: StopRequest, say: Callable[[str], None]) -> str:
    """Returns a caution, if it will not get so or there is no telling."""
    bench = for_reading(whole.document, whole.parts)
    walls = [c.name for c in bench.channel_list if c.role in (*HEATED_ROLES, *WALL_ROLES)]
    hardware, cooling, calibrate = (
        wiring.on_ports(bench),
        Cooling(bench, HAND_WARM),
        Calibrator(bench),
    )
    with Claim.of_bench(whole, "a queue of runs"):
        try:
            if hardware.connect(stop):
                return _UNKNOWN
            sampler, heard_at, has_said = Sampler(hardware, stop, lambda _: None), 0.0, False
            while True:
                time, raw = sampler.next(lambda _: False)
                values = calibrate(raw)
                if cooling.is_over(Sample(time, values, RoleMeans())):
                    return cooling.caution
                if known := [values[name] for name in walls if not math.isnan(values[name])]:
                    heard_at = time
                elif time - heard_at > _LONGEST_SILENCE:
                    return _UNKNOWN
                if known and not has_said:
                    now, wanted = (show(t, "temperature", 3) for t in (max(known), HAND_WARM))
                    say(f"Waiting for the pipe to cool from {now} to {wanted}.")
                    has_said = True
        finally:
            hardware.disconnect()

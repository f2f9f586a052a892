"""heatrig safe"""

import sys
from argparse import Namespace

from rig.acquisition import wiring
from rig.acquisition.claims import Claim
from rig.config.bench import load_instruments_of
from rig.endings import Failed
from rig.safety.safe_state import make_safe
from rig.stopping import StopRequest, signals_as

_OWNER_TIME = 15.0  # enough for a run to park, or for its watchdog to end it
_PERSISTENCE = 3.0


def main(args: Namespace) -> int:
    bench = load_instruments_of(args.bench)
    claim, notes = Claim.of_bench(bench, "heatrig safe"), []
    with signals_as(StopRequest()):  # nothing cuts this short
        claim.ask_owner_to_stop()
        try:
            claim.take(_OWNER_TIME)
        except Failed as refusal:
            notes.append(f"{refusal}. Until then, it may heat again.")
        hardware = wiring.on_ports(bench)
        state = make_safe(hardware, _PERSISTENCE if hardware.supplies else 0.0)
        hardware.disconnect()
        claim.release()
    for problem in notes + state.problems:
        print(problem, file=sys.stderr)
    if not state.heater:
        mark = " (SIMULATED)" if hardware.simulated else ""
        print(f"{bench.settings.name}{mark}: {state.confirmation()}.")
    return 1 if notes or state.problems else 0

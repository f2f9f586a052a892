"""heatrig safe"""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from analysis.errors import InputError
from rig.acquisition import wiring
from rig.acquisition.claims import Claim
from rig.acquisition.station import Station
from rig.config.bench import Sockets, load_instruments_of, readable_supplies
from rig.endings import Failed
from rig.safety.safe_state import make_safe
from rig.stopping import StopRequest, signals_as
from rig.workers import ThreadWorker

_OWNER_TIME = 15.0  # enough for a run to park, or for its watchdog to end it
_PERSISTENCE, _PARKING_TIME = 3.0, 60.0
_PURPOSE = "heatrig safe"
_UNSURE = "THE HEATER MAY STILL BE ON. Switch it off by hand."


def main(args: Namespace) -> int:
    with signals_as(StopRequest()):  # nothing cuts this short
        try:
            bench = load_instruments_of(args.bench)
        except InputError as error:
            error.add_note(_switch_off_anyway(args.bench))
            raise
        with _taken_over(Claim.of_bench(bench, _PURPOSE)) as notes:
            hardware = wiring.on_ports(bench)
            state = make_safe(hardware, _PERSISTENCE if hardware.supplies else 0.0)
            hardware.disconnect()
    for problem in notes + state.problems:
        print(problem, file=sys.stderr)
    if not state.heater:
        mark = " (SIMULATED)" if hardware.simulated else ""
        print(f"{bench.settings.name}{mark}: {state.confirmation()}.")
    return 1 if notes or state.problems else 0


@contextmanager
def _taken_over(claim: Claim) -> Iterator[list[str]]:
    """Yields what stood in the way. The heater matters more than the claim."""
    notes = []
    claim.ask_owner_to_stop()
    try:
        claim.take(_OWNER_TIME)
    except Failed as refusal:
        notes.append(f"{refusal}. Until then, it may heat again.")
    yield notes
    claim.release()


def _switch_off_anyway(path: Path) -> str:
    """With a slip elsewhere in the file. Says what came of it."""
    said = []
    for supply in readable_supplies(path):
        link, worker = supply.driver.link_to(supply.address, supply.line), ThreadWorker(supply.name)
        station = Station(supply, Sockets({}, []), supply.drive(link, worker.clock), link, worker)
        station.is_off_when_lost = True
        with _taken_over(Claim.of_instruments([supply], _PURPOSE)) as notes:
            job = station.interrupt(station.driver.make_safe)
            is_off = job.wait(_PARKING_TIME) and not job.error and not notes
            station.disconnect().wait(2.0)
        said.append(
            f"Even so, {supply.name} was switched off, and confirms it." if is_off else _UNSURE
        )
    return "\n".join(said) or _UNSURE

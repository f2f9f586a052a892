"""heatrig safe"""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from analysis.errors import InputError
from drivers.roles import HasMarks, HeaterSupply
from rig.acquisition import wiring
from rig.acquisition.claims import Claim
from rig.config.bench import load_instruments_of, readable_instruments
from rig.config.instruments import InstrumentConfig
from rig.endings import Failed
from rig.safety.safe_state import make_safe
from rig.stopping import StopRequest, signals_as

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
            state = make_safe(hardware, _PERSISTENCE if hardware.heat_sources else 0.0)
            hardware.disconnect()
    for problem in notes + state.problems:
        print(problem, file=sys.stderr)
    if not state.heater:
        mark = " (SIMULATED)" if hardware.simulated else ""
        print(f"{bench.settings.name}{mark}: {state.confirmation()}.", *state.to_do, sep="\n")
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
    """Switches off despite a mistake elsewhere in the file, and says what came of it."""
    said, instruments = [], readable_instruments(path)
    for supply in (i for i in instruments if issubclass(i.driver, HeaterSupply)):
        # With no wattmeter to ask, any board that could pass for it gets the order too.
        boards = [i for i in instruments if issubclass(i.driver, HasMarks) and i.is_actuator]
        like = [board for board in boards if supply in boards and board.port != supply.port]
        results = [_order(supply, "make_safe")]
        results += [_order(replace(supply, address=board.address), "switch_off") for board in like]
        confirmed = (
            f"Even so, {supply.name} was switched off, and confirms it; no wattmeter was read."
        )
        said.append(confirmed if all(results) else _UNSURE)
    if any(instrument.driver.kind == "temperature" for instrument in instruments):
        said = [*(said or [_UNSURE]), "No bath was set to its safe temperature."]
    return "\n".join(said) or _UNSURE


def _order(supply: InstrumentConfig, order: str) -> bool:
    station = wiring.alone(supply)
    station.is_off_when_lost = True
    with _taken_over(Claim.of_instruments([supply], _PURPOSE)) as notes:
        job = station.interrupt(getattr(station.driver, order))
        is_done = job.wait(_PARKING_TIME) and not job.error and not notes
        station.disconnect().wait(2.0)
    return is_done

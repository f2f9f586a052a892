import pytest

import rig
from harness.support import append, edit, rehearsal, statuses
from rig.storage import runfile

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("tilt", "power"), [(-45, 10), (0, 60), (-20, 90), (-15, 22)])
def test_dry_out_at_the_very_first_point_is_caught_before_the_trip(lab, tilt, power):
    done = rehearsal(lab, tilt=f"[{tilt} deg, 90 deg]", power=f"[{power} W]").run()
    assert statuses(lab) == ["dry_out", "steady"]
    assert any(t.is_dry for t in done.truth)
    assert not done.truth[-1].is_dry


def test_the_heat_of_a_high_power_is_let_out_before_tilting_down(lab):
    done = rehearsal(lab, tilt="[90 deg, -20 deg]", power="[8 W, 80 W]").run()
    assert statuses(lab) == ["steady", "steady", "steady", "dry_out"]
    third_ends = runfile.load(lab / "run.h5").points[2].window[1]
    assert not any(t.is_dry for t in done.truth if t.time < third_ends)


def test_dry_out_of_a_thick_pipe_whose_wall_keeps_the_condenser_warm(lab):
    for old, new in (("water", "ethanol"), ("8 mm, wall: 0.8", "12.7 mm, wall: 1.2"), ("3}", "6}")):
        edit("pipe-b.yaml", old, new)
    rehearsal(lab, power="[5 W, 10 W, 15 W]", more="steady: {timeout: 3 h}").run()
    assert statuses(lab) == ["steady", "dry_out", "skipped"]


def test_a_dry_pipe_that_its_losses_hold_steady_is_no_steady_point(lab):
    edit("bench.yaml", "specimen: pipe-b.yaml\n", "")
    more = "steady: {timeout: 3 h}"
    rehearsal(lab, tilt="[-45 deg, 0 deg, -90 deg]", power="[3 W]", more=more).run()
    assert statuses(lab)[1:] == ["steady", "dry_out"]
    assert "point 1: under half" in " ".join(rig.open_run("run.h5").warnings)


def test_a_well_cooled_pipe_that_is_worse_than_its_model_is_not_dry(lab):
    edit("bench.yaml", "flow: 3 g/s", "flow: 30 g/s")
    append("bench.yaml", "simulation: {jacket_contact: 0.03 K/W, wick_factor: 4}")
    rehearsal(lab, tilt="[90 deg]", power="[20 W, 40 W]").run()
    assert statuses(lab) == ["steady", "steady"]

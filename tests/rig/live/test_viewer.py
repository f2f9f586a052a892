"""The page's server, with no browser."""

import json
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import rig
from harness.emulation import watching
from harness.support import Rehearsal, write_sweep
from rig.live.access import Access
from rig.live.thinning import BUCKETS, Overview
from rig.live.view import View


@given(st.lists(st.integers(1, 9000), min_size=1, max_size=8), st.randoms(use_true_random=False))
def test_an_overview_keeps_a_spike_however_its_rows_arrive(pieces, random):
    rows = np.zeros((sum(pieces), 3))
    rows[:, 0] = np.arange(len(rows))
    rows[spike := random.randrange(len(rows)), 1:] = (7, -7)
    overview = Overview(3)
    for piece in np.split(rows, np.cumsum(pieces)[:-1]):
        overview.add(piece)
    shown = overview.between(0, len(rows))
    assert len(shown) <= 2 * BUCKETS
    assert (shown[:, 1].max(), shown[:, 2].min(), shown[:, 0].max()) == (7, -7, len(rows) - 1)
    assert shown[shown[:, 1].argmax(), 0] == approx(spike, abs=len(rows) / 200)


@pytest.mark.slow
def test_a_view_follows_a_run_through_its_end_and_its_resumption(lab, heatrig):
    view, seen = View(lab / "run.h5"), []
    assert view.state()["state"] == "waiting"
    rehearsal = Rehearsal("bench.yaml", write_sweep(lab, "[10 W, 20 W, 30 W]"), "run.h5")
    progress = rehearsal.session.progress
    rehearsal.at(100, view.refresh)
    rehearsal.when(lambda: progress.done == 2, lambda: seen.append(view.points()["results"][0]))
    rehearsal.when(lambda: seen, lambda: rehearsal.session.stop.make("enough")).run()
    assert view.state()["state"] == "stopped"
    assert heatrig("resume", "run.h5").status == 0
    assert view.state()["state"] == "completed"
    run = rig.open_run("run.h5")
    first = run.points.iloc[0]
    assert [seen[0]["heat"][key] for key in ("value", "u95", "model")] == approx(
        [first.heat_W, first.heat_W_u95, first.model_heat_W]
    )
    series = view.series(100, 120)
    assert series["panels"][0]["lines"][0]["y"] == approx(
        list(run.samples.te1_degC.loc[100:120]), abs=0.006
    )
    assert len(view.series(None, None)["windows"]) == 3


@pytest.mark.slow
def test_who_is_let_in(demo):
    with watching(demo / "run.h5") as (url, _):
        address, token = urlsplit(url), url.partition("=")[2]

        def status(method, path, body=None, **headers):
            connection = HTTPConnection(address.netloc, timeout=30)
            named = {name.replace("_", "-"): value for name, value in headers.items()}
            connection.request(method, path, body, named)
            with connection.getresponse() as reply:
                return reply.status

        stop = json.dumps({"action": "stop"})
        assert status("GET", "/state") == status("GET", "/") == 200
        assert status("GET", "/state", Host="evil.example", X_Token=token) == 403
        assert status("GET", "/state", Origin="http://evil.example") == 403
        assert status("GET", "/page.js", Sec_Fetch_Site="cross-site") == 403
        assert status("GET", "/../view.py") == 404
        assert status("GET", "/series?from=nan&to=x") == 400
        assert (
            status("POST", "/action", stop) == status("POST", "/action", stop, X_Token="é") == 403
        )
        assert status("POST", "/action", stop, X_Token=token, Origin="http://localhost:1") == 403
        for body in ("[", "[]", '{"action": "heat"}', '{"action": "extend", "text": "-1 s"}'):
            assert status("POST", "/action", body, X_Token=token) == 400
        assert status("POST", "/action", stop, X_Token=token) == 409


def test_another_machine_needs_the_token_even_to_look():
    access = Access("127.0.0.1", 0)
    with access.socket:
        asking = ("192.0.2.7", {"Host": "localhost:80"})
        assert "token" in access.refusal(*asking, "", acts=False)
        assert access.refusal(*asking, access.token, acts=False) is None


@pytest.mark.parametrize(
    "flags", [["--port", "80"], ["--webhook", "ftp://x"], ["--notify", "no-such"]]
)
def test_a_bad_flag_heats_nothing(lab, heatrig, flags):
    result = heatrig("run", "bench.yaml", "angle-sweep.yaml", "--sim", "--out", "run.h5", *flags)
    assert (result.status, flags[0] in result.err, list(lab.glob("run.h5*"))) == (2, True, [])


@pytest.mark.slow
def test_a_port_that_is_taken_heats_nothing(lab, heatrig):
    with Access("127.0.0.1", 0).socket as taken:
        flags = ["--sim", "--out", "run.h5", "--live", "--port", taken.getsockname()[1]]
        result = heatrig("run", "bench.yaml", "angle-sweep.yaml", *flags)
    assert (result.status, list(lab.glob("run.h5*"))) == (2, [])
    assert "cannot listen" in result.err

"""Campaigns of made-up tables, whose right answers can be worked out by hand."""

import math
from itertools import product
from pathlib import Path

import pytest
from pytest import approx

import rig
from analysis.columns import Column
from analysis.results import built_in
from harness.campaigns import MAP, covers_the_truth, write_run
from harness.support import append, edit


def campaign_of(lab, *runs):
    files = [write_run(lab / f"day{n}.csv", points) for n, points in enumerate(runs, start=1)]
    return rig.open_campaign(*files, map="map.yaml")


@pytest.mark.parametrize("repeats", [1, 4])
def test_a_mean_counts_runs_and_not_points(lab, repeats):
    days = ([(0, 40, r)] * repeats for r in (0.475, 0.5, 0.525))
    (found,) = campaign_of(lab, *days).specimens.itertuples()
    assert (found.runs, found.best_resistance_K_per_W) == (3, approx(0.5))
    assert found.best_resistance_K_per_W_u95 == approx(4.303 * 0.025 / math.sqrt(3), rel=0.05)


def test_a_run_with_more_points_weighs_no_more(lab):
    found = campaign_of(lab, [(0, 40, 0.48)] * 9, [(0, 40, 0.52)]).specimens
    assert found.best_resistance_K_per_W[0] == approx(0.5)


@pytest.mark.slow
def test_the_interval_of_a_mean_mostly_holds_the_truth(tmp_path):
    assert sum(covers_the_truth(seed, tmp_path) for seed in range(40)) >= 35


def test_a_tilt_that_is_better_on_each_day_is_best_though_the_days_differ_more(lab):
    days = [
        [(tilt, power, r * worse) for tilt, worse in ((0, 1.04), (30, 1)) for power in (20, 60)]
        for r in (0.45, 0.5, 0.55)
    ]
    del days[1][-1]
    assert campaign_of(lab, *days).specimens.as_good_tilts_deg[0] == [30]


@pytest.mark.parametrize("days", [2, 3])
def test_a_wild_repeat_is_named_and_hides_no_effect_of_tilt(lab, days):
    runs = [
        [(t, p, r * (1 + day / 100)) for (t, r), p in product(((0, 1.0), (60, 0.5)), (20, 40))]
        for day in range(days)
    ]
    runs[1][2] = (60, 20, 3.0)
    found = campaign_of(lab, *runs)
    (specimen,) = found.specimens.itertuples()
    named = {(Path(each["file"]).name, each["point"]) for each in specimen.disagreeing}
    assert specimen.as_good_tilts_deg == [60]
    assert named == {("day2.csv", 3), *([("day1.csv", 3)] if days == 2 else [])}
    assert any(f"day2.csv: point 3: R is {6 if days == 2 else 5.88} " in w for w in found.warnings)


def test_a_log_that_held_te_is_compared_at_that_te(lab):
    held = [(tilt, 30 / r, r) for tilt, r in ((0, 0.6), (40, 0.35), (55, 0.25), (90, 0.33))]
    found = campaign_of(lab, held, held)
    (specimen,) = found.specimens.itertuples()
    assert (specimen.best_tilt_deg, specimen.uncompared_tilts_deg) == (55, [])
    assert specimen.best_power_W == approx(120)


def test_a_warning_is_given_once_though_its_points_differ(lab):
    runs = ([(0, 40, 0.5)] * n + [(0, 1, 0.01)] for n in range(1, 7))
    (told,) = (w for w in campaign_of(lab, *runs).warnings if "too small against" in w)
    assert told.endswith("day4.csv and 2 more)")


@pytest.mark.parametrize("cells", [("water,30 %", "ethanol,30%"), ("water,6 mL", "Water,9 mL")])
def test_a_table_of_files_gives_each_its_fluid_and_fill(lab, cells):
    for name in "ab":
        write_run(lab / f"{name}.csv", [(90, 100, 0.1)])
    Path("files.csv").write_text("file,Fluid,fill,who\na.csv,{},Ann\nb.csv,{},-\n".format(*cells))
    append("map.yaml", "files: files.csv\nspecimen: thermosyphon.yaml")
    found = rig.open_campaign("[ab].csv", map="map.yaml")
    # 30 % of 30.79 mL of water and of ethanol, at 0.998 and 0.789 g/mL.
    grams = [9.22, 7.29] if "%" in cells[0] else [5.99, 8.98]
    assert list(found.specimens.charge_g) == approx(grams, abs=0.01)
    assert list(found.points.fill) == [each.partition(",")[2] for each in cells]
    assert list(found.points.who.fillna("")) == ["Ann", ""]
    assert found.points.model_resistance_K_per_W.nunique() == 2


@pytest.fixture
def study(lab):
    """R is in the rows as 0.1 × (1 + fill / 100), twice that for ethanol, and 1 % more each day."""
    runs = enumerate(product(("water", "ethanol"), (30, 50), (1, 2)))
    rows = [
        f"{run},{day},{fluid},{fill},90,{p},{30 + p * r * (1 + fill / 100) * (1 + day / 100)},30"
        for run, (fluid, fill, day) in runs
        for r in [0.1 if fluid == "water" else 0.2]
        for p in (100, 140)
    ]
    header = "run,day,fluid,fill (%),tilt (deg),P (W),Te (degC),Tc (degC)"
    Path("all.csv").write_text("\n".join([header, *rows]))
    Path("all.map.yaml").write_text(
        MAP + "specimen: thermosyphon.yaml\ntags: [run, day, fluid, fill]"
    )


def test_one_table_may_hold_many_runs_and_keeps_them_when_imported(study, heatrig):
    assert heatrig("import", "all.csv", "--map", "all.map.yaml", "--out", "all.h5").status == 0
    for name in ("all.csv", "all.h5"):
        found = heatrig("analyze", name, "--json").json
        groups = [(s["fluid"], s["fill"], s["runs"]) for s in found["specimens"]]
        assert groups == list(product(("water", "ethanol"), ("30 %", "50 %"), [2]))
        assert [p["point"] for p in found["points"]] == list(range(1, 17))
    assert list(rig.open_run("all.h5").points.day[:4]) == [1, 1, 2, 2]
    (listed,) = heatrig("list", ".", "--where", "fluid=ethanol", "--json").json["runs"]
    assert (listed["fill"], listed["tags"]["day"]) == (["30 %", "50 %"], [1, 2])
    assert heatrig("amend", "all.h5", "--tag", "fill=9 mL", "--why", "x").status == 0
    found = heatrig("analyze", "all.h5", "--json").json
    assert ([s["fill"] for s in found["specimens"]], len(found["amendments"])) == (["9 mL"] * 2, 1)


def test_a_fluid_column_that_is_no_tag_is_not_pooled_in_silence(study, heatrig):
    edit("all.map.yaml", "[run, day, fluid, fill]", "[run]")
    assert "add `tags: [fluid]`" in heatrig("analyze", "all.csv").err


@pytest.mark.parametrize(
    ("conditions", "points"),
    [
        (["fill=50%", "fluid=Ethanol"], [13, 14, 15, 16]),
        (["day=2", "power=0.14 kW", "fluid=water"], [4, 8]),
        (["run=0", "run=7", "tilt=90"], [1, 2, 15, 16]),
    ],
)
def test_where_picks_points_by_any_column(study, heatrig, conditions, points):
    found = heatrig("analyze", "all.csv", "--json", *(f"--where={each}" for each in conditions))
    assert [point["point"] for point in found.json["points"]] == points


def test_runs_that_lack_the_tag_to_group_by_are_a_group_too(lab):
    for name, tags in (("a", "\ntags: {lot: x}"), ("b", "")):
        write_run(lab / f"{name}.csv", [(0, 40, 0.5)])
        Path(f"{name}.map.yaml").write_text(f"{MAP}name: Pipe{tags}")
    found = rig.open_campaign("a.csv", "b.csv", group_by="lot")
    assert list(found.specimens.setting) == ["lot x", "no lot"]


def test_a_filter_that_leaves_nothing_is_told(study, heatrig):
    result = heatrig("analyze", "all.csv", "--where", "fill=50 mL")
    assert (result.status, "no point has fill=50 mL" in result.err) == (2, True)


@pytest.mark.slow
def test_the_figure_against_fill_has_each_power_and_joins_only_pipes_that_are_alike(study):
    figures = rig.open_campaign("all.csv").figures()
    water, ethanol = figures["fill"].axes
    assert (water.get_title(), water.get_xlabel()) == ("Thermosyphon, water, 90°", "Fill (%)")
    assert ethanol.get_legend_handles_labels()[1] == ["100 W", "140 W"]
    assert ethanol.containers[0][0].get_xydata().ravel() == approx([30, 0.2639, 50, 0.3045])
    assert "tilt" not in "".join(figures)
    assert figures["power-3"] is figures["power-thermosyphon-water-50pct"]


@pytest.mark.slow
def test_a_new_result_is_one_declaration(lab, heatrig, monkeypatch):
    added = Column("conductance", "K", "mW/K", 1, lambda r: 1 / r["resistance"])
    for name in ("COMMON", "NAMED"):
        monkeypatch.setattr(built_in, name, (*getattr(built_in, name), added))
    write_run(lab / "a.csv", [(0, 40, 0.5)])
    append("map.yaml", "results: {twice: {formula: 2 * conductance, unit: W/K}}")
    flags = ("--map", "map.yaml", "--json", "--csv", "p.csv", "--report", "r.html")
    (point,) = heatrig("analyze", "a.csv", *flags).json["points"]
    relative = point["resistance_K_per_W_u95"] / 0.5
    assert (point["conductance_mW_per_K"], point["results"]["twice"]["value"]) == approx((2000, 4))
    assert point["conductance_mW_per_K_u95"] == approx(2000 * relative)
    assert "conductance_mW_per_K_u95" in Path("p.csv").read_text(encoding="utf-8")
    assert "<th>K, mW/K</th>" in Path("r.html").read_text(encoding="utf-8")

"""A study's figures, tables and deposit, and its mistakes."""

import hashlib
import shutil
import subprocess
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import rig
from harness.studies import MAP
from harness.support import ROOT, append, edit, line_of

STUDY = """type: study
runs: [data/points.csv]
figures:
  r: {x: power, y: resistance, by: fill, where: {fluid: water}}
tables:
  all: {columns: [fluid, power, resistance]}
fits:
  f: {formula: resistance = a * fill, start: {a: 1 K/W}}
"""
ODD = r"=a_b & 5% \input{x} 水"


@pytest.fixture
def study(lab):
    """R is the fill, as a share, times 0.95, 1 and 1.05 on the three days."""
    rows = [
        f"{fluid}{fill}{day},{day},{fluid},{fill},0,{p},{30 + p * fill / 100 * share},30"
        for fluid in ("water", ODD)
        for fill in (20, 40)
        for day, share in enumerate((0.95, 1, 1.05))
        for p in (50, 100)
    ]
    Path("data").mkdir()
    header = "run,day,fluid,fill (%),tilt (deg),P (W),Te (degC),Tc (degC)"
    Path("data/points.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    Path("data/points.map.yaml").write_text(MAP)
    Path("study.yaml").write_text(STUDY)


def test_a_table_has_the_means_of_runs_and_averages_no_other_setting(study, heatrig):
    found = heatrig("analyze", "study.yaml", "--json", "--tables", "t", "--xlsx", "t.xlsx").json
    assert found["tables"]["all"][-1] == {
        "fluid": "water",
        "power_W": 100,
        "fill": "40 %",
        "n": 3,
        "resistance_K_per_W": approx(0.4),
        "resistance_K_per_W_u95": approx(4.303 * 0.02 / 3**0.5, rel=1e-3),
    }
    assert "also differ in fill" in found["warnings"][0]
    assert pd.read_csv("t/all.csv").fluid[0] == f"'{ODD}"
    assert pd.read_excel("t.xlsx", "all", engine="calamine").fluid[0] == ODD
    latex = Path("t/all.tex").read_text(encoding="utf-8")
    assert r"water & 100 & 40 \% & 0.400 $\pm$ 0.050 & 3 \\" in latex
    assert r"=a\_b \& 5\% \textbackslash{}input\{x\} {[}U+6C34]" in latex
    assert (
        heatrig("analyze", "study.yaml", "--tables", "t", "--xlsx", "t.xlsx", "--force").status == 0
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_compiles(study, heatrig):
    heatrig("analyze", "study.yaml", "--tables", ".")
    body = r"\input{all} \input{uncertainty}"
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "paper"], check=True, stdin=subprocess.DEVNULL)


@pytest.mark.slow
def test_a_figure_has_its_curves_and_the_published_points_in_its_own_units(study):
    Path("theirs.csv").write_text("Source;Power (kW);Resistance (K/kW)\nLi;0,06;250\nLi;0,09;260\n")
    edit("study.yaml", "by: fill,", "by: fill, overlay: theirs.csv, log: y, labels: {x: $P$},")
    figures = rig.open_study("study.yaml").figures(width="single")
    (axes,) = figures["r"].axes
    assert (list(figures), axes.get_xlabel(), axes.get_ylabel()) == (
        ["r", "f-parity"],
        "$P$",
        "R (K/W)",
    )
    low, high = (each[0] for each in axes.containers)
    assert (list(low.get_ydata()), list(high.get_ydata())) == (approx([0.2] * 2), approx([0.4] * 2))
    assert (
        low.get_linestyle() != high.get_linestyle(),
        low.get_xdata()[0] < high.get_xdata()[0],
    ) == (True, True)
    (theirs,) = (line for line in axes.lines if line.get_label() == "Li")
    assert theirs.get_xydata().ravel() == approx([60, 0.25, 90, 0.26])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("y: resistance", "y: resistence", 'did you mean "resistance"'),
        ("y: resistance", "y: fluid", "holds text"),
        ("by: fill", "by: heat", "is measured"),
        ("fluid: water}", "fluid: oil}", "no steady point is left with fluid=oil"),
        ("figures:", "where: {power: {from: 2 kW}}\nfigures:", "no steady point is left"),
        ("figures:", "where: {colour: red}\nfigures:", "not a known column"),
        ("  all:", "  ../all:", "names a file"),
        ("a: 1 K/W", "a: 1", "give a coefficient its unit"),
        ("a * fill", "a * __import__(fill)", "not a known column"),
        ("[data/points.csv]", "[data/*.h5]", "holds no run"),
    ],
)
def test_a_mistake_is_told_with_its_line(study, heatrig, old, new, cause):
    edit("study.yaml", old, new)
    result = heatrig("analyze", "study.yaml")
    assert (result.status, cause in result.err) == (2, True), result.err
    assert f"study.yaml:{line_of('study.yaml', new.splitlines()[0])}:" in result.err


@pytest.mark.slow
def test_an_unpacked_deposit_gives_the_same_numbers(study, heatrig, monkeypatch):
    shutil.copy(ROOT / "tests" / "stored" / "format-1.h5", "data/run.h5")
    heatrig("amend", "data/run.h5", "--drop-point", "1", "--tag", "fill=2 g", "--why", "x")
    Path("paper").mkdir()
    Path("paper/s.yaml").write_text("type: study\nruns: [../data]\ntables: {t: {columns: heat}}")
    before = heatrig("analyze", "paper/s.yaml", "--json", "--deposit", "d.zip").json
    zipfile.ZipFile("d.zip").extractall("elsewhere")
    monkeypatch.chdir("elsewhere")
    assert heatrig("analyze", "paper/s.yaml", "--json").json == before
    sums = dict(
        line.split("  ")[::-1] for line in Path("deposit/SHA256SUMS").read_text().splitlines()
    )
    assert "data/run.h5.amendments.yaml" in sums
    assert all(hashlib.sha256(Path(name).read_bytes()).hexdigest() == sums[name] for name in sums)
    columns = pd.read_csv("deposit/columns.csv").set_index("column")
    assert list(columns.index) == list(pd.read_csv("deposit/points.csv").columns)
    assert columns.unit["resistance_K_per_W_u95"] == "K/W"
    append("paper/s.yaml", f"\nmap: {Path('data/points.map.yaml').resolve()}")
    assert "another PC" in heatrig("analyze", "paper/s.yaml", "--deposit", "e.zip").err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "runs"), [("study", [0, 2, 6]), ("oscillating-study", [0, 1, 2, 3, 4])]
)
def test_an_example_goes_from_some_of_its_runs_to_its_report(
    tmp_path, monkeypatch, heatrig, example, runs
):
    monkeypatch.chdir(tmp_path)
    *commands, last = heatrig("init", ".", "--example", example).out.splitlines()[1:]
    for command in (*(commands[index] for index in runs), last.replace("--figures figures", "")):
        result = heatrig(*command.split()[1:])
        assert result.status == 0, result.err
    assert "kutateladze = a *" in Path("study.html").read_text(encoding="utf-8")


def of_table(heatrig, rows, keys, header="run,coat,P (W),Te (degC),Tc (degC)"):
    Path("a.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    columns = "{heater_power: P, evaporator: Te, condenser: Tc}"
    Path("a.map.yaml").write_text(f"rows: points\ncolumns: {columns}\ntags: [run, coat]")
    Path("s.yaml").write_text(f"type: study\nruns: a.csv\n{keys}")
    return heatrig("analyze", "s.yaml", "--json")


def test_a_mean_over_a_tag_of_the_users_is_warned_of(lab, heatrig):
    rows = ["1,bare,40,38,30", "2,CuO,40,39,30"]
    found = of_table(heatrig, rows, "tables: {t: {columns: [power, resistance]}}").json
    assert "table t: it averages points that differ in coat" in found["warnings"][0]
    found = of_table(heatrig, rows, "tables: {t: {columns: [coat, resistance]}}").json
    assert not any("averages" in warning for warning in found["warnings"])


def test_a_power_that_was_not_set_is_shown_as_it_was_measured(lab, heatrig):
    rows = ["1,a,81.22,50,30", "2,b,78.9,50,30"]
    found = of_table(heatrig, rows, "tables: {t: {columns: [coat, power, heat]}}").json
    assert [row["power_W"] for row in found["tables"]["t"]] == [81.22, 78.9]


def test_a_range_of_a_result_has_no_slack_and_a_value_that_no_point_has_is_named(lab, heatrig):
    rows = ["1,a,100,50,30", "2,a,100,50.05,30", "3,b,100,40,30"]
    found = of_table(heatrig, rows, "where: {resistance: {to: 0.2 K/W}, coat: [a, bb]}").json
    assert [point["evaporator_degC"] for point in found["points"]] == [approx(50)]
    assert "no steady point has coat=bb" in found["warnings"][0]
    assert "they have 100 W" in of_table(heatrig, rows, "where: {power: {from: 2 kg}}").err


def test_a_temperatures_errors_are_shares_of_degrees_celsius_from_any_start(lab, heatrig):
    rows = ["1,a,100,50,30", "2,a,100,60,30"]
    fit = "{formula: evaporator = t, start: {t: -5 degC}, band: 5 %}"
    found = of_table(heatrig, rows, f"fits: {{f: {fit}}}").json["fits"]["f"]
    assert (found["coefficients"]["t"]["value"], found["within_band"]) == (approx(3000**0.5), 0)

"""Files in the forms that loggers write, made here with known contents."""

import datetime
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import xlsxwriter
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from pytest import approx

from analysis.errors import InputError
from rig.importing.survey import survey

VALUES = (20.5, 21.25, 22.0, 23.75)


def log(head, row, tail=""):
    return head + "".join(row(i, value) + "\n" for i, value in enumerate(VALUES)) + tail


FORMS = {
    "units in the cells": log("Time (min),T,Step\n", lambda i, v: f"{i},{v} C,1"),
    "full-width digits": log("Time (min),T (C)\n", lambda i, v: f"{i},{v}".replace("2", "２")),
    "a dash for no unit": log("Time,T,Step\nmin,C,-\n", lambda i, v: f"{i},{v},1"),
    "full-width brackets": log("Time（min）,T（C）\n", lambda i, v: f"{i},{v}"),
    "preamble and trailer": log(
        "Logger 7\nSerial,1234\n\nTime (min),T (C)\n",
        lambda i, v: f"{i},{v}",
        "End of log\nMax,23.75\n",
    ),
    "decimal comma": log("Zeit [min];T [°C]\n", lambda i, v: f"{i};{v}".replace(".", ",")),
    "units row, time last": log("T\tNote\tTime\ndegC\t-\tmin\n", lambda i, v: f"{v}\tok\t{i}"),
    "spaces": log("# time_min   T\n", lambda i, v: f"   {i}    {v}"),
    "no header, midnight": log(
        "", lambda i, v: f"{('23:58', '23:59', '00:00', '00:01')[i]}:00,{v}"
    ),
    "minutes in a column of seconds": log("Time (s),T\n", lambda i, v: f"{(58 + i) % 60}:00.5,{v}"),
    "unix": log("timestamp,T\n", lambda i, v: f"{1700000000 + 60 * i},{v}"),
    "spreadsheet days": log("Date/Time,T\n", lambda i, v: f"{45000.5 + i / 1440:.9f},{v}"),
    "date and clock apart": log("Date;Time;T\n", lambda i, v: f"13.01.25;1:0{i}:00 PM;{v}"),
    "named month": log("When,T\n", lambda i, v: f'"Jan 5, 2025 10:0{i}:00",{v}'),
    "a field a column": log("Year,Month,Day,Hour,Minute,T\n", lambda i, v: f"2025,3,1,10,{i},{v}"),
    "stated interval": log("Sampling interval: 60 s\nT,U\n", lambda i, v: f"{v},1"),
    "summer time begins": log(
        "time,T\n",
        lambda i, v: (
            f"2025-03-30T{('01:58:00+01', '01:59:00+01', '03:00:00+02', '03:01:00+02')[i]}:00,{v}"
        ),
    ),
    "header again": log("Time (min),T\n", lambda i, v: "Time (min),T\n" * (i == 2) + f"{i},{v}"),
    "numbers for names": log("Time (min),101,102\n", lambda i, v: f"{i},{v},0"),
}


def first_channel(found):
    return next(c.values for c in found.columns if c.texts is None)


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, form):
    (path := tmp_path / "log.txt").write_text(FORMS[form], encoding="utf-8")
    found = survey(path)
    assert list(found.seconds) == approx([0, 60, 120, 180], abs=1e-3)
    assert tuple(first_channel(found)) == VALUES


@pytest.mark.parametrize("marker", ["+OVER", "BURNOUT", "++++++", "9.9E+37", "-99999", "#N/A", ""])
def test_markers_are_no_reading(tmp_path, marker):
    (path := tmp_path / "log.csv").write_text(f"Time (s),T,U\n0,20,1\n1,{marker},1\n2,22,1\n")
    assert list(first_channel(survey(path))) == approx([20, np.nan, 22], nan_ok=True)


@pytest.mark.slow
def test_an_open_order_of_day_and_month_names_the_key_that_settles_it(lab, heatrig):
    Path("log.csv").write_text(
        "Time,P (W),A (C),B (C)\n01/02/2024 10:00,1,2,3\n01/05/2024 10:00,1,2,3\n"
    )
    found = heatrig("inspect", "log.csv", "--json").json
    assert (found["duration_s"], "date_order" in found["warnings"][0]) == (None, True)
    Path("m.yaml").write_text("columns: {heater_power: P, evaporator: A, condenser: B}")
    assert "date_order" in heatrig("analyze", "log.csv", "--map", "m.yaml").err
    Path("m.yaml").write_text(Path("m.yaml").read_text() + "\ndate_order: month_first")
    assert (
        heatrig("inspect", "log.csv", "--map", "m.yaml", "--json").json["duration_s"] == 3 * 86400
    )


def workbook(path, far_cell=False):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Notes").write(0, 0, "nothing here")
        sheet, stamp = (
            book.add_worksheet("Log"),
            book.add_format({"num_format": "yyyy-mm-dd hh:mm"}),
        )
        sheet.write_row(2, 1, ["Time", "T (°C)"])
        for i, value in enumerate(VALUES):
            when = datetime.datetime(2025, 1, 1, 23, 58) + datetime.timedelta(minutes=i)  # noqa: DTZ001
            sheet.write_datetime(3 + i, 1, when, stamp)
            sheet.write(3 + i, 2, value)
        if far_cell:
            sheet.write(1048575, 16383, 1)
    return path


def strict(path):
    usual, strict = b"schemas.openxmlformats.org/", b"purl.oclc.org/ooxml/"
    swaps = {
        usual + b"spreadsheetml/2006/main": strict + b"spreadsheetml/main",
        usual + b"officeDocument/2006/relationships": strict + b"officeDocument/relationships",
    }
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(path.with_stem("strict"), "w") as copy:
        for name in source.namelist():
            data = source.read(name)
            for old, new in swaps.items():
                data = data.replace(old, new)
            copy.writestr(name, data)
    return path.with_stem("strict")


def tdms(path):
    scale = {
        "NI_Number_Of_Scales": 1,
        "NI_Scale[0]_Scale_Type": "Linear",
        "NI_Scaling_Status": "unscaled",
    }
    scale |= {"NI_Scale[0]_Linear_Slope": 0.25, "NI_Scale[0]_Linear_Y_Intercept": 20.0}
    with TdmsWriter(path) as writer:
        counts = np.array([2, 5, 8, 15], "i2")
        writer.write_segment([ChannelObject("g", "T", counts, {"wf_increment": 60.0, **scale})])
    return path


@pytest.mark.parametrize("make", [workbook, lambda path: strict(workbook(path)), tdms])
def test_binary_files(tmp_path, make):
    found = survey(make(tmp_path / "log.xlsx"))
    assert list(found.seconds) == approx([0, 60, 120, 180], abs=1e-3)
    assert tuple(next(c.values for c in found.columns if c.name == "T")) == VALUES


@pytest.mark.slow
@pytest.mark.parametrize("form", [*list(FORMS)[:9], workbook, tdms])
@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(place=st.floats(0, 1), cut=st.integers(0, 40), noise=st.binary(max_size=6))
def test_a_damaged_file_gives_a_table_or_one_message(tmp_path, form, place, cut, noise):
    path = tmp_path / "log.bin"
    data = FORMS[form].encode() if isinstance(form, str) else form(path).read_bytes()
    at = int(place * len(data))
    path.write_bytes(data[:at] + noise + data[at + cut :])
    try:
        assert survey(path).rows > 0
    except InputError as error:
        assert "log.bin" in str(error)


@pytest.mark.slow
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    row=st.integers(1, 28),
    junk=st.sampled_from(["x", ",7,", "\x1b", "€€", ",9,9,9,", '"', "1.2.3"]),
    place=st.integers(0, 14),
)
def test_damage_to_a_row_is_never_silent(tmp_path, row, junk, place):
    lines = [f"{i},{20 + i}.5,{40 + i}.5" for i in range(30)]
    lines[row] = lines[row][:place] + junk + lines[row][place:]
    (path := tmp_path / "log.csv").write_text(
        "Time (s),A,B\n" + "\n".join(lines) + "\n", encoding="utf-8"
    )
    try:
        found = survey(path)
    except InputError as error:
        assert f":{row + 2}:" in str(error)
    else:
        assert found.warnings or [list(c.values) for c in found.columns] == [
            [n + i + 0.5 for i in range(30)] for n in (20, 40)
        ]


@pytest.mark.slow
def test_files_past_the_limits_are_refused(tmp_path, heatrig):
    (tmp_path / "wide.csv").write_text(("1," * 3000 + "1\n") * 3)
    (tmp_path / "line.csv").write_text("1" * 3_000_000)
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(2**31 + 1)
    workbook(tmp_path / "far.xlsx", far_cell=True)
    for name, make in (
        ("link", lambda f: f.__setitem__("time", h5py.ExternalLink("other.h5", "/"))),
        ("huge", lambda f: f.create_dataset("time", (2**40,), "f8", chunks=(9,))),
    ):
        with h5py.File(tmp_path / f"{name}.h5", "w") as file:
            file.attrs.update(format="heatrig-run", format_version=1)
            make(file)
    for path in tmp_path.iterdir():
        result = heatrig("inspect", path)
        assert result.status == 2
        assert any(cause in result.err for cause in ("over", "larger than", "a link"))

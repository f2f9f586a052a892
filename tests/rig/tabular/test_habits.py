"""A known table, written in random mixtures of loggers' habits."""

import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from rig.config.document import Document
from rig.importing.survey import survey

START = datetime.datetime(2024, 5, 17, 11, 57, 0)  # noqa: DTZ001
SECONDS = [20.0 * row for row in range(24)]
HOT, COLD = (
    [first + step * row for row in range(24)] for first, step in ((98.25, 0.5), (-3, 0.25))
)


def dated(layout, halves=("AM", "PM")):
    def write(seconds):
        at = START + datetime.timedelta(seconds=seconds)
        fields = {"h": at.hour % 12 or 12, "p": halves[at.hour // 12], "t": at}
        return layout.format(**fields)

    return write


STAMPS = [
    dated("{t:%Y-%m-%d %H:%M:%S}"),
    dated("{t:%Y/%m/%d %H:%M:%S}:250"),
    dated("{t:%m/%d/%Y} {h}:{t:%M:%S} {p}"),
    dated("{t:%d/%m/%y} {h}:{t:%M:%S} {p}", ("a. m.", "p. m.")),
    dated("{t:%Y-%m-%d} {p} {h}:{t:%M:%S}", ("上午", "下午")),
    dated("{t.year}. {t.month}. {t.day}. {p} {h}:{t:%M:%S}", ("오전", "오후")),
    dated("{t:%d-%b-%Y %H:%M:%S}"),
    dated("{t:%a %b %d %H:%M:%S %Y}"),
    dated("{t.hour}:{t.minute}:{t.second}"),
    dated("{t:%H:%M:%S}.250"),
]
NUMBERS = [
    lambda s: f"{1715938200 + s:.0f}",
    lambda s: f"{3798783000 + s:.0f}",
    lambda s: f"{45429.4 + s / 86400:.9f}",
    dated("{t:%Y%m%d%H%M%S}"),
    dated("{t:%Y%m%d_%H%M%S}"),
]
HEADS = [
    "{} (°F)",
    "{} [°F]",
    "{}/°F",
    "{} °F",
    "{}_F",
    "{} in degF",
    "(°F)- {}",
    "{}, °F (S/N: 1)",
    "{} °F (Filtered)",
    "{} (°F) (avg)",
    "{}_degF (min)",
]


def as_a_table(draw):
    stamp, head = draw(st.sampled_from(STAMPS + NUMBERS)), draw(st.sampled_from(HEADS))
    separator = draw(st.sampled_from(",;\t|"))
    point = "." if separator == "," else draw(st.sampled_from(".,"))
    value = draw(st.sampled_from(["{:.2f}", "{:+.4E}", "{:=+8.2f}", "{:.2f} °F", '"{:.2f}"']))
    rows = [
        [stamp(s), *(value.format(v).replace(".", point) for v in values)]
        for s, *values in zip(SECONDS, HOT, COLD, strict=True)
    ]
    header = [
        draw(st.sampled_from(["Time", "时间", ""])),
        *(f'"{head.format(n)}"' for n in ("Hot", "Cold")),
    ]
    if "°" not in value and draw(st.booleans()):
        header = [header[0], "Channel", "Reading", "Unit"]
        rows = [
            [r[0], n, v, "°F"] for r in rows for n, v in zip(("Hot", "Cold"), r[1:], strict=True)
        ]
    for row in rows[: draw(st.integers(0, 3)) * ("°" not in value)]:
        row += draw(st.sampled_from([["heater on"], ["Length", "200"], ["", "", "7"]]))
    names = separator.join(header)
    if separator == "\t" and header[0] and len(header) == 3:
        gaps = (draw(st.sampled_from(["\t", "\t\t\t", "   "])) for _ in range(2))
        names = "".join(gap + name for gap, name in zip(("", *gaps), header, strict=True))
    if len(header) == 3 and "°" not in value and draw(st.booleans()):
        rows[5] = [*rows[5], '"new wick,\nfilled today"']
    return [names], [separator.join(row) for row in rows]


def as_printed(draw):
    stamp = draw(st.sampled_from(STAMPS))
    start = draw(st.sampled_from(["[{}] ", "{} -> ", "{} ", "{},"]))
    value = draw(st.sampled_from(["{n}:{v}°F", "{n} = {v} *F", "{v}°F", '"{n}": {v} °F']))
    between = draw(st.sampled_from([",", ", ", "\t", " ", "; "] + ["\n"] * ("{n}" in value)))
    lines = []
    for s, *values in zip(SECONDS, HOT, COLD, strict=True):
        both = (value.format(n=n, v=v) for n, v in zip(("Hot", "Cold"), values, strict=True))
        lines += [start.format(stamp(s)) + part for part in between.join(both).split("\n")]
    return [], lines


@pytest.mark.slow
@settings(max_examples=250, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data())
def test_any_mixture_reads_back_the_same(tmp_path, data):
    draw = data.draw
    header, rows = draw(st.sampled_from([as_a_table, as_a_table, as_printed]))(draw)
    damage = draw(st.sampled_from(["", "", "\0" * 90, "\n", "Sensor restarted\n"]))
    rows[12] = damage + rows[12]
    title = draw(st.sampled_from([[], ["Pipe B, second day", ""]]))
    text = draw(st.sampled_from(["\n", "\r\n"])).join([*title, *header, *rows, ""])
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "gbk", "cp949"]))
    is_possible = text.encode(encoding, "replace").decode(encoding) == text
    (path := tmp_path / "log.txt").write_bytes(text.encode(encoding if is_possible else "utf-8"))
    found = survey(path)
    hot, cold = (column for column in found.columns if column.texts is None)
    assert list(found.seconds) == approx(SECONDS, abs=0.01)
    assert (list(hot.values), list(cold.values)) == (approx(HOT), approx(COLD))
    assert {hot.unit, cold.unit} <= {"°F", "F", "degF"}
    assert found.warnings or not damage.strip("\n")


def read(text, encoding="utf-8"):
    Path("log.csv").write_bytes(text.encode(encoding))
    return survey(Path("log.csv"))


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("증발부,응축부", "cp949"),
        ("蒸発部,凝縮部", "cp932"),
        ("蒸发段,冷凝段", "gbk"),
        ("蒸發段,冷凝段", "cp950"),
        ("Испаритель (°С),Конденсатор", "cp1251"),
        ("Kühlwasser,Potência", "cp1252"),
        ("T (°C),U (µV)", "cp1252"),
    ],
)
def test_code_pages_in_logs_and_in_yaml(lab, names, encoding):
    found = read(f"{names}\n1,2\n3,4\n", encoding)
    assert ",".join(column.header for column in found.columns) == names
    Path("a.yaml").write_bytes(f"name: {names}".encode(encoding))
    assert Document.read(Path("a.yaml")).data == {"name": names}


def test_an_unsure_code_page_is_told_of_and_can_be_named(lab, monkeypatch):
    close_call = [{"encoding": page, "confidence": 0.3} for page in ("cp1250", "cp1252")]
    monkeypatch.setattr("chardet.detect_all", lambda *_, **__: close_call)
    assert "`encoding`" in " ".join(read("Čerpadlo,B\n1,2\n3,4\n", "cp1250").warnings)
    Path("m.yaml").write_text("encoding: cp1250")
    assert survey(Path("log.csv"), Path("m.yaml")).columns[0].header == "Čerpadlo"


@pytest.mark.parametrize(
    "header",
    ["T_f,T_s", "Sensor A,Sensor F", "TC1 K,TC2 K", "Te min,Water in", "T_c,T_h", "Q/A,Cold bar"],
)
def test_a_letter_in_a_name_is_no_unit_and_no_time(lab, header):
    found = read(f"{header}\n21,22\n23,24\n25,26\n")
    assert ([column.unit for column in found.columns], found.seconds) == (["", ""], None)


@pytest.mark.parametrize(
    ("times", "kept", "said"),
    [
        ("0 1 2 3 0 5 6 7 8", "0 1 2 3 nan 5 6 7 8", "line 6"),
        ("0 1 2 99 4 5 6 7 8", "0 1 2 nan 4 5 6 7 8", "line 5"),
        ("50 51 52 53 54 0 1 2 3 4 5", "0 1 2 3 4 5 6 7 8 9 10", "goes back by 54 s on line 7"),
    ],
)
def test_a_backward_stamp_costs_only_its_row(lab, times, kept, said):
    found = read("Time (s),T\n" + "".join(f"{time},20\n" for time in times.split()))
    assert list(found.seconds) == approx(list(map(float, kept.split())), nan_ok=True)
    assert said in found.warnings[0]


def test_fractions_of_a_second_and_am_or_pm_in_columns_of_their_own(lab):
    rows = "05/17/2024,12:59:59,PM,.6,1\n05/17/2024,1:00:00,PM,.2,2\n"
    found = read(f"Date,Time,,Fractional Seconds,T\n{rows}")
    assert (list(found.seconds), len(found.columns)) == (approx([0, 0.6], abs=1e-5), 1)


def test_sparse_rows_at_both_ends_are_kept(lab):
    rows = [f"{t}," + ("1,2,3,4,5,6,7,8," if t % 4 > 1 else "," * 8) + "9" for t in range(13)]
    found = read("\n".join(["Time (s),a,b,c,d,e,f,g,h,i", *rows, ""]))
    assert (found.rows, np.nansum(found.columns[-1].values), found.warnings) == (13, 117, [])


ROWS = "".join(f"{n},{60 + n}.5,25.5\n" for n in range(8))
PRINTED = "9:00:0{0} -> Requesting...DONE\n9:00:0{0} -> Hot: 6{0}.5 C, Cold: 25.5 C\n"
YOKOGAWA = '"Ch.",,,"CH1","CH2"\n"Tag",,,"Hot","Cold"\n"Unit",,,"C","C"\n"Date","Time","sec"\n'
INFLUX = ",0,2024-03-05T00:00:00Z,2024-03-05T12:55:0{0}Z,{1},{2}\n"


@pytest.mark.parametrize(
    "text",
    [
        f"Time (s),Hot,Cold\n{ROWS}8,68.5,2",
        f".12,2,25.1\nTime (s),Hot,Cold\n{ROWS}",
        "".join(map(PRINTED.format, range(8))),
        YOKOGAWA + "".join(f"2024/03/05,12:55:0{n},0.000,6{n}.5,25.5\n" for n in range(8)),
        ",table,_start,_time,_value,_field\n"
        + "".join(INFLUX.format(n, 60.5 + n, "Hot") for n in range(8))
        + "".join(INFLUX.format(n, 25.5, "Cold") for n in range(8)),
    ],
    ids=["cut in a number", "joined in mid-line", "chatter", "names above", "a database's export"],
)
def test_further_habits(lab, text):
    found = read(text)
    hot, cold = (next(c.values for c in found.columns if n in c.name) for n in ("Hot", "Cold"))
    assert (list(found.seconds), hot.mean(), cold.mean()) == (list(range(8)), 64, 25.5)


ROWS = [f"{10 * n}\t{40.5 + n}\t{30.5 + n}" for n in range(8)]


@pytest.mark.parametrize(
    ("header", "separator"),
    [
        ("Time (s)    Hot side (C)\tCold (C)", "\t"),
        ("Time (s)\t\t\tHot side (C)\t\tCold (C)\t\t", "\t"),
        ("Time (s)\tHot side (C)\tCold (C)", "\t\t"),
        ("Time (s),Hot side (C),Cold (C)", "\t"),
        ("# Time (s)   Hot side (C)   Cold (C)", "  "),
        ("Time (s),Hot side (avg, C),Cold (C)", ","),
        ("Time (s),Hot side (C),Cold (C),Comment", ","),
    ],
)
def test_a_header_that_is_spaced_unlike_its_rows_is_lined_up(lab, header, separator):
    found = read(
        "\n".join([header, *ROWS]).replace("0\t", f"0{separator}").replace("5\t", f"5{separator}")
    )
    named = [(c.name, c.values[0]) for c in found.columns if np.isfinite(c.values).any()]
    assert (named, found.duration, found.warnings) == ([("Hot side", 40.5), ("Cold", 30.5)], 70, [])


def test_names_that_cannot_be_lined_up_are_not_taken_on_trust(lab, heatrig):
    read("\n".join(["Time Hot side Cold side", *ROWS]).replace("\t", " "))
    Path("log.map.yaml").write_text("columns: {evaporator: Hot}\nconstants: {heater_power: 5 W}")
    assert "5 names for 3 columns" in (err := heatrig("analyze", "log.csv").err)
    assert "give its number" in err


@pytest.mark.parametrize(("before", "after"), [(10, 30), (30, 10), (600, 20), (600, 600)])
@pytest.mark.parametrize("grows", [True, False])
def test_a_row_that_gains_or_loses_a_column_is_named_by_its_line(lab, before, after, grows):
    rows = [f"{n},{'7.5,' * ((n >= before) == grows)}40.5,30.5" for n in range(before + after)]
    found = read("\n".join([f"Time (s),{'New,' * (not grows)}Hot,Cold", *rows, ""]))
    told = "names may not match" if before < after and not grows else f"line {before + 2}"
    assert told in " ".join(found.warnings)


def test_an_hour_that_is_skipped_in_spring_is_told_of(lab):
    stamps = ["01:58", "01:59", "03:00", "03:01", "03:02"]
    found = read("\n".join(["Time,Hot", *(f"2025-03-30 {at}:00,40.5" for at in stamps)]))
    assert [warning[:33] for warning in found.warnings] == ["time jumps by an hour on line 4; "]


def test_a_quote_that_is_never_closed_swallows_no_row(lab):
    rows = [f"{n},40.5,30.5,{note}" for n, note in enumerate(['"a', "b", "c", '3/8"', "d", "e"])]
    assert read("\n".join(["Time (s),Hot,Cold,Note", *rows])).rows == 6


def test_rows_under_a_header_in_another_order_are_not_taken_for_the_firsts(lab):
    found = read("\n".join(["Time (s)\tHot\tCold", *ROWS[:5], "Time (s)\tCold\tHot", *ROWS[5:]]))
    assert (found.rows, "the columns change on line 7" in " ".join(found.warnings)) == (5, True)


def test_row_numbers_that_have_no_name_shift_no_other(lab):
    found = read("\n".join(["Time (s)\tHot\tCold", *(f"{n}\t{row}" for n, row in enumerate(ROWS))]))
    assert ([column.header for column in found.columns], found.duration) == (
        ["", "Hot", "Cold"],
        70,
    )

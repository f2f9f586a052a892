import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import units
from analysis.channels import Accuracy
from analysis.errors import InputError


@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        *((t, "temperature", 298.15) for t in ("25 °C", "25 degC", "25C", "25 ℃", "25 º C")),
        *((t, "temperature", 298.15) for t in ("77 F", "77 deg F", "298.15 K", "25 DEGC")),
        ("−40 °F", "temperature", 233.15),
        ("0.2 degC", "temperature difference", 0.2),
        ("0.9 F", "temperature difference", 0.5),
        ("0,2 K", "temperature difference", 0.2),
        ("0.2 L/min", "volume flow", 0.2e-3 / 60),
        ("12 l/h", "volume flow", 0.2e-3 / 60),
        ("1 gpm", "volume flow", 6.309020e-5),  # NIST SP 811
        ("3.6 m³/h", "volume flow", 1e-3),
        ("3/4 in", "length", 0.01905),
        ('1 1/2"', "length", 0.0381),
        ("66 µm", "length", 66e-6),
        ("150 mesh", "mesh count", 5905.512),
        ("150 /in", "mesh count", 5905.512),
        ("1 psi", "pressure", 6894.757),
        ("-10°", "angle", -math.pi / 18),
        ("1.5e-2 kW", "power", 15),
        ("10\u00a0w", "power", 10),
        ("1 mW", "power", 1e-3),
    ],
)
def test_reads_what_people_type(text, kind, si):
    assert units.parse(text, kind) == pytest.approx(si, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        (25, "temperature", "has no unit"),
        ("25 W", "temperature", "is a unit of power"),
        ("25 furlong", "length", "not a known unit"),
        ("1,500 W", "power", "1500 or 1.500"),
        ("1 mw", "power", "not a known unit"),
        ("1½ in", "length", "not a known unit"),
        ("-300 degC", "temperature", "absolute zero"),
        ("1e999 W", "power", "not a finite"),
        ("1/0 in", "length", "not a finite"),
        ("nan W", "power", "not a number"),
        (None, "power", "empty"),
    ],
)
def test_refuses_with_the_cause(text, kind, cause):
    with pytest.raises(InputError, match=cause):
        units.parse(text, kind)


@given(st.text("0123456789.,/ -+eEWk", max_size=12))
def test_any_text_is_a_finite_value_or_a_message(text):
    try:
        assert math.isfinite(units.parse(text, "power"))
    except InputError as error:
        assert ";" in str(error)


def test_a_thermometers_per_cent_is_of_degrees_celsius():
    assert Accuracy.parse("0.75 %", "temperature").limit(673.15, "temperature") == pytest.approx(3)

import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from analysis import units
from analysis.dimensions import NONE
from analysis.errors import InputError
from analysis.formula import FUNCTIONS, Formula, Name
from analysis.results.own import name_of

NAMES = {name: Name(name, NONE) for name in "xyz"}
NAMES |= {n: name_of(n, k) for n, k in (("t", "temperature"), ("p", "power"), ("d", "length"))}
VALUES = {"x": 1.5, "y": -0.25, "z": 3.0, "t": 300.0, "p": 20.0, "d": 0.5}
arithmetic = st.recursive(
    st.sampled_from(["x", "y", "z", "2.", ".5", "1e1"]),
    lambda part: (
        st.builds("{} {} {}".format, part, st.sampled_from(["+", "-", "*", "/"]), part)
        | st.builds(str.format, st.sampled_from(["({})", "-{}", "abs({})", "{}**2"]), part)
        | st.builds("max({}, {})".format, part, part)
    ),
    max_leaves=8,
)
pieces = st.sampled_from([*NAMES, *FUNCTIONS, *"+-*/^(),. _'[", "0", "9e99", "1e-320", "**", "²"])


@pytest.mark.slow
@settings(max_examples=400)
@given(arithmetic)
def test_it_agrees_with_pythons_own_arithmetic(text):
    try:
        expected = eval(text, dict(VALUES))
    except ArithmeticError:
        expected = math.nan
    try:
        assert Formula(text, NAMES)(VALUES) == approx(expected, nan_ok=True)
    except InputError:
        assert math.isnan(expected)


@pytest.mark.slow
@settings(max_examples=1500)
@given(st.text(max_size=40) | st.lists(pieces, max_size=14).map("".join))
def test_any_text_is_a_number_no_answer_or_a_message(text):
    with suppress(InputError):
        assert not math.isinf(Formula(text, NAMES)(VALUES))


@pytest.mark.slow
@settings(max_examples=300)
@given(st.lists(st.sampled_from([*"WmKs2-1/*() ^%°", "degF", "Btu", "e9"]), max_size=8))
def test_any_unit_has_a_size_or_a_message(parts):
    with suppress(InputError):
        assert 0 < units.unit("".join(parts)).size < math.inf


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "is no function"),
        ("x.real", "at character 2"),
        ("x if y else z", "at character 3"),
        ("[x for x in y]", "at character 1"),
        ("9^9^9^9", "no finite number"),
        ("(" * 30 + "x" + ")" * 30, "nested over 20"),
        ("x+" * 300 + "x", "over 500"),
        ("t + p", "K and W cannot be added"),
        ("t - 273.15", "under `constants`"),
        ("p / 20 mm", "under `constants`"),
        ("ln(d)", "takes a plain number"),
        ("d^x", "only to a plain number"),
        ("x *", "it ends where"),
    ],
)
def test_what_is_no_arithmetic_is_refused(text, cause):
    with pytest.raises(InputError, match=cause.replace("(", r"\(")):
        Formula(text, NAMES)


@pytest.mark.parametrize(
    ("text", "si", "like"),  # NIST Special Publication 811, appendix B
    [
        ("1 Btu/h/ft/degF", 1.730735, "W/m/K"),
        ("1 Btu/(h*ft2*degF)", 5.678263, "W/m2 K"),
        ("1 psi", 6894.757, "N/m2"),
        ("1 cP", 1e-3, "Pa*s"),
        ("1 W/cm²", 1e4, "kg/s3"),
        ("212 degF", 373.15, "K"),
    ],
)
def test_units_have_their_published_sizes(text, si, like):
    value, unit = units.parse_with_unit(text)
    assert (value, unit.dimension) == (approx(si, rel=1e-6), units.unit(like).dimension)

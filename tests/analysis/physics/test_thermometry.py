import math
import re

import pytest
from pytest import approx

from analysis.physics.thermometry import LETTERS, Platinum, Thermocouple

C = 273.15
AT_300 = dict(
    zip("BEJKNRST", (0.431, 21.036, 16.327, 12.209, 9.341, 2.401, 2.323, 14.862), strict=True)
)


@pytest.mark.parametrize("letter", LETTERS)
def test_nists_value_at_300_degrees_and_back_through_a_warm_junction(letter):
    sensor = Thermocouple(letter)
    assert round(1000 * sensor.volts(300 + C, C), 3) == AT_300[letter]
    assert sensor.kelvin(sensor.volts(300 + C, 25 + C), 25 + C) == approx(300 + C, abs=1e-6)
    assert math.isnan(sensor.kelvin(1.0, C))


@pytest.mark.parametrize("letter", LETTERS)
def test_every_entry_of_nists_table_to_its_last_digit(real_logs, letter):
    table = real_logs.parent / "nist-its90" / f"type_{letter.lower()}.tab"
    if not table.exists():
        pytest.skip("NIST's tables are not beside the real logs")
    sensor, direction, count = Thermocouple(letter), 1, 0
    for line in table.read_text(encoding="latin-1").partition("*****")[0].splitlines():
        if "C " in line and " 0 " in line:
            direction = -1 if "-1" in line else 1
        elif re.fullmatch(r" *-?\d+( +-?\d+\.\d{3})+ *", line):
            start, *millivolts = map(float, line.split())
            for step, expected in enumerate(millivolts):
                kelvin = start + direction * step + C
                assert 1000 * sensor.volts(kelvin, C) == approx(expected, abs=0.000501)
                count += 1
    assert count > 600


@pytest.mark.parametrize(
    ("ohms", "celsius"), [(18.53, -199.98), (100, 0), (119.40, 50.01), (390.47, 849.96)]
)
def test_pt100_against_the_iec_table(ohms, celsius):
    assert Platinum(100)(ohms) - C == approx(celsius, abs=0.015)


def test_an_open_or_shorted_pt100_is_no_reading():
    assert all(math.isnan(Platinum(100)(ohms)) for ohms in (0.5, 1e6, math.nan))

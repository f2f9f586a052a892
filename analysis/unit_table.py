"""How people spell the units of each kind of quantity, and each one's size in SI."""

import math

ZERO_CELSIUS = 273.15
_INCH, _POUND, _US_GALLON = 0.0254, 0.45359237, 3.785411784e-3
_CELSIUS = "degC °C C celsius oC degreesC °С"  # the last is Cyrillic
_FAHRENHEIT = "degF °F F fahrenheit oF degreesF"
_TIME = {
    "s sec secs second seconds 秒 초 с сек": 1.0,
    "min mins minute minutes 分 分钟 분 мин": 60.0,
    "h hr hrs hour hours": 3600.0,
    "ms msec millis millisecond milliseconds 毫秒 мс": 1e-3,
    "us μs micros": 1e-6,
    "d day days": 86400.0,
}


def _per_time(amounts: dict[str, float]) -> dict[str, float]:
    periods = {"s sec": 1.0, "min": 60.0, "h hr": 3600.0}
    return {
        " ".join(f"{a}/{p}" for a in amount.split() for p in period.split()): size / seconds
        for amount, size in amounts.items()
        for period, seconds in periods.items()
    }


# kind -> spellings -> size in SI. The first spelling of each is the one that messages offer.
SIZES: dict[str, dict[str, float]] = {
    "temperature": {_CELSIUS: 1.0, "K kelvin °K degK": 1.0, _FAHRENHEIT: 5 / 9},
    "temperature difference": {"K kelvin °K": 1.0, _CELSIUS: 1.0, _FAHRENHEIT: 5 / 9, "mK": 1e-3}
    | {"delta_K delta_degC ΔK Δ°C": 1.0, "delta_degF Δ°F": 5 / 9},
    "power": {"W watt watts Вт": 1.0, "kW": 1e3, "mW": 1e-3, "MW": 1e6, "kcal/h": 1.163}
    | {"Btu/h Btu/hr": 0.29307107},
    "angle": {"deg ° degree degrees o": math.pi / 180, "rad radian radians": 1.0},
    "length": {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "um μm micron microns": 1e-6}
    | {'in inch inches " ”': _INCH, "ft foot feet": 12 * _INCH},
    "time": _TIME,
    "mass": {"g gram grams": 1e-3, "kg": 1.0, "mg": 1e-6, "lb": _POUND},
    "mass flow": _per_time({"g": 1e-3, "kg": 1.0, "lb": _POUND}),
    "volume flow": _per_time({"L": 1e-3, "mL cc cm3": 1e-6, "m3": 1.0})
    | {"LPM": 1e-3 / 60, "LPH": 1e-3 / 3600}
    | {"gpm gal/min": _US_GALLON / 60, "gph gal/h": _US_GALLON / 3600},
    "pressure": {"kPa": 1e3, "Pa": 1.0, "bar": 1e5, "mbar hPa": 100.0, "psi": 6894.757293}
    | {"MPa": 1e6, "mPa": 1e-3, "atm": 101325.0, "mmHg torr": 133.3224}
    | {"mmH2O": 9.80665, "cmH2O": 98.0665, "inH2O": 249.0889},
    "voltage": {"V volt volts VAC VDC": 1.0, "mV": 1e-3, "uV μV": 1e-6},
    "current": {"A amp amps ampere amperes": 1.0, "mA": 1e-3},
    "mesh count": {"mesh /in /inch 1/in perinch": 1 / _INCH, "/cm 1/cm": 100.0}
    | {"/mm 1/mm": 1e3, "/m 1/m": 1.0},
    "fraction": {"% percent": 0.01, "ppm": 1e-6},
    "angular speed": _per_time({"deg °": math.pi / 180, "rad": 1.0}) | {"rpm": math.pi / 30},
    "electrical resistance": {"ohm ohms Ω": 1.0},
    "thermal resistance": {"K/W °C/W degC/W C/W": 1.0},
    "heat capacity": {"J/K": 1.0, "kJ/K": 1e3},
    "conductivity": {"W/m/K W/mK W/(mK) W/m-K": 1.0},
    "conductance": {"W/K W/°C W/degC": 1.0, "mW/K": 1e-3},
    "film coefficient": {"W/m2K W/m2/K W/(m2K)": 1.0, "kcal/m2hK kcal/m2/h/K kcal/(m2hK)": 1.163},
    "area resistance": {"m2K/W": 1.0, "m2hK/kcal": 1 / 1.163},
    "specific heat": {"J/kgK J/kg/K J/(kgK)": 1.0, "kJ/kgK kJ/kg/K kJ/(kgK)": 1e3}
    | {"kcal/kgK kcal/kg/K kcal/(kgK)": 4186.8},
    "density": {"kg/m3": 1.0, "g/cm3 g/mL": 1e3},
    "area": {"m2": 1.0, "cm2": 1e-4, "mm2": 1e-6, "um2 μm2": 1e-12, "in2": _INCH**2},
    "volume": {"mL cc cm3": 1e-6, "L": 1e-3, "uL μL mm3": 1e-9, "m3": 1.0, "in3": _INCH**3},
    "frequency": {"Hz /s 1/s": 1.0, "kHz": 1e3, "/min 1/min": 1 / 60},
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6, "ft/min fpm": 12 * _INCH / 60},
}
ZEROS = {_CELSIUS: ZERO_CELSIUS, _FAHRENHEIT: ZERO_CELSIUS - 32 * 5 / 9}

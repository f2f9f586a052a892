"""The drivers that a bench file can name."""

from typing import Any

from drivers.base import Driver
from drivers.grbl_variac import GrblVariac
from drivers.keysight_34970a import Keysight34970A
from drivers.yokogawa_wt310 import YokogawaWT310
from drivers.zaber import Zaber

DRIVERS: dict[str, type[Driver[Any]]] = {
    "keysight_34970a": Keysight34970A,
    "keysight_34972a": Keysight34970A,
    "keysight_daq970a": Keysight34970A,
    "yokogawa_wt310": YokogawaWT310,
    "zaber": Zaber,
    "grbl_variac": GrblVariac,
}

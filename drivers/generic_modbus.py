"""A Modbus meter or supply that a bench file describes."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal

from drivers.base import check_level, named_input
from drivers.modbus import HOLDING, INPUT, ModbusDriver, ModbusSettings
from drivers.roles import Input, Motion
from drivers.supply import SwitchedOutput

_LAYOUTS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}
Address = Annotated[int, range(65536)]


@dataclass(frozen=True)
class Register:
    register: Address
    """Counted from 0, as on the wire."""
    type: Literal["int16", "uint16", "int32", "uint32", "float32"] = "int16"
    table: Literal["input", "holding"] = "input"
    low_word_first: bool = False
    factor: float = 1.0
    no_reading: list[float] = field(default_factory=list)
    """Values, before the factor, by which the instrument marks an open sensor."""

    @property
    def function(self) -> int:
        return INPUT if self.table == "input" else HOLDING

    @property
    def layout(self) -> struct.Struct:
        return struct.Struct(_LAYOUTS[self.type])

    def is_mark(self, value: float) -> bool:
        """A manual prints 850.1, which no float32 is, and 32768 for an int16 of -32768."""
        if self.type == "float32":
            return any(math.isclose(value, mark, rel_tol=2e-7) for mark in self.no_reading)
        return any((value - mark) % 256**self.layout.size == 0 for mark in self.no_reading)

    def in_order(self, data: bytes) -> bytes:
        return data[2:] + data[:2] if self.low_word_first else data


@dataclass(frozen=True, kw_only=True)
class GenericModbusSettings(ModbusSettings):
    inputs: dict[str, Register] = field(default_factory=dict)


class GenericModbus(ModbusDriver[GenericModbusSettings]):
    Settings: ClassVar[type[Any]] = GenericModbusSettings
    checked_against = "pymodbus's server, with RTU and TCP frames"

    def identify(self) -> str:
        for register in list(self.settings.inputs.values())[:1]:
            self._read(register)
        return f"Modbus unit {self.settings.unit}"

    @staticmethod
    def kind_of(wanted: Input, settings: GenericModbusSettings) -> str:
        return named_input(wanted, dict.fromkeys(settings.inputs, "number"))

    def configure(self, inputs: Sequence[Input]) -> None:
        self._wanted = [self.settings.inputs[wanted.name] for wanted in inputs]

    def read(self) -> list[float]:
        return [self._read(register) for register in self._wanted]

    def _read(self, register: Register) -> float:
        layout = register.layout
        data = self.registers(register.function, register.register, layout.size // 2)
        (value,) = layout.unpack(register.in_order(data))
        is_reading = math.isfinite(value) and not register.is_mark(value)
        return float(value * register.factor) if is_reading else math.nan


@dataclass(frozen=True, kw_only=True)
class ModbusSupplySettings(GenericModbusSettings):
    full_scale: Annotated[float, "voltage", "positive"]
    volts_register: Address
    per_count: Annotated[float, "voltage", "positive"]
    output_register: Address
    """Takes 1 for on and 0 for off."""

    def __post_init__(self) -> None:
        if self.full_scale / self.per_count > 65535:
            raise ValueError("full_scale is more counts than a register holds; check per_count")


class GenericModbusSupply(SwitchedOutput, GenericModbus):
    Settings = ModbusSupplySettings
    settings: ModbusSupplySettings

    @property
    def resolution(self) -> float:
        return self.settings.per_count / self.settings.full_scale

    def identify(self) -> str:
        self._held(self.settings.output_register)
        return super().identify()

    def prepare(self) -> None:
        self.make_safe()

    def move_to(self, value: float) -> None:
        check_level(value, self.settings.full_scale)
        self.write_register(self.settings.volts_register, round(value / self.resolution))

    def poll(self) -> Motion:
        level = self._held(self.settings.volts_register) * self.resolution
        if self._should_be_on:
            self._check_still_on()
        return Motion(level, moving=False)

    def switch_off_blind(self) -> None:
        self._turn_off()  # which writes before it reads

    def make_safe(self) -> None:
        self.switch_off()
        self.move_to(0.0)

    def _turn_on(self) -> None:
        self.write_register(self.settings.output_register, 1)

    def _turn_off(self) -> None:
        self.write_register(self.settings.output_register, 0)

    def _is_on(self) -> bool:
        return bool(self._held(self.settings.output_register))

    def _held(self, register: int) -> int:
        return int.from_bytes(self.registers(HOLDING, register, 1))

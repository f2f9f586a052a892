"""Common instruments, written from their manuals apart from our declarations of them.

None has been compared with a real unit. Each docstring gives the protocol and its source.
"""

import random
import re

from drivers.errors import NoReplyError

OHMS = 10.0


class Plant:
    """A heater on a pipe of 1 K/W, cooled by a bath. Both lag by seconds."""

    def __init__(self, now) -> None:
        self.now, self._random = now, random.Random(0)
        self.watts, self.rise, self.bath, self.bath_target = 0.0, 0.0, 25.0, 25.0
        self._time = self.now()

    def advance(self) -> None:
        elapsed, self._time = self.now() - self._time, self.now()
        self.rise += (self.watts - self.rise) * (1 - 0.7**elapsed)
        self.bath += (self.bath_target - self.bath) * (1 - 0.8**elapsed)

    def celsius(self, share: float) -> float:
        """`share` is 1 at the evaporator, and 0 in the bath."""
        return self.bath + share * self.rise + self._random.gauss(0, 0.02)


class Mock:
    takes, gives = "\n", "\n"

    def __init__(self, plant: Plant) -> None:
        self.plant, self.heard = plant, ""

    def feed(self, data: str) -> str:
        """Takes what has arrived, if anything, and returns what to send. Called every 5 ms."""
        *lines, self.heard = (self.heard + data).split(self.takes)
        replies = [self.answer(line.strip()) for line in lines]
        return "".join(reply + self.gives for reply in replies if reply)

    def answer(self, line: str) -> str | None:
        raise NotImplementedError


class Supply(Mock):
    """Its first output feeds the heater."""

    most = {"V": 30.0, "I": 3.0}

    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self.is_on, self.levels = False, {"V": 0.0, "I": 0.0}

    def set(self, what: str, text: str) -> bool:
        """Whether it took the value."""
        if is_taken := bool(re.fullmatch(r"\d*\.?\d+", text)) and float(text) <= self.most[what]:
            self.levels[what] = float(text)
        return is_taken

    def measure(self, what: str) -> float:
        volts = self.is_on * min(self.levels["V"], self.levels["I"] * OHMS)
        return {"V": volts, "I": volts / OHMS, "P": volts**2 / OHMS}[what]

    @property
    def is_limiting(self) -> bool:
        return self.is_on and self.levels["V"] > self.levels["I"] * OHMS

    def feed(self, data: str) -> str:
        reply = super().feed(data)
        self.plant.watts = self.measure("P")
        return reply


class Korad(Supply):
    """Korad KA3005P, also sold by Tenma, Velleman and RND. 9600 8N1.

    Nothing ends a command or a reply. A pause ends a command, so leave 50 ms between two: this
    mock drops commands that run together. Settings get no reply, and there is no error query.

        *IDN?              KORADKA3005PV2.0
        VSET1:12.34        ISET1:1.234        OUT1        OUT0
        VSET1?  VOUT1?     12.34              always five characters
        ISET1?  IOUT1?     1.234              ISET1? gains a stray sixth after any *IDN?
        STATUS?            one raw byte       0x40 output on, 0x01 constant voltage

    Sources: the sigrok wiki, "Korad KAxxxxP series", and its driver; the PyPI package koradctl.
    """

    identity, most, gives = "KORADKA3005PV2.0", {"V": 31.0, "I": 5.1}, ""
    _last, _stray = 0.0, ""

    def feed(self, data: str) -> str:
        if data:
            self._last = self.plant.now()
        has_paused = self.heard and self.plant.now() - self._last > 0.02
        return super().feed("\n" if has_paused else data)

    def answer(self, line: str) -> str | None:
        if line == "*IDN?":
            self._stray = self.identity[5]
            return self.identity
        if line == "STATUS?":
            return chr(0x40 * self.is_on + (not self.is_limiting))
        if line in ("OUT0", "OUT1"):
            self.is_on = line == "OUT1"
        elif found := re.fullmatch(r"([VI])SET1:(.+)", line):
            self.set(found[1], found[2])
        elif found := re.fullmatch(r"([VI])(SET|OUT)1\?", line):
            value = self.levels[found[1]] if found[2] == "SET" else self.measure(found[1])
            text = f"{value:05.2f}" if found[1] == "V" else f"{value:.3f}"
            return text + self._stray * (line == "ISET1?")
        return None


class Genesys(Supply):
    """TDK-Lambda Genesys GEN40-38 at address 6, on RS-232 or a shared RS-485 line.

    CR ends every message, and LF is ignored. It is silent until addressed. From then on every
    command is answered: by OK, by its value, or by an error code.

        ADR 6                          OK         another address silences it again
        IDN?                           LAMBDA,GEN40-38
        PV 12.5    PC 3    OUT 1|ON    OK         E01 or C05 if out of range
        PV?  PC?   MV?  MC?            12.500     as set; as measured
        OUT?       MODE?               ON, OFF    CV, CC, OFF
        anything else                  C01

    Sources: Genesys user manuals, sections 7.5 to 7.7; PyMeasure's TDK_Lambda_Base.
    """

    most, takes, gives = {"V": 42.0, "I": 39.9}, "\r", "\r"
    _is_addressed = False

    def answer(self, line: str) -> str | None:
        command, _, value = line.upper().partition(" ")
        if command == "ADR":
            self._is_addressed = value.lstrip("0") == "6"
        if not self._is_addressed:
            return None
        what = "V" if "V" in command else "I"
        match command:
            case "" | "ADR" | "CLS" | "RMT":
                return "OK"
            case "PV" | "PC":
                return "OK" if self.set(what, value) else {"V": "E01", "I": "C05"}[what]
            case "OUT" if value in ("0", "1", "OFF", "ON"):
                self.is_on = value in ("1", "ON")
                return "OK"
            case "OUT":
                return "C03" if value else "C02"
            case "PV?" | "PC?" | "MV?" | "MC?":
                return f"{self.levels[what] if command[0] == 'P' else self.measure(what):06.3f}"
        mode = "OFF" if not self.is_on else "CC" if self.is_limiting else "CV"
        replies = {"IDN?": "LAMBDA,GEN40-38", "OUT?": "ON" if self.is_on else "OFF", "MODE?": mode}
        return replies.get(command, "C01")


class AimTti(Supply):
    """Aim-TTi PL303-P; the CPX, QL and MX speak alike. A serial port, or TCP port 9221.

    LF ends a command, and CR LF a reply. Settings get no reply.

        *IDN?                      THURLBY THANDAR,PL303-P,000001,3.02-4.06
        V1 5    I1 1.5    OP1 1    V1V also waits for the voltage to arrive
        V1?     I1?                V1 5.000    I1 1.500
        V1O?    I1O?               5.000V      0.500A
        OP1?                       1 or 0
        EER?                       0, or 100 once after a value out of range

    Sources: the MX180T manual's list of commands; PyMeasure's aimttiPL; labmcp-bench-psu.
    """

    gives, _error = "\r\n", 0

    def answer(self, line: str) -> str | None:
        return ";".join(filter(None, map(self._do, line.upper().split(";"))))

    def _do(self, text: str) -> str | None:
        match text.split():
            case ["*IDN?"]:
                return "THURLBY THANDAR,PL303-P,000001,3.02-4.06"
            case ["V1" | "V1V" | "I1" as command, value] if not self.set(command[0], value):
                self._error = 100
            case ["OP1" | "OPALL", "0" | "1" as value]:
                self.is_on = value == "1"
            case ["V1?" | "I1?" as query]:
                return f"{query[:2]} {self.levels[query[0]]:.3f}"
            case ["V1O?" | "I1O?" as query]:
                return f"{self.measure(query[0]):.3f}{'V' if query[0] == 'V' else 'A'}"
            case ["OP1?"]:
                return str(int(self.is_on))
            case ["EER?"]:
                error, self._error = self._error, 0
                return str(error)
        return None


class Siglent(Supply):
    """Siglent SPD3303X, output 1. USB, or TCP port 5025. LF ends every message.

        *IDN?                                   Siglent Technologies,SPD3303X,...
        CH1:VOLTage 5    CH1:CURRent 1          with ? they give the setting
        OUTPut CH1,ON                           there is no OUTPut?
        MEASure:VOLTage|CURRent|POWEr? CH1      5.000
        SYSTem:STATus?                          0x0014    0x10 output 1 on, 0x01 it is limiting
        SYSTem:ERRor?                           0 No Error

    The manual shows no comma in the last, while instro's driver expects +0: take either. The
    wording of an error is this mock's own.
    Sources: the SPD3303X Quick Start, by way of labmcp-bench-psu; instro's siglent_spd3303.
    """

    most, _error = {"V": 32.0, "I": 3.2}, ""

    def answer(self, line: str) -> str | None:
        head, _, value = line.upper().partition(" ")
        words = [word[:3] for word in re.findall(r"\*?[A-Z]+\d?", head)]
        what = {"VOL": "V", "CUR": "I", "POW": "P"}.get("".join(words[-1:]), "")
        match words, head.endswith("?"):
            case ["*ID"], True:
                return "Siglent Technologies,SPD3303X,SPD3X000000001,1.01.01.02.05,V3.0"
            case ["CH1", "VOL" | "CUR"] | ["VOL" | "CUR"], True:
                return f"{self.levels[what]:.3f}"
            case ["CH1", "VOL" | "CUR"] | ["VOL" | "CUR"], False if not self.set(what, value):
                self._error = "-222 Data out of range"
            case ["OUT"], False if value.startswith("CH1"):
                self.is_on = value.endswith("ON")
            case ["MEA", "VOL" | "CUR" | "POW"], True:
                return f"{self.measure(what) if value in ('', 'CH1') else 0:.3f}"
            case ["SYS", "STA"], True:
                return f"0x{0x10 * self.is_on + 0x04 + self.is_limiting:04X}"
            case ["SYS", "ERR"], True:
                error, self._error = self._error, ""
                return error or "0 No Error"
        return None


class Huber(Mock):
    """A Huber circulator, in its PB commands. TCP port 8101, or a serial port.

    A message is {M, two hexadecimal digits of address, four of value or **** to only read, and
    CR LF. The reply is {S, the address, and the value now in force. Temperatures are in 0.01 degC,
    as two's complement. 7FFF means that there is no such address. A malformed message is ignored.

        {M0009C4    {S0009C4    setpoint, 25 degC
        {M01****    {S0109C3    the bath's temperature
        {M140001    {S140001    start; 0000 stops
        {M0A****    {S0A0013    bit 0 controlling, 1 circulating, 4 pumping, 8 error, 9 warning
        {M05****    {S050000    error code; 06 is the warning's

    Sources: the PyPI package huber, which follows Huber's manual "Data Communication PB".
    """

    takes = gives = "\r\n"
    _setpoint, _is_on = 2000, 0

    def answer(self, line: str) -> str | None:
        if not (found := re.fullmatch(r"\{M([0-9A-F]{2})([0-9A-F]{4}|\*{4})", line)):
            return None
        address, text = found.groups()
        if text != "****" and address == "00":
            value = int.from_bytes(bytes.fromhex(text), signed=True)
            self._setpoint = min(max(value, -2000), 10000)
        elif text != "****" and address == "14":
            self._is_on = int(text != "0000")
        self.plant.bath_target = self._setpoint / 100 if self._is_on else 25.0
        values = {"00": self._setpoint, "01": round(100 * self.plant.celsius(0)), "05": 0, "06": 0}
        values |= {"0A": 0x13 * self._is_on, "14": self._is_on}
        return f"{{S{address}{values.get(address, 0x7FFF) & 0xFFFF:04X}"


class Arduino(Mock):
    """A home-made thermometer, which prints a line every 0.1 s and never listens.

        millis,evaporator,condenser     once, on starting
        51200,44.98,31.02               with CR LF, at the pace of 9600 baud

    A reader that empties its buffer will often start within a line, and must drop that piece.
    Source: the pattern of Arduino's own examples, such as AnalogReadSerial. There is no standard.
    """

    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self._unsent, self._began, self._lines = (
            "millis,evaporator,condenser\r\n",
            self.plant.now(),
            0,
        )

    def feed(self, data: str) -> str:
        if (age := self.plant.now() - self._began) > 0.1 * self._lines and not self._unsent:
            self._lines = int(age / 0.1) + 1
            te, tc = self.plant.celsius(1), self.plant.celsius(0.3)
            self._unsent = f"{age * 1000:.0f},{te:.2f},{tc:.2f}\r\n"
        piece, self._unsent = self._unsent[:5], self._unsent[5:]
        return piece


class Wire:
    """A driver's link and clock. The mock is fed every 5 ms of its time."""

    def __init__(self, kind):
        self.time, self._buffer, self._unheard = 0.0, b"", b""
        self.plant = Plant(self.now)
        self.mock = kind(self.plant)

    def now(self):
        return self.time

    def sleep(self, seconds):
        end = self.time + seconds
        while self.time < end:
            self.time += 0.005
            self.plant.advance()
            data, self._unheard = self._unheard.decode("latin-1"), b""
            # A port's buffer keeps the oldest bytes.
            self._buffer = (self._buffer + self.mock.feed(data).encode("latin-1"))[:4096]

    def write(self, data):
        self._unheard += data

    def drain(self):
        stray, self._buffer = self._buffer, b""
        return stray

    def read_until(self, end, timeout):
        self._wait(lambda: end in self._buffer, timeout)
        return self.read_exactly(self._buffer.index(end) + len(end), 0)

    def read_exactly(self, count, timeout):
        self._wait(lambda: len(self._buffer) >= count, timeout)
        reply, self._buffer = self._buffer[:count], self._buffer[count:]
        return reply

    def _wait(self, is_enough, timeout):
        deadline = self.time + timeout
        while not is_enough():
            if self.time > deadline:
                raise NoReplyError("no reply")
            self.sleep(0.005)

"""Which transport an address means."""

import re
import sys

from drivers.links import Line, Link
from drivers.streams import SerialLink, SocketLink, listed_port
from drivers.visa import VisaLink


def link_to(address: str, line: Line) -> Link:
    """Plain streams of bytes do without VISA, which cannot look at one without waiting.

    It also reconfigures a serial port at each new timeout, and some adapters then lose bytes."""
    if found := re.fullmatch(
        r"tcpip\d*::(.+)::(\d+)::socket|socket://([^:/]+):(\d+)", address, re.I
    ):
        return SocketLink(found[1] or found[3], int(found[2] or found[4]))
    if found := re.fullmatch(r"ASRL(.+?)(::INSTR)?", address, re.IGNORECASE):
        name = f"COM{found[1]}" if found[1].isdigit() else found[1]
        if name.startswith("/") or (sys.platform == "win32" and listed_port(name)):
            return SerialLink(name, line)
    return VisaLink(address, line) if "::" in address else SerialLink(address, line)

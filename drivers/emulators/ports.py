"""Offers an emulator to other processes, on a loopback socket or a pseudo-terminal."""

import math
import os
import selectors
import socket
import sys
from contextlib import suppress
from pathlib import Path

from drivers.emulators.cable import Cable

_LOOPBACK = "127.0.0.1"


class Port:
    """Call `tend` often: it sends the replies that are due, and pulls or restores the plug."""

    def __init__(self, cable: Cable, selector: selectors.BaseSelector) -> None:
        self._cable, self._selector = cable, selector
        self._is_plugged = True
        self._plug()

    def tend(self) -> float:
        """Returns how soon the next piece of a reply is due."""
        is_plugged = "unplug" not in self._cable.troubles()
        if is_plugged != self._is_plugged:
            self._is_plugged = is_plugged
            self._plug() if is_plugged else self._unplug()
        emulator = self._cable.emulator
        self._cable.listen()
        if noise := self._cable.babble():
            emulator.outbox.append((emulator.now(), noise))
        while emulator.outbox and emulator.outbox[0][0] <= emulator.now():
            with suppress(OSError):  # nobody is listening
                self._send(emulator.outbox.popleft()[1])
        return emulator.outbox[0][0] - emulator.now() if emulator.outbox else math.inf

    def close(self) -> None:
        if self._is_plugged:
            self._unplug()

    def _plug(self) -> None:
        raise NotImplementedError

    def _unplug(self) -> None:
        raise NotImplementedError

    def _send(self, data: bytes) -> None:
        raise NotImplementedError


class SocketPort(Port):
    """Serves one client at a time, as an instrument does; the next waits for it to go."""

    number = 0
    _client: socket.socket | None = None

    def _plug(self) -> None:
        self._server = socket.create_server((_LOOPBACK, self.number))
        self.number = self._server.getsockname()[1]
        self._selector.register(self._server, selectors.EVENT_READ, self._accept)

    def _unplug(self) -> None:
        self._drop_client()
        self._selector.unregister(self._server)
        self._server.close()

    def address(self, for_visa: bool) -> str:
        if for_visa:
            return f"TCPIP::{_LOOPBACK}::{self.number}::SOCKET"
        return f"socket://{_LOOPBACK}:{self.number}"

    def _accept(self) -> None:
        self._client = self._server.accept()[0]
        self._client.setblocking(False)
        self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._selector.unregister(self._server)
        self._selector.register(self._client, selectors.EVENT_READ, self._receive)

    def _receive(self) -> None:
        data = b""
        with suppress(OSError):
            data = self._client.recv(4096) if self._client else b""
            if sys.platform == "linux" and self._client:
                # Or a client with Nagle's algorithm waits 40 ms after each command with no reply.
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        self._cable.send(data) if data else self._drop_client()

    def _drop_client(self) -> None:
        if self._client:
            self._selector.unregister(self._client)
            self._client.close()
            self._client = None
            self._selector.register(self._server, selectors.EVENT_READ, self._accept)

    def _send(self, data: bytes) -> None:
        if self._client:
            self._client.sendall(data)


class TerminalPort(Port):
    """POSIX only. `link` keeps one name through unplugging, as /dev/serial/by-id does.

    A pseudo-terminal has no DTR line, so opening it does not restart the instrument. It does keep
    a baud rate, and at the wrong one the instrument gives only noise.
    """

    def __init__(
        self, cable: Cable, selector: selectors.BaseSelector, link: Path, baud: int
    ) -> None:
        self._link, self._baud = link, baud
        super().__init__(cable, selector)

    def address(self, for_visa: bool) -> str:
        return f"ASRL{self._link}::INSTR" if for_visa else str(self._link)

    def _plug(self) -> None:
        self._master = self._slave = -1
        if sys.platform != "win32":
            import tty

            # The far end stays open here too, or reads would fail while no client has it.
            self._master, self._slave = os.openpty()
            tty.setraw(self._slave)
            os.set_blocking(self._master, False)
            self._link.symlink_to(os.ttyname(self._slave))
        self._selector.register(self._master, selectors.EVENT_READ, self._receive)

    def _unplug(self) -> None:
        self._selector.unregister(self._master)
        self._link.unlink()
        os.close(self._master)
        os.close(self._slave)

    def _receive(self) -> None:
        with suppress(BlockingIOError):
            data = os.read(self._master, 4096)
            self._cable.send(data) if self._is_at_its_baud() else self._send(b"\xf8\x80\xfe")

    def _is_at_its_baud(self) -> bool:
        if sys.platform == "win32":
            return True
        import termios

        set_to = termios.tcgetattr(self._slave)[4]
        return bool(set_to == getattr(termios, f"B{self._baud}", set_to))

    def _send(self, data: bytes) -> None:
        os.write(self._master, data)

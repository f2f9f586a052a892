"""The transports themselves, on a loopback socket."""

import socket
import threading

import pytest

from drivers.addresses import link_to
from drivers.errors import LinkError, MissingLibraryError, NoReplyError
from drivers.links import Line

ADDRESSES = ["TCPIP::127.0.0.1::{}::SOCKET", "socket://127.0.0.1:{}"]


@pytest.mark.parametrize("address", ADDRESSES)
def test_exchange_timeout_and_a_peer_that_dies(address):
    with socket.create_server(("127.0.0.1", 0)) as server:
        link = link_to(address.format(server.getsockname()[1]), Line())
        link.open()
        with server.accept()[0] as peer:
            link.write(b"*IDN?\n")
            assert peer.recv(100) == b"*IDN?\n"
            peer.sendall(b"one\r\ntwo\n")
            assert link.read_until(b"\n", 5) == b"one\r\n"
            link.drain()
            with pytest.raises(NoReplyError):
                link.read_until(b"\n", 0.1)
        with pytest.raises(LinkError):
            link.write(b"*IDN?\n")
            link.read_until(b"\n", 0.2)
        link.close()


def test_a_port_that_is_not_there_is_a_link_error(tmp_path):
    for address in (f"{tmp_path}/tty", f"ASRL{tmp_path}/tty::INSTR"):
        with pytest.raises(LinkError, match="cannot open"):
            link_to(address, Line()).open()


@pytest.mark.parametrize("address", ADDRESSES)
def test_a_read_and_a_drain_end_though_noise_never_does(address):
    done = threading.Event()

    def babble(peer):
        for _ in range(3000):  # half a minute, which only a failure waits out
            if done.wait(0.01):
                return
            peer.sendall(b"~")

    with socket.create_server(("127.0.0.1", 0)) as server:
        link = link_to(address.format(server.getsockname()[1]), Line())
        link.open()
        with server.accept()[0] as peer:
            (noise := threading.Thread(target=babble, args=(peer,))).start()
            with pytest.raises(NoReplyError, match="only b'~"):
                link.read_until(b"\n", 0.3)
            link.drain()
            assert noise.is_alive()
            done.set()
            noise.join()
        link.close()


@pytest.mark.parametrize(
    ("address", "said", "extra"),
    [
        ("USB0::1::2::3::INSTR", "Please install PyUSB to use this resource type.", "usb"),
        ("USB0::1::2::3::INSTR", "PyUSB does not seem to be properly installed.", "usb"),
        ("GPIB0::9::INSTR", "Please install linux-gpib (Linux) or gpib-ctypes", "gpib"),
        ("GPIB0::9::INSTR", "gpib_ctypes is installed but could not locate the library.", "gpib"),
    ],
)
def test_what_pyvisa_py_lacks_is_named_with_its_extra(monkeypatch, address, said, extra):
    def refuse():
        raise ValueError(said)

    monkeypatch.setattr("pyvisa.ResourceManager", refuse)
    with pytest.raises(MissingLibraryError, match=f"extra `{extra}`"):
        link_to(address, Line()).open()

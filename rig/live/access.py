"""Where the page listens, and whom it lets in."""

import hmac
import ipaddress
import secrets
import socket
from collections.abc import Mapping
from urllib.parse import urlsplit

from analysis.errors import InputError

_LOOPBACK_NAMES = {"localhost", "127.0.0.1", "::1"}


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return False


class Access:
    def __init__(self, host: str, port: int) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self.socket = socket.create_server((host, port), family=family)
        except (OSError, OverflowError, TypeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(
                f"--host, --port: cannot listen at {host}:{port} ({cause}); choose others"
            ) from None
        self.socket.setblocking(False)
        self.token = secrets.token_urlsafe(18)
        address, port = self.socket.getsockname()[:2]
        self._names = _LOOPBACK_NAMES | {host.lower(), address}
        if not _is_loopback(address):
            self._names |= _own_names()
        if ipaddress.ip_address(address).is_unspecified:
            host = socket.gethostname()
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{port}/?token={self.token}"

    def has_token(self, given: str) -> bool:
        return hmac.compare_digest(given.encode(errors="replace"), self.token.encode())

    def refusal(self, peer: str, headers: Mapping[str, str], token: str, acts: bool) -> str | None:
        """Why a request is turned away. A foreign Host is how another site would rebind to us."""
        host = headers.get("Host", "")
        try:
            name = urlsplit(f"//{host}").hostname
        except ValueError:
            name = None
        if name not in self._names or "@" in host:
            return "this is not a name of the bench's PC; use the address printed at the start"
        is_from_elsewhere = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        is_a_link = headers.get("Sec-Fetch-Dest") == "document" and not acts
        if headers.get("Origin", f"http://{host}") != f"http://{host}" or (
            is_from_elsewhere and not is_a_link
        ):
            return "requests from other sites are refused"
        if (acts or not _is_loopback(peer)) and not self.has_token(token):
            return "this needs the token; use the whole address printed at the start"
        return None


def _own_names() -> set[str]:
    """Asked of the machine itself, and not of a name server."""
    import psutil

    name = socket.gethostname().lower()
    addresses = (a.address for each in psutil.net_if_addrs().values() for a in each)
    return {name, f"{name}.local", *(address.partition("%")[0] for address in addresses)}

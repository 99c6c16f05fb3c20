"""Where the dashboard listens, and who may use it. Light enough for any command to import."""

import errno
import ipaddress
import re
import secrets
import socket
import ssl
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from ..core.errors import InputError

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8765
TOKEN_VARIABLE = "SOMNOSCOPE_TOKEN"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True, kw_only=True)
class WebSettings:
    """A token is generated when none is given and other machines can connect, directly or through a proxy."""

    host: str = DEFAULT_HOST
    port: int = DEFAULT_PORT
    token: str | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    allow_hosts: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not 0 < self.port < 2**16:
            raise InputError(f"there is no port {self.port}; give --port a number from 1 to 65535")
        for flag, name in [("--host", self.host), *(("--allow-host", name) for name in self.allow_hosts)]:
            if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*|[\da-fA-F]*:[\da-fA-F]*:[\da-fA-F:.]*", name, re.ASCII):
                raise InputError(f"{name!r} is no host; give {flag} a name or an address, without scheme or port")
        if self.token and not re.fullmatch(r"[!-~]{1,256}", self.token):
            raise InputError("the token cannot travel in a header; give --token up to 256 ASCII characters, no spaces")
        if (self.tls_cert is None) != (self.tls_key is None):
            raise InputError("TLS needs a certificate and its key; give both --tls-cert and --tls-key")
        self.tls_context()
        if not self.token:
            is_private = all(map(is_loopback, (self.host, *self.allow_hosts)))
            object.__setattr__(self, "token", None if is_private else secrets.token_urlsafe(24))

    @property
    def url(self) -> str:
        """What to open in a browser on this machine, token included."""
        host = DEFAULT_HOST if self.host == "0.0.0.0" else "::1" if self.host == "::" else self.host
        address = f"[{host}]" if ":" in host else host
        query = f"?token={quote(self.token, safe='')}" if self.token else ""
        return f"{'https' if self.tls_cert else 'http'}://{address}:{self.port}/{query}"

    def flags(self) -> list[str]:
        """With `environment()`, these give a `dashboard` process the same settings."""
        tls = [f"--tls-cert={self.tls_cert}", f"--tls-key={self.tls_key}"] if self.tls_cert else []
        return [f"--host={self.host}", f"--port={self.port}", *tls, *(f"--allow-host={x}" for x in self.allow_hosts)]

    def environment(self) -> dict[str, str]:
        """The token stays off the command line, which other users can read."""
        return {TOKEN_VARIABLE: self.token or ""}

    def tls_context(self) -> ssl.SSLContext | None:
        if self.tls_cert is None:
            return None
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        try:
            context.load_cert_chain(self.tls_cert, self.tls_key, password="")
        except OSError:
            raise InputError(
                f"cannot use {self.tls_cert} and {self.tls_key} for TLS; "
                "give --tls-cert a PEM certificate and --tls-key its unencrypted key"
            ) from None
        return context

    def listen(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            return socket.create_server((self.host, self.port), family=family, backlog=256)
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise InputError(f"port {self.port} is taken; stop what uses it, or give another --port") from None
            raise InputError(
                f"cannot listen on {self.host} port {self.port} ({error.strerror}); correct --host or --port"
            ) from None

    def check_port(self) -> None:
        self.listen().close()

"""Who may use the dashboard: the Host, Origin and token checks."""

import hmac
import socket
from urllib.parse import quote, unquote, urlsplit

from websockets.datastructures import Headers

from .settings import WebSettings, is_loopback


class Access:
    def __init__(self, settings: WebSettings) -> None:
        self._settings = settings
        own_name = socket.gethostname()
        machine = () if is_loopback(settings.host) else (own_name, f"{own_name}.local")
        self._hosts = {name.lower() for name in (settings.host, *machine, *settings.allow_hosts)}
        self._cookie_name = f"somnoscope-{settings.port}"  # cookies know no ports

    def foreign(self, headers: Headers, local_address: str) -> str | None:
        """Why a request seems to come from another site's page, or from a name that was pointed at this machine."""
        hosts = headers.get_all("Host")
        try:
            name = (urlsplit(f"//{hosts[0]}").hostname or "") if len(hosts) == 1 and "@" not in hosts[0] else ""
        except ValueError:
            name = ""
        if not (is_loopback(name) or name == local_address or name in self._hosts):
            return "This dashboard does not go by that name. Start it with --allow-host NAME to add one."
        own_origins = {f"{scheme}://{hosts[0].lower()}" for scheme in ("http", "https")}  # a proxy may add the TLS
        if any(origin.lower() not in own_origins for origin in headers.get_all("Origin")):
            return "Pages of other sites may not use this dashboard."
        return None

    def admits(self, headers: Headers) -> bool:
        """True with the token as a bearer token or in the cookie, and when none is needed."""
        bearers = [value[7:] for value in headers.get_all("Authorization") if value.lower().startswith("bearer ")]
        pairs = (pair.strip().partition("=") for value in headers.get_all("Cookie") for pair in value.split(";"))
        cookies = [unquote(value) for name, _, value in pairs if name == self._cookie_name]
        return self._settings.token is None or any(map(self.is_token, bearers + cookies))

    def is_token(self, text: str) -> bool:
        token = self._settings.token
        return token is not None and hmac.compare_digest(text.encode(errors="replace"), token.encode())

    def cookie(self) -> str:
        value = quote(self._settings.token or "", safe="")
        secure = "; Secure" if self._settings.tls_cert else ""
        return f"{self._cookie_name}={value}; Path=/; HttpOnly; SameSite=Lax{secure}"

"""Standing behind a company's proxy: a sub-path, and headers that are believed only from its address."""

import re
from collections.abc import Iterable
from contextlib import suppress
from ipaddress import ip_address, ip_network

from starlette.types import Scope

from ecstore.errors import InputError
from ecstore.web.replies import Refusal
from ecstore.wording import setting

LOOPBACK = ("127.0.0.1", "::1")

_ROOT = re.compile(r"(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*")
_HEADER = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")
_OWN_HEADERS = ("authorization", "cookie", "host", "origin", "x-requested-with", "x-ecstore-token")


class Proxy:
    """With no addresses, one on the same machine is believed about the scheme and the client's address."""

    def __init__(
        self, addresses: Iterable[str] = (), user_header: str | None = None, root_path: str = ""
    ) -> None:
        self._is_named = bool(addresses := list(addresses))
        proxy, header = setting("proxy"), setting("user_header")
        try:
            self._networks = [ip_network(it) for it in addresses or LOOPBACK]
        except ValueError as error:
            raise InputError(f"{proxy} takes an IP address or a network, such as 10.0.0.5: {error}") from None
        if user_header is not None:
            if not self._is_named:
                raise InputError(f"{header} needs {proxy}, the address from which that header is believed")
            if any(it.prefixlen == 0 for it in self._networks):
                raise InputError(
                    f"with that {proxy} anyone could give any name; give the proxy's own address"
                )
            if not _HEADER.fullmatch(user_header) or user_header.lower() in _OWN_HEADERS:
                raise InputError(
                    f"{header} {user_header!r} cannot hold a user's name; give one such as X-Remote-User"
                )
        self._user_header = (user_header or "").lower().encode()
        self.root = f"/{root_path.strip('/')}".rstrip("/")
        if not _ROOT.fullmatch(self.root) or f"{self.root}/".startswith(("/api/", "/static/")):
            raise InputError(
                f"{setting('root_path')} {root_path!r} is not a plain path such as /bom, outside /api and /static"
            )

    def apply(self, scope: Scope) -> None:
        """Make a request what the browser sent. The proxy may have taken the sub-path off, or not."""
        if self.root and f"{scope['path']}/".startswith(f"{self.root}/"):
            scope["path"] = scope["path"].removeprefix(self.root) or "/"
        scope["vouched"] = []
        if not self._is_peer(scope):
            return
        given = {name: value.decode("latin-1").rpartition(",")[2].strip() for name, value in scope["headers"]}
        if (scheme := given.get(b"x-forwarded-proto", "").lower()) in ("http", "https"):
            scope["scheme"] = scheme
        with suppress(ValueError):
            scope["client"] = (str(ip_address(given.get(b"x-forwarded-for", ""))), 0)
        if self._is_named and (host := given.get(b"x-forwarded-host")):
            others = [it for it in scope["headers"] if it[0] != b"host"]
            scope["headers"] = [(b"host", host.encode("latin-1")), *others]
        scope["vouched"] = [value for name, value in scope["headers"] if name == self._user_header]

    def _is_peer(self, scope: Scope) -> bool:
        with suppress(ValueError):
            address = ip_address((scope.get("client") or [""])[0])
            return any((getattr(address, "ipv4_mapped", None) or address) in it for it in self._networks)
        return False


def vouched_for(scope: Scope) -> str:
    """The name that the proxy has given, or empty text."""
    first, *others = scope["vouched"] or [b""]
    if others:  # one of them may be the client's own
        raise Refusal(
            "forbidden", "the proxy has passed on two names; it must replace that header, not add to it"
        )
    try:
        name: str = first.decode()
    except UnicodeDecodeError:
        name = first.decode("latin-1")
    return name.strip()

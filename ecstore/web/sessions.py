"""Sessions: what a browser holds in the place of a token.

Each is a derived row, so every server on the store knows it, and signing out ends it on all of them. The row's key
has the hash of the cookie, and its value is the hash of the token that began it. So neither can be read from a store.
"""

import re
import secrets
import time
from hashlib import sha256

from ecstore.errors import StoreError
from ecstore.storage.database import Database
from ecstore.web import limits

PREFIX = "session/"

_COOKIE = re.compile(r"([0-9]{12})\.[0-9a-f]{64}")


class Sessions:
    def __init__(self) -> None:
        self._own: dict[str, bytes] = {}  # those begun while the store could not be written to

    def begin(self, database: Database, digest: bytes) -> str:
        """The cookie. Sessions that have expired are dropped."""
        cookie = f"{int(time.time()) + limits.SESSION_SECONDS:012}.{secrets.token_hex(32)}"
        key, now = _key(cookie), f"{PREFIX}{int(time.time()):012}"
        self._own = {it: held for it, held in self._own.items() if it > now}
        try:
            database.put_derived({key: digest}, [it for it in database.derived_keys(PREFIX) if it < now])
        except StoreError:
            self._own[key] = digest
        return cookie

    def digest(self, database: Database, cookie: str) -> bytes | None:
        """Of the token that began it, if it is still going."""
        return (self._own.get(_key(cookie)) or database.derived(_key(cookie))) if is_live(cookie) else None

    def end(self, database: Database, cookie: str) -> None:
        """Raises StoreError if it goes on, as on a standby for one that the primary began."""
        if is_live(cookie) and self._own.pop(_key(cookie), None) is None and database.derived(_key(cookie)):
            database.put_derived({}, [_key(cookie)])


def is_live(cookie: str) -> bool:
    """Whether it has the form of a session's, and has not expired."""
    match = _COOKIE.fullmatch(cookie)
    return match is not None and time.time() < int(match[1])


def _key(cookie: str) -> str:
    return f"{PREFIX}{cookie[:12]}-{sha256(cookie.encode()).hexdigest()}/"

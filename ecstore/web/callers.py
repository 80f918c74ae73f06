"""Who is asking: the user behind a token, a session, or a name that the proxy vouches for."""

import hmac
from collections.abc import Callable
from threading import Lock
from typing import Literal, NamedTuple, TypeVar

import anyio

import ecstore
from ecstore.history.reader import database_of
from ecstore.history.review.users import digest
from ecstore.history.reviewer import user_by_digest
from ecstore.values.stored_forms import ADMIN
from ecstore.web.sessions import Sessions, is_live

_T = TypeVar("_T")


class Owner(NamedTuple):
    """Whoever started a server on a store with no users. The token works until there is one."""

    name: str
    token: str


class Credential(NamedTuple):
    kind: Literal["token", "session", "proxy"]
    secret: str  # for a proxy, the user's name


class Caller(NamedTuple):
    name: str
    role: str
    groups: tuple[str, ...]
    credential: Credential


class Callers:
    """It asks the store whenever that has been written to, so a removal or a sign-out takes effect at once."""

    def __init__(self, location: str, owner: Owner | None) -> None:
        self._location = location
        self._owner = owner
        self._store = ecstore.open(location)
        self._lock = Lock()
        self._sessions = Sessions()
        self._known: dict[Credential, Caller] = {}
        self._revision: object = None  # of the database, at which those were known

    async def caller(self, credential: Credential) -> Caller | None:
        if credential.kind == "session" and not is_live(credential.secret):
            return None
        return self._at_once(credential) or await anyio.to_thread.run_sync(
            self._asking, lambda: self._remembered(credential)
        )

    def position(self) -> int:
        """Raises StoreError if the store cannot be read."""
        return self._asking(lambda: self._store.position())

    def sign_in(self, token: str) -> str:
        """The cookie of a new session."""
        return self._asking(lambda: self._sessions.begin(database_of(self._store), digest(token)))

    def sign_out(self, cookie: str) -> None:
        def end() -> None:
            self._known.clear()
            self._sessions.end(database_of(self._store), cookie)

        self._asking(end)

    def close(self) -> None:
        self._store.close()

    def _at_once(self, credential: Credential) -> Caller | None:
        if self._revision is None or not self._lock.acquire(blocking=False):
            return None
        try:
            return (
                self._known.get(credential) if database_of(self._store).revision() == self._revision else None
            )
        except ecstore.StoreError:
            return None
        finally:
            self._lock.release()

    def _asking(self, ask: Callable[[], _T]) -> _T:
        with self._lock:
            try:
                return ask()
            except ecstore.StoreError:  # it may have been restored, or its database restarted
                stale, self._store, self._revision = self._store, ecstore.open(self._location), None
                stale.close()
                return ask()

    def _remembered(self, credential: Credential) -> Caller | None:
        if (revision := database_of(self._store).revision()) != self._revision or revision is None:
            self._known, self._revision = {}, revision
        if caller := self._found(credential):
            self._known[credential] = caller
        return caller

    def _found(self, credential: Credential) -> Caller | None:
        store, (kind, secret) = self._store, credential
        if kind == "proxy":
            user = next((it for it in store.users() if it.name.casefold() == secret.casefold()), None)
        else:
            given = digest(secret) if kind == "token" else self._sessions.digest(database_of(store), secret)
            user = user_by_digest(store, given or b"")
            if self._owner and store.users():
                self._owner = None
            if self._owner and hmac.compare_digest(given or b"", digest(self._owner.token)):
                return Caller(self._owner.name, ADMIN, (), credential)
        return user and Caller(user.name, user.role, user.groups, credential)

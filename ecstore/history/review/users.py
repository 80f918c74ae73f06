"""Who may sign in to a server. The log holds a hash of each token, and never the token."""

import hmac
import secrets
from datetime import datetime
from hashlib import sha256
from typing import NamedTuple

from ecstore.errors import InputError, NotFoundError
from ecstore.events import MAIN, Admitted, Revoked
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.values import fields
from ecstore.values.spelling import near
from ecstore.values.stored_forms import ROLES


class User(NamedTuple):
    """Someone who may sign in to a server."""

    name: str
    role: str  # viewer, engineer or approver: each may do all that those before it may
    recorded: datetime
    author: str  # who added the user


def new_token() -> str:
    return "ecs_" + secrets.token_hex(32)


def digest(token: str) -> bytes:
    """A token is 256 random bits, so it needs neither a salt nor a slow hash."""
    return sha256(token.encode(errors="backslashreplace")).digest()


def current(journal: Journal) -> list[User]:
    return [user for user, _ in _by_name(journal).values()]


def holder(journal: Journal, token: str) -> User | None:
    given = digest(token)
    return next((user for user, kept in _by_name(journal).values() if hmac.compare_digest(kept, given)), None)


def admitted(journal: Journal, name: str, role: str, token: str) -> Admitted:
    name = fields.name(name, "user name")
    if role not in ROLES:
        raise InputError(f"role {role!r} is not one of {', '.join(ROLES)}")
    if taken := _by_name(journal).get(name.casefold()):
        raise InputError(f"there is a user {taken[0].name} already; for a new token or role, remove it first")
    return Admitted(MAIN, name, role, digest(token))


def revoked(journal: Journal, name: str) -> Revoked:
    name, users = fields.name(name, "user name"), _by_name(journal)
    if name.casefold() not in users:
        raise NotFoundError(f"there is no user {name}", near(name, [user.name for user, _ in users.values()]))
    return Revoked(MAIN, users[name.casefold()][0].name)


def _by_name(journal: Journal) -> dict[str, tuple[User, bytes]]:
    """Approval compares names in any case, so two users may not differ by case alone."""
    users = {}
    for event in journal.filed(keys.USERS, journal.head):
        if isinstance(fact := event.fact, Admitted):
            users[fact.name.casefold()] = User(fact.name, fact.role, event.time, event.author), fact.digest
        elif isinstance(fact, Revoked):
            users.pop(fact.name.casefold(), None)
    return users

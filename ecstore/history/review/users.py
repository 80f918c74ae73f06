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

TOKEN_PREFIX = "ecs_"


class _UserRow(NamedTuple):
    name: str
    role: str  # viewer, engineer, approver or admin: each may do all that those before it may
    recorded: datetime
    author: str  # who added the user


class User(_UserRow):
    """Someone who may sign in to a server. `groups` is an attribute, and no part of the tuple."""

    groups: tuple[str, ...] = ()


def may_approve(user: User) -> bool:
    return ROLES.index(user.role) >= ROLES.index("approver")


def signs_for(user: User) -> tuple[str, ...]:
    """Only an approver signs for a group."""
    return user.groups if may_approve(user) else ()


def group_names(given: object) -> tuple[str, ...] | None:
    """As they are stored. They are compared in any case."""
    return tuple(sorted({it.casefold(): it for it in fields.names(given, "group name")}.values())) or None


def new_token() -> str:
    return TOKEN_PREFIX + secrets.token_hex(32)


def digest(token: str) -> bytes:
    """A token is 256 random bits, so it needs neither a salt nor a slow hash."""
    return sha256(token.encode(errors="backslashreplace")).digest()


def current(journal: Journal, known: int | None = None) -> list[User]:
    return [user for user, _ in _by_name(journal, known).values()]


def holder(journal: Journal, given: bytes) -> User | None:
    """Of the token with this digest."""
    return next((user for user, kept in _by_name(journal).values() if hmac.compare_digest(kept, given)), None)


def admitted(journal: Journal, name: str, role: str, token: str, groups: object) -> Admitted:
    name = fields.name(name, "user name")
    _check_role(role)
    if taken := _by_name(journal).get(name.casefold()):
        raise InputError(f"there is a user {taken[0].name} already; for a new token, remove it first")
    return Admitted(MAIN, name, role, digest(token), group_names(groups))


def changed(journal: Journal, name: str, role: str | None, groups: object) -> list[Revoked | Admitted]:
    """The user is admitted again, with the same token. What is None stays as it is."""
    gone = revoked(journal, name)
    user, kept = _by_name(journal)[gone.name.casefold()]
    role, named = user.role if role is None else role, group_names(user.groups if groups is None else groups)
    _check_role(role)
    return (
        []
        if (role, named or ()) == (user.role, user.groups)
        else [gone, Admitted(MAIN, user.name, role, kept, named)]
    )


def _check_role(role: str) -> None:
    if role not in ROLES:
        raise InputError(f"role {role!r} is not one of {', '.join(ROLES)}")


def revoked(journal: Journal, name: str) -> Revoked:
    name, users = fields.name(name, "user name"), _by_name(journal)
    if name.casefold() not in users:
        raise NotFoundError(f"there is no user {name}", near(name, [user.name for user, _ in users.values()]))
    return Revoked(MAIN, users[name.casefold()][0].name)


def _by_name(journal: Journal, known: int | None = None) -> dict[str, tuple[User, bytes]]:
    """Approval compares names in any case, so two users may not differ by case alone."""
    users = {}
    for event in journal.filed(keys.USERS, journal.head if known is None else known):
        if isinstance(fact := event.fact, Admitted):
            user = User(fact.name, fact.role, event.time, event.author)
            user.groups = fact.groups or ()
            users[fact.name.casefold()] = user, fact.digest
        elif isinstance(fact, Revoked):
            users.pop(fact.name.casefold(), None)
    return users

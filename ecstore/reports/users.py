"""Those who may sign in to a server."""

from typing import Annotated, Literal

from ecstore.errors import InputError, UsageError
from ecstore.history.review.proposals import person
from ecstore.reports.context import Context
from ecstore.reports.requests import Option, Request, refuse_together
from ecstore.reports.table import Facts, Table
from ecstore.values.stored_forms import ADMIN
from ecstore.wording import setting

Role = Literal["viewer", "engineer", "approver", "admin"]
Groups = Annotated[list[str], Option("A group that an approver signs for. Give them all.", "NAME", "--group")]


class Named(Request):
    name: Annotated[str, Option(argument=True)]


class NewUser(Named):
    role: Role
    groups: Groups = []


class Changing(Named):
    role: Annotated[Role | None, Option("Each may do all that those before it may.")] = None
    groups: Groups = []
    no_groups: Annotated[bool, Option("Sign for no group.")] = False


def users(context: Context, request: Request) -> Table:
    """Those who may sign in to a server."""
    rows = ((*it, ", ".join(it.groups)) for it in context.store.users())
    return Table(("user", "role", "recorded", "author", "groups"), rows, empty="No users", sparse=["groups"])


def add_user(context: Context, request: NewUser) -> Facts:
    """Add a user. The token is in this reply, and cannot be shown again."""
    if request.role != ADMIN and not context.store.users():
        raise InputError("the first user ends the link that signed you in, so make that user an admin")
    token = context.store.add_user(request.name, request.role, groups=request.groups, author=context.author)
    return {"user": request.name.strip(), "token": token}


def change_user(context: Context, request: Changing) -> Facts:
    """Give a user another role, or other groups. The token stays."""
    if request.groups and request.no_groups:
        raise refuse_together("no_groups", "groups", "leaves none")
    if not (request.role or request.groups or request.no_groups):
        raise UsageError(f"give {setting('role')}, {setting('groups')} or {setting('no_groups')}")
    if request.role not in (None, ADMIN):
        _refuse_own(context, request)
    groups = [] if request.no_groups else request.groups or None
    context.store.change_user(request.name, role=request.role, groups=groups, author=context.author)
    return {"user": request.name.strip()}


def remove_user(context: Context, request: Named) -> Facts:
    """Remove a user, whose token and sessions end at once."""
    _refuse_own(context, request)
    context.store.remove_user(request.name, author=context.author)
    return {"user": request.name.strip()}


def _refuse_own(context: Context, request: Named) -> None:
    if context.signed_in and person(request.name) == person(context.author):
        raise InputError("that would end your own right to manage users; ask another admin")

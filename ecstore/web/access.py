"""The gate. It judges a request by its headers, and only then reads its body, up to a limit."""

import hmac
from collections import Counter
from collections.abc import AsyncIterator, Iterable
from threading import Lock
from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode

import anyio
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

import ecstore
from ecstore.history.reader import is_at
from ecstore.history.review.users import digest
from ecstore.values.stored_forms import ROLES
from ecstore.web import limits
from ecstore.web.parameters import repeatable
from ecstore.web.replies import Refusal, Reply, refused
from ecstore.web.routes import ROUTES

LOOPBACK = ("localhost", "127.0.0.1", "::1")
HEADERS = {
    "content-security-policy": "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
}


class Owner(NamedTuple):
    """Whoever started a server on a store with no users. The token works until there is one."""

    name: str
    token: str


class Caller(NamedTuple):
    name: str
    role: str
    token: str


class Users:
    """It asks the store on every request, so a removal takes effect at once."""

    def __init__(self, location: str, owner: Owner | None) -> None:
        self._location = location
        self._owner = owner
        self._store = ecstore.open(location)
        self._lock = Lock()
        self._admitted: dict[bytes, Caller] = {}  # by digest, since the log last grew
        self._position = 0

    async def caller(self, token: str) -> Caller | None:
        """At once, if nothing has been recorded since the token was last seen."""
        if self._lock.acquire(blocking=False):
            try:
                if (known := self._admitted.get(digest(token))) and is_at(self._store, self._position):
                    return known
            finally:
                self._lock.release()
        return await anyio.to_thread.run_sync(self._remembered, token)

    def _remembered(self, token: str) -> Caller | None:
        with self._lock:
            admitted, self._admitted = self._admitted, {}
            position, caller = self._holder(token)
            self._admitted = admitted if position == self._position else {}
            self._position = position
            if caller:
                self._admitted[digest(token)] = caller
            return caller

    def _holder(self, token: str) -> tuple[int, Caller | None]:
        """With a position that is no later than what it has seen."""
        try:
            position, user = self._store.position(), self._store.user_of(token)
        except ecstore.StoreError:  # it may have been restored, or its database restarted
            stale, self._store = self._store, ecstore.open(self._location)
            stale.close()
            position, user = -1, self._store.user_of(token)
        if self._owner and self._store.users():
            self._owner = None
        if self._owner and hmac.compare_digest(digest(token), digest(self._owner.token)):
            return position, Caller(self._owner.name, ROLES[-1], token)
        return position, Caller(user.name, user.role, token) if user else None

    def position(self) -> int:
        with self._lock:
            return self._store.position()

    def close(self) -> None:
        self._store.close()


class _Body:
    """Closing a connection with some of a body unread resets it, and the client would never see the refusal."""

    def __init__(self, scope: Scope, receive: Receive) -> None:
        self._receive = receive
        self.unread = any(name in (b"content-length", b"transfer-encoding") for name, _ in scope["headers"])

    async def __call__(self) -> Message:
        message = await self._receive()
        self.unread = message.get("more_body", False)
        return message

    async def discard(self) -> None:
        with anyio.move_on_after(limits.DISCARD_SECONDS):
            while self.unread:
                await self()


class Gate:
    def __init__(self, app: ASGIApp, users: Users, hosts: Iterable[str]) -> None:
        self._app = app
        self._users = users
        self._hosts = {name.lower().strip("[]") for name in (*LOOPBACK, *hosts)} - {"", "0.0.0.0", "::"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send) if scope["type"] == "lifespan" else None
        receive = sent = _Body(scope, receive)
        request, data = Request(scope, receive), is_api(scope["path"])

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                added = HEADERS | {"cache-control": "no-store" if data else "no-cache"}
                message["headers"] = [
                    *message["headers"],
                    *((a.encode(), b.encode()) for a, b in added.items()),
                ]
            elif sent.unread and not message.get("more_body"):
                await send({**message, "more_body": True})
                await sent.discard()
                message = {"type": "http.response.body"}
            await send(message)

        try:
            if _host(request)[0] not in self._hosts:
                raise Refusal(
                    "forbidden", "this server is not known by that name; whoever starts it can allow the name"
                )
            if data:
                receive = await self._admit(request)
        except (Refusal, ecstore.StoreError) as error:
            return await response(refused(error))(scope, receive, send_guarded)
        except ClientDisconnect:
            return None
        return await self._app(scope, receive, send_guarded)

    async def _admit(self, request: Request) -> Receive:
        _refuse_other_sites(request)
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        token = (
            (token.strip() if scheme.lower() == "bearer" else "")
            if scheme
            else request.cookies.get(cookie_name(request), "")
        )
        caller = await self._users.caller(token) if token else None
        if caller is None:
            raise Refusal(
                "unauthenticated", "sign in, or send a user's token as `Authorization: Bearer TOKEN`"
            )
        if not scheme and request.method != "GET" and request.headers.get("x-requested-with") != "ecstore":
            raise Refusal(
                "forbidden", "with a session cookie, this needs the header `X-Requested-With: ecstore`"
            )
        route = ROUTES.get((request.method, request.scope["path"]))
        if route and ROLES.index(caller.role) < ROLES.index(route.role):
            raise Refusal(
                "forbidden", f"this needs the role {route.role}, and {caller.name} has the role {caller.role}"
            )
        request.scope["user"] = caller
        request.scope["query_string"] = _given(
            request.scope["query_string"], repeatable(route) if route else set()
        )
        if route and route.upload:  # its endpoint puts the body in a file
            return request.receive
        body = b"".join([it async for it in limited(request, limits.BODY_BYTES)])
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def receive() -> Message:
            return unread.pop() if unread else await request.receive()

        return receive


def is_api(path: str) -> bool:
    return path == "/api" or path.startswith("/api/")


def cookie_name(request: Request) -> str:
    """Browsers do not keep cookies apart by port, and two servers on one machine must not sign each other out."""
    return f"ecstore{_host(request)[1]}"


def response(reply: Reply) -> Response:
    if reply.file:
        return FileResponse(reply.file, filename=reply.file.name, media_type=reply.media)
    headers = {"www-authenticate": "Bearer"} if reply.status == 401 else {}
    return Response(reply.content, reply.status, headers, reply.media)


def given_once(pairs: Iterable[tuple[str, object]]) -> None:
    """Parsers keep the last of two values, which need not be the one meant."""
    for name, count in Counter(name for name, _ in pairs).items():
        if count > 1:
            raise Refusal("input", f"{name} is given {count} times; give it once")


def _host(request: Request) -> tuple[str, str]:
    written = request.headers.get("host", "").lower()
    name, colon, port = written.rpartition(":")
    name, port = (name, port) if colon and port.isascii() and port.isdecimal() else (written, "")
    return name.strip("[]"), port


def _refuse_other_sites(request: Request) -> None:
    origin, site = request.headers.get("origin"), request.headers.get("sec-fetch-site", "none")
    own = origin is None or origin.lower().partition("://")[2] == request.headers["host"].lower()
    if not own or site not in ("none", "same-origin"):
        raise Refusal("forbidden", "requests from the pages of other sites are refused")


def _given(query: bytes, lists: set[str]) -> bytes:
    """An empty parameter is not given, as in a form."""
    try:
        pairs = parse_qsl(query.decode(), errors="strict")
    except ValueError:
        raise Refusal("input", "the query is not UTF-8; encode it as that") from None
    given_once([(name, value) for name, value in pairs if name not in lists])
    return urlencode(pairs).encode()


async def limited(request: Request, most: int) -> AsyncIterator[bytes]:
    """A body as it arrives. Raises Refusal if it is too large or too slow."""
    too_large = Refusal(
        "too_large", f"the body is over the limit of {most:,} bytes; split it, or use the command line"
    )
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > most:
        raise too_large
    start, size, chunks = anyio.current_time(), 0, request.stream()
    while True:
        seconds = limits.BODY_SECONDS * (1 + size // limits.UPLOAD_BYTES)
        with anyio.CancelScope(deadline=start + seconds) as waiting:
            chunk = await anext(chunks, None)
        if waiting.cancelled_caught:
            raise Refusal("timeout", f"the body did not arrive within {seconds} s; send it again")
        if chunk is None:
            return
        if (size := size + len(chunk)) > most:
            raise too_large
        yield chunk

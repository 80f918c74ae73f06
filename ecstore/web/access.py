"""The gate. It judges a request by its headers, and only then reads its body, up to a limit."""

import time
from collections import Counter
from collections.abc import AsyncIterator, Iterable
from urllib.parse import parse_qsl, urlencode

import anyio
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

import ecstore
from ecstore.history.review.users import TOKEN_PREFIX
from ecstore.values.stored_forms import ROLES
from ecstore.web import access_log, limits
from ecstore.web.callers import Callers, Credential
from ecstore.web.parameters import repeatable
from ecstore.web.proxies import Proxy, vouched_for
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
# Even if a browser is made to show a file of a user's, nothing in it runs, and it has no origin.
DATA_HEADERS = {
    "content-security-policy": "default-src 'none'; sandbox; frame-ancestors 'none'",
    "cache-control": "no-store",
}
HEALTH = "/api/health"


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
    def __init__(self, app: ASGIApp, callers: Callers, hosts: Iterable[str], proxy: Proxy) -> None:
        self._app = app
        self._callers = callers
        self._proxy = proxy
        self._hosts = {name.lower().strip("[]") for name in (*LOOPBACK, *hosts)} - {"", "0.0.0.0", "::"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send) if scope["type"] == "lifespan" else None
        self._proxy.apply(scope)
        receive = sent = _Body(scope, receive)
        start = time.monotonic()
        request, data = Request(scope, receive), is_api(scope["path"])

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                access_log.record(scope, message["status"], time.monotonic() - start)
                added = HEADERS | (DATA_HEADERS if data else {"cache-control": "no-cache"})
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
            is_open = scope["path"] == HEALTH  # a load balancer asks by any name, and has no token
            if _host(request)[0] not in self._hosts and not is_open:
                raise Refusal(
                    "forbidden", "this server is not known by that name; whoever starts it can allow the name"
                )
            if data and not is_open:
                receive = await self._admit(request)
        except (Refusal, ecstore.StoreError) as error:
            return await response(refused(error))(scope, receive, send_guarded)
        except ClientDisconnect:
            return None
        return await self._app(scope, receive, send_guarded)

    async def _admit(self, request: Request) -> Receive:
        _refuse_other_sites(request)
        credential = _credential(request)
        caller = credential and await self._callers.caller(credential)
        if credential and credential.kind == "proxy" and not caller:
            raise Refusal("forbidden", f"there is no user {credential.secret[:200]}; an admin can add one")
        if not caller:
            raise Refusal(
                "unauthenticated", "sign in, or send a user's token as `Authorization: Bearer TOKEN`"
            )
        request.scope["user"] = caller
        is_ambient = caller.credential.kind != "token"  # the browser sends it, whichever page asks
        if is_ambient and request.method != "GET" and request.headers.get("x-requested-with") != "ecstore":
            raise Refusal("forbidden", "without a token, this needs the header `X-Requested-With: ecstore`")
        route = ROUTES.get((request.method, request.scope["path"]))
        if route and ROLES.index(caller.role) < ROLES.index(route.role):
            raise Refusal(
                "forbidden", f"this needs the role {route.role}, and {caller.name} has the role {caller.role}"
            )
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


def _credential(request: Request) -> Credential | None:
    """An `Authorization` header that holds none of our tokens is the proxy's own."""
    scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
    is_ours = scheme.lower() == "bearer" and bearer.strip().startswith(TOKEN_PREFIX)
    if token := request.headers.get("x-ecstore-token") or bearer * is_ours:
        return Credential("token", token.strip())
    if name := vouched_for(request.scope):
        return Credential("proxy", name)
    cookie = request.cookies.get(cookie_name(request))
    return Credential("session", cookie) if cookie else None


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

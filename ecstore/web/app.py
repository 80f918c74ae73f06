"""The ASGI application: the gate, then the routes, the session and the static pages."""

import json
import mimetypes
import re
from collections.abc import AsyncIterator, Iterable
from contextlib import ExitStack, asynccontextmanager, suppress
from datetime import date
from importlib.metadata import version
from inspect import Parameter, Signature
from os import PathLike, fspath
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from fastapi import FastAPI, Header, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import HTMLResponse
from starlette.staticfiles import StaticFiles
from starlette.types import Receive, Scope, Send

from ecstore.errors import EcstoreError, InputError, StoreError
from ecstore.reports.requests import LAST_POSITION
from ecstore.storage.urls import is_url
from ecstore.web import description
from ecstore.web.access import HEALTH, Gate, cookie_name, given_once, is_api, limited, response
from ecstore.web.answering import NO_FOLDER, Job
from ecstore.web.callers import Callers, Owner
from ecstore.web.parameters import models
from ecstore.web.proxies import Proxy
from ecstore.web.replies import Refusal, encoded, refused
from ecstore.web.routes import ROUTES, Route
from ecstore.web.workers import Workers

STATIC = Path(__file__).parent / "static"

_MEDIA = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_PLAIN_NAME = re.compile(r'[^/\\:*?"<>|\x00-\x1f]+')


def create_app(
    location: str | PathLike[str],
    *,
    hosts: Iterable[str] = (),
    owner: Owner | None = None,
    workers: int = 4,
    signing_key: Path | None = None,
    proxy: Proxy | None = None,
) -> FastAPI:
    """`hosts` are the names that it answers to, besides those of loopback."""
    place = fspath(location) if is_url(fspath(location)) else str(Path(location).absolute())
    callers, pool, proxy = Callers(place, owner), Workers(place, workers), proxy or Proxy()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        pool.close()
        callers.close()

    app = FastAPI(
        title="ecstore",
        version=version("ecstore"),
        openapi_url=None,
        redirect_slashes=False,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys(
            (Refusal, EcstoreError, RequestValidationError, HTTPException), _refuse
        ),
    )
    app.add_middleware(Gate, callers=callers, hosts=tuple(hosts), proxy=proxy)
    app.state.shell = (
        (STATIC / "index.html").read_text("utf-8").replace('"/static/', f'"{proxy.root}/static/')
    )
    _add_session(app, callers, proxy.root)
    for route in ROUTES.values():
        _add(app, route, pool, signing_key and signing_key.absolute())

    @app.get("/api/openapi.json")
    def openapi() -> Response:
        """This description."""
        return response(encoded(description.completed(app.openapi(), proxy.root)))

    for ending, media in _MEDIA.items():  # Windows takes them from its registry, where .js can be plain text
        mimetypes.add_type(media, ending)
    app.mount("/static", StaticFiles(directory=STATIC, check_dir=False))
    return app


def _add(app: FastAPI, route: Route, pool: Workers, signing_key: Path | None) -> None:
    query, body = models(route)

    async def endpoint(
        request: Request, key: str | None = None, at: int | None = None, **given: BaseModel
    ) -> Response:
        if body:
            json.loads(await request.body(), object_pairs_hook=given_once)
        if request.query_params and not query:
            raise Refusal("input", f"{min(request.query_params)} belongs in the JSON body, not in the query")
        sent = {
            name: it
            for model in given.values()
            for name, it in model.model_dump(exclude_defaults=True).items()
        }
        job = Job(route, request.user.name, key, sent, NO_FOLDER, signing_key, at)
        if not (route.upload or route.downloads or sent.get("format", "json") != "json"):
            return response(await pool.run(job))
        with ExitStack() as stack:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="ecstore-")))
            if route.upload:
                await _save(request, folder, sent["name"], route.most_bytes)
            reply = await pool.run(job._replace(folder=folder))
            return _Sending(response(reply), stack.pop_all())

    hints: dict[str, Any] = {"request": Request, "query": query and Annotated[query, Query()], "body": body}
    parameters = [Parameter(name, Parameter.KEYWORD_ONLY, annotation=it) for name, it in hints.items() if it]
    if route.writes:
        header = Annotated[str | None, Header(alias="Idempotency-Key")]
        last = Annotated[int | None, Header(alias="X-Ecstore-Position", ge=0, le=LAST_POSITION)]
        for name, hint in (("key", header), ("at", last)):
            parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, annotation=hint, default=None))
    vars(endpoint)["__signature__"] = Signature(parameters)
    app.add_api_route(
        route.path,
        endpoint,
        methods=[route.method],
        name=route.report.__name__,
        description=f"{route.report.__doc__} Least role: {route.role}.",
    )


class _Sending(Response):
    """A response whose file is deleted once it has been sent, or the client has gone."""

    def __init__(self, inner: Response, held: ExitStack) -> None:
        super().__init__()
        self._inner, self._held = inner, held

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._held:
            await self._inner(scope, receive, send)


async def _save(request: Request, folder: Path, name: str, most: int) -> None:
    unfit = InputError(
        f"{name[:80]!r} cannot be a file's name; give a short one with no folder, such as bom.csv"
    )
    if not (_PLAIN_NAME.fullmatch(name) and name.strip(". ")):
        raise unfit
    try:
        file = (folder / name).open("wb")
    except (OSError, ValueError):
        raise unfit from None
    with file:
        try:
            async for chunk in limited(request, most):
                file.write(chunk)
        except ClientDisconnect:
            raise Refusal("input", "the body was cut short") from None


def _add_session(app: FastAPI, callers: Callers, root: str) -> None:
    @app.get(HEALTH)
    def health() -> Response:
        """Whether the server is up and can read its store. It needs no token."""
        callers.position()
        return response(encoded({"status": "ok"}))

    @app.get("/api/session")
    def session(request: Request) -> Response:
        """Who is signed in and by what, the server's date, and the last position in the log."""
        name, role, groups, (by, _) = request.user
        facts = {"name": name, "role": role, "groups": groups, "by": by}
        return response(encoded(facts | {"today": date.today(), "position": callers.position()}))

    @app.post("/api/session")
    def sign_in(request: Request) -> Response:
        """Given a token, begin a session, in a cookie that scripts cannot read."""
        reply, (by, token), name = session(request), request.user.credential, cookie_name(request)
        if by == "token":
            with suppress(StoreError):
                callers.sign_out(request.cookies.get(name, ""))
            how: dict[str, Any] = {
                "secure": request.url.scheme == "https",
                "httponly": True,
                "samesite": "strict",
            }
            reply.set_cookie(name, callers.sign_in(token), path=f"{root}/api", **how)
        return reply

    @app.delete("/api/session")
    def sign_out(request: Request) -> Response:
        """End the session, on every server."""
        callers.sign_out(request.cookies.get(cookie_name(request), ""))
        reply = response(encoded({}))
        reply.delete_cookie(cookie_name(request), path=f"{root}/api", httponly=True, samesite="strict")
        return reply


async def _refuse(request: Request, error: Exception) -> Response:
    headers = {}
    if isinstance(error, RequestValidationError):
        faults = (f"{'.'.join(map(str, it['loc']))}: {it['msg']}" for it in error.errors()[:10])
        hint = "; send JSON as Content-Type: application/json" if isinstance(error.body, bytes) else ""
        error = Refusal("input", "; ".join(faults) + hint)
    elif isinstance(error, HTTPException):
        path = request.scope["path"]
        if error.status_code == 404 and request.method in ("GET", "HEAD") and _is_page(path):
            return HTMLResponse(request.app.state.shell)
        if error.status_code == 405:
            methods = (it.methods for it in request.app.routes if it.path == path and hasattr(it, "methods"))
            headers["allow"] = ", ".join(sorted(set().union(*methods))) or "GET"
        kind = {404: "not_found", 405: "method"}.get(error.status_code, "input")
        error = Refusal(kind, f"{request.method} {path}: {error.detail}; /api/openapi.json lists the routes")
    reply = response(refused(error))
    reply.headers.update(headers)
    return reply


def _is_page(path: str) -> bool:
    """Every page is the same shell, whose script reads the address."""
    return not is_api(path) and not path.startswith("/static/")

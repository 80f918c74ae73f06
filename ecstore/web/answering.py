"""What a worker process does: it answers one request at a time, from a Store of its own."""

import gc
import os
import re
import signal
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from ecstore.errors import InputError
from ecstore.storage.urls import is_url
from ecstore.web import families, limits, plans, records, structure, writes
from ecstore.web.replies import Json, Reply, Table, encoded, refused
from ecstore.web.routes import Call, Desk, Route

MODULES = (structure, records, families, plans, writes)  # importing them registers their routes

_PLAIN_NAME = re.compile(r'[^/\\:*?"<>|\x00-\x1f]+')


class Job(NamedTuple):
    route: Route
    user: str
    key: str | None
    arguments: dict[str, Any]  # the query and the body, as far as the route has them


def work(location: str, pipe: Connection) -> None:
    """Each reply comes with whether this process should be used again."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the server lets it finish, and closes the pipe
    gc.set_threshold(200_000, 50, 100)  # requests make many small objects and few cycles
    desk = Desk(location)
    with suppress(EOFError, OSError):
        while True:
            job, folder = pipe.recv()
            try:
                reply = _answer(desk, job, folder, location)
            except Exception as error:
                reply = refused(error, f"{folder}{os.sep}", writing=job.route.writes)
            pipe.send((reply, reply.status < 500 and _peak_bytes() < limits.WORKER_BYTES))
    desk.close()


def _peak_bytes() -> int:
    if sys.platform == "win32":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _answer(desk: Desk, job: Job, folder: Path, location: str) -> Reply:
    arguments, query = job.arguments, job.arguments.get("query")
    if query and job.route.body is Path:
        arguments = arguments | {"body": _saved(folder, query.name, arguments["body"])}
    answer = job.route.handler(Call(desk, job.user, job.key), **arguments)
    if not isinstance(answer, Table):
        return encoded(_without_paths(answer, folder, location))
    assert query
    if query.format == "json":
        return encoded(answer.page(query.offset, query.limit))
    return answer.download(folder / f"{job.route.path.rpartition('/')[2]}.{query.format}")


def _saved(folder: Path, name: str, content: bytes) -> Path:
    if _PLAIN_NAME.fullmatch(name) and name.strip(". "):
        with suppress(OSError, ValueError):
            (folder / name).write_bytes(content)
            return folder / name
    raise InputError(
        f"{name[:80]!r} cannot be a file's name; give a short one with no folder, such as bom.csv"
    )


def _without_paths(answer: Json, folder: Path, location: str) -> Json:
    """Notes and readings name the file that was read, and a note may name the store."""

    def cleaned(value: object) -> object:
        if isinstance(value, str):
            value = value.replace(f"{folder}{os.sep}", "")
            return value if is_url(location) else value.replace(location, "the store")
        if isinstance(value, dict):
            return {name: cleaned(it) for name, it in value.items()}
        return [cleaned(it) for it in value] if isinstance(value, list | tuple) else value

    return answer | {name: cleaned(answer[name]) for name in ("notes", "readings") if name in answer}

"""What a worker process does: it answers one request at a time, from a Store of its own."""

import gc
import os
import signal
import sys
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cached_property, lru_cache
from multiprocessing import parent_process
from multiprocessing.connection import Connection
from pathlib import Path
from threading import Thread
from typing import Any, NamedTuple

import ecstore
from ecstore.history.recorder import only_at
from ecstore.history.writing.idempotency import fingerprint
from ecstore.reports.change_log import Shown
from ecstore.reports.context import Context
from ecstore.reports.outcomes import Outcome
from ecstore.reports.requests import Where
from ecstore.reports.table import Download, Facts, Table
from ecstore.storage.urls import is_url
from ecstore.web import limits, replies
from ecstore.web.parameters import Sent, page_of, request_of
from ecstore.web.replies import Reply, encoded, refused
from ecstore.web.routes import Route
from ecstore.wording import Wording, worded_by

KEPT_VERSIONS = 4
NO_FOLDER = Path("\0")  # for a request that has no file, and so must not be able to make one

_WITHOUT_A_ROUTE = ("backup", "dump", "init", "key", "pivot", "restore", "serve")


class Job(NamedTuple):
    """One request that has passed the gate and its route's models."""

    route: Route
    user: str
    key: str | None  # the Idempotency-Key
    sent: Sent  # the query and the JSON body, without their defaults
    folder: Path  # for this request alone. It holds any upload, and takes any file that is to be sent
    signing_key: Path | None = None
    position: int | None = None  # at which the log must still end, for a write


class FieldWording(Wording):
    """Over HTTP a setting is a field of the request."""

    def setting(self, name: str, value: str | None) -> str:
        field = f"`{'demands' if name == 'demand' else name}`"
        return field if value is None else f"{field} {value}"

    def switched_off(self, name: str) -> str:
        return f"`{name}` false"

    def action(self, command: str, subject: str) -> str:
        named = super().action(command, subject)
        return named if command.startswith(_WITHOUT_A_ROUTE) else named.replace("ecstore ", "", 1)


class Kept:
    """A worker's open store, and the versions and configurators that it used last."""

    def __init__(self, location: str) -> None:
        self.location = location
        self.version = lru_cache(KEPT_VERSIONS)(self._version)
        self.configurator = lru_cache(KEPT_VERSIONS)(ecstore.Configurator)

    @cached_property
    def store(self) -> ecstore.Store:
        return ecstore.open(self.location)

    def close(self) -> None:
        if "store" in vars(self):
            self.store.close()

    def _version(self, _now: tuple[int, date], where: Where) -> ecstore.Version:
        """What the same words mean changes with every write, and at midnight."""
        return self.store.version(**where._asdict())


class Call(Context):
    """The server's side of a report. The author is always the user who is signed in."""

    signed_in = True
    solver_seconds = limits.SOLVER_SECONDS

    def __init__(self, kept: Kept, job: Job) -> None:
        super().__init__(kept.store)
        self._kept, self._user, self.key = kept, job.user, job.key
        self.signing_key = job.signing_key
        self.remarks: list[str] = []
        if job.key is not None:
            self.made_from = fingerprint({name: it for name, it in job.sent.items() if name != "dry_run"})

    @property
    def author(self) -> str:
        return self._user

    def remark(self, text: str) -> None:
        self.remarks.append(text)

    def open(self, where: Where) -> ecstore.Version:
        return self._kept.version(self._now, where)

    def configurator(self, version: ecstore.Version, item: str, **how: Any) -> ecstore.Configurator:
        return self._kept.configurator(version, item, **how)

    @cached_property
    def _now(self) -> tuple[int, date]:
        return self.store.position(), date.today()


def work(location: str, pipe: Connection) -> None:
    """Each reply comes with whether this process should be used again."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the server lets it finish, and closes the pipe
    if sys.platform != "win32":
        os.setsid()  # and likewise if the terminal closes
    Thread(target=_end_with_the_server, daemon=True).start()
    gc.set_threshold(200_000, 50, 100)  # requests make many small objects and few cycles
    kept = Kept(location)
    with suppress(EOFError, OSError), worded_by(FieldWording()):
        while True:
            job = pipe.recv()
            try:
                reply = _answer(kept, job)
            except Exception as error:
                reply = refused(error, f"{job.folder}{os.sep}", writing=job.route.writes)
            pipe.send((reply, reply.status < 500 and _peak_bytes() < limits.WORKER_BYTES))
    kept.close()


def _end_with_the_server() -> None:
    """If that is killed, nobody is left to keep a request to its time limit."""
    if server := parent_process():
        server.join()
        os._exit(1)


def _peak_bytes() -> int:
    if sys.platform == "win32":
        return 0
    with suppress(
        OSError, IndexError
    ):  # on Linux, getrusage counts the peak of the process that started this one
        return int(Path("/proc/self/status").read_bytes().partition(b"VmHWM:")[2].split()[0]) * 1024
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _answer(kept: Kept, job: Job) -> Reply:
    route, folder, call = job.route, job.folder, Call(kept, job)
    file = folder / job.sent["name"] if route.upload else None
    position = call.store.position() if route.writes else None
    with only_at(call.store, job.position):
        answer = route.report(call, request_of(route, job.sent, file))
    answer = answer.redline if isinstance(answer, Shown) else answer
    if isinstance(answer, Download):
        answer.write(folder / answer.name)
        return Reply(b"", media=answer.media, file=folder / answer.name)
    if isinstance(answer, Table):
        table, page = replace(answer, remarks=[*call.remarks, *answer.remarks]), page_of(job.sent)
        if page.format == "json":
            return encoded(replies.page(table, page.offset, page.limit))
        return replies.download(table, folder / f"{route.path.rpartition('/')[2]}.{page.format}")
    facts = replies.receipt(answer) | {"base": position} if isinstance(answer, Outcome) else answer
    assert isinstance(facts, dict)
    return encoded(_without_paths(facts, folder, kept.location))


def _without_paths(answer: Facts, folder: Path, location: str) -> Facts:
    """Notes and readings name the file that was read, and a note may name the store."""

    def cleaned(value: object) -> object:
        if isinstance(value, str):
            value = value.replace(f"{folder}{os.sep}", "")
            return value if is_url(location) else value.replace(location, "the store")
        if isinstance(value, dict):
            return {name: cleaned(it) for name, it in value.items()}
        return [cleaned(it) for it in value] if isinstance(value, list | tuple) else value

    return answer | {name: cleaned(answer[name]) for name in ("notes", "readings") if name in answer}

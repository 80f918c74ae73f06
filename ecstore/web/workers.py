"""Requests run in worker processes.

Threads would not do: a solver call holds the interpreter's lock, a Store pauses the garbage collector, and a
thread cannot be stopped at a time limit.
"""

import multiprocessing
from collections import defaultdict
from contextlib import AsyncExitStack

import anyio

from ecstore.web import answering, limits
from ecstore.web.answering import Job
from ecstore.web.replies import UNSURE, Refusal, Reply


class _Worker:
    def __init__(self, location: str) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=answering.work, args=(location, theirs), daemon=True)
        self.process.start()
        theirs.close()

    def stop(self, patience: float) -> None:
        self.pipe.close()
        self.process.join(patience)
        self.process.kill()
        self.process.join()


class Workers:
    """They start when first needed. No one user gets them all, so one is left for everyone else."""

    def __init__(self, location: str, count: int) -> None:
        self._location = location
        self._idle: list[_Worker] = []
        self._places = anyio.Semaphore(count)
        self._threads = anyio.CapacityLimiter(count)
        self._shares: defaultdict[str, anyio.Semaphore] = defaultdict(
            lambda: anyio.Semaphore(max(1, count - 1))
        )

    async def run(self, job: Job) -> Reply:
        async with AsyncExitStack() as held:
            try:
                with anyio.fail_after(limits.QUEUE_SECONDS):
                    await held.enter_async_context(self._shares[job.user])
                    await held.enter_async_context(self._places)
            except TimeoutError:
                raise Refusal("busy", "the server is busy, and has not started this; try again") from None
            return await anyio.to_thread.run_sync(self._ask, job, limiter=self._threads)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().stop(5)

    def _take(self) -> _Worker:
        """The one used last is the most likely to hold the version asked for."""
        while True:
            try:
                worker = self._idle.pop()
            except IndexError:
                return _Worker(self._location)
            if worker.process.is_alive():
                return worker
            worker.stop(0)

    def _ask(self, job: Job) -> Reply:
        worker, reusable = self._take(), False
        seconds = limits.WRITE_SECONDS if job.route.writes or job.route.is_long else limits.READ_SECONDS
        try:
            worker.pipe.send(job)
            if worker.pipe.poll(seconds):
                reply, reusable = worker.pipe.recv()
                return Reply._make(reply)
            kind = "undecided"
            cause = f"this was stopped at the limit of {seconds} s; ask for less, or use the command line"
        except (EOFError, OSError):
            kind, cause = "fault", "the process that was answering ended; it may have run out of memory"
        finally:
            if reusable:
                self._idle.append(worker)
            else:
                worker.stop(0.5)
        raise Refusal(kind, f"{cause}. {UNSURE}" if job.route.writes else cause)

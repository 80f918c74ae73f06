"""Keeping Python's cycle collector out of bulk work."""

import gc
from contextlib import ContextDecorator
from threading import RLock


class _Pauses(ContextDecorator):
    """The collector belongs to the process, so the pauses of all threads are counted together."""

    def __init__(self) -> None:
        self._lock = RLock()  # a finalizer or a signal handler may pause while its own thread holds this
        self._count = 0
        self._was_on = False

    def __enter__(self) -> None:
        with self._lock:
            self._count += 1
            if self._count == 1:
                self._was_on = gc.isenabled()
                gc.disable()

    def __exit__(self, *_: object) -> None:
        with self._lock:
            if self._count == 1 and self._was_on:
                gc.enable()
            self._count -= 1


_PAUSES = _Pauses()


def collector_paused() -> _Pauses:
    """Bulk work makes millions of small tuples and no cycles, and the collector would double its time.

    Use it in a `with`, or as a decorator. The last pause to end leaves the collector as the first found it.
    """
    return _PAUSES

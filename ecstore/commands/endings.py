"""A closed terminal or a `kill` ends a command as Ctrl-C does: its store is closed, and its children are ended."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def orderly() -> Iterator[None]:
    """Afterwards the process still dies of the signal, for whoever is waiting on it."""
    received: list[int] = []

    def terminated(number: int, _: object) -> None:
        received.append(number)
        signal.signal(number, signal.SIG_DFL)
        discard_output()  # its reader may have stopped reading
        raise KeyboardInterrupt

    def hung_up(number: int, _: object) -> None:
        received.append(number)
        signal.signal(number, signal.SIG_IGN)  # the shell sends one, and the kernel another
        signal.raise_signal(signal.SIGTERM)  # for which the server has a handler of its own

    for name, handler in (("SIGTERM", terminated), ("SIGHUP", hung_up), ("SIGBREAK", terminated)):
        if (number := getattr(signal, name, 0)) and signal.getsignal(
            number
        ) == signal.SIG_DFL:  # not under nohup
            signal.signal(number, handler)
    try:
        yield
    finally:
        for number in received[:1]:
            with suppress(OSError):
                sys.stderr.flush()
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)


def discard_output() -> None:
    """Keep Python from trying to flush it again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

"""A terminal's screen: nothing reaches it that could steer it, and a line on it says what a slow command is doing."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TextIO, cast

import click

PATIENCE = 1.5  # seconds without output, after which the line appears
_TICK = 0.2


class Styled(str):
    """Text whose escape codes are ecstore's own."""


def printable(text: str, but: str = "") -> str:
    """Users' text cannot move the cursor or break a row."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in but else " " if c.isspace() else ascii(c)[1:-1] for c in text)


def styled(line: str, stream: TextIO, **style: Any) -> str:
    """A printable line with its end, in colour if the stream is a terminal whose user wants that."""
    if style and stream.isatty() and not os.environ.get("NO_COLOR") and _takes_codes():
        return Styled(click.style(line, **style) + "\n")
    return line + "\n"


@cache
def _takes_codes() -> bool:
    if sys.platform == "win32":  # its console has to be asked to
        import ctypes

        console = ctypes.windll.kernel32
        return any([console.SetConsoleMode(console.GetStdHandle(it), 7) for it in (-11, -12)])  # noqa: C419
    return os.environ.get("TERM") != "dumb"


class Activity:
    """The line. It stays away while there is a prompt or a pager, and is wiped before anything is printed."""

    def __init__(self) -> None:
        self.doing = ""
        self.lock = threading.RLock()
        self._screen: TextIO | None = None
        self._start = self._printed = time.monotonic()
        self._width = 0  # of what is shown
        self._in_a_line = False

    def say(self, doing: str) -> None:
        """Whoever says so is not waiting at a prompt."""
        self.doing, self._in_a_line = doing, False

    def make_way(self, text: str = "\n") -> None:
        """For this, which is about to be printed."""
        with self.lock:
            self._show("")
            self._printed = time.monotonic()
            self._in_a_line = not text.endswith("\n") if text else self._in_a_line

    def start(self, screen: TextIO) -> None:
        self._screen = screen
        threading.Thread(target=self._keep_showing, daemon=True).start()

    def stop(self) -> None:
        with self.lock:
            self._show("")
            self._screen = None

    def _keep_showing(self) -> None:
        while self._screen:
            time.sleep(_TICK)
            with self.lock:
                if not self._in_a_line and (now := time.monotonic()) - self._printed >= PATIENCE:
                    timed = self.doing.endswith(" s)")  # as the solver's are
                    self._show(
                        self.doing if timed else f"{self.doing or 'Working'} ({now - self._start:.0f} s)"
                    )

    def _show(self, text: str) -> None:
        if self._screen and (text or self._width):
            with suppress(OSError):  # the terminal has closed
                if _in_the_foreground(self._screen):
                    text = printable(text)[: (os.get_terminal_size(self._screen.fileno()).columns or 80) - 1]
                    self._screen.write(f"\r{text:{self._width}}" + "\r" * (not text))
                    self._screen.flush()
            self._width = len(text)


ACTIVITY = Activity()


class _Stream:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def writelines(self, lines: Iterator[str]) -> None:
        for line in lines:
            self.write(line)


class _OnScreen(_Stream):
    """Whatever the format, and whoever prints it."""

    def write(self, text: str) -> int:
        if not isinstance(text, str):  # which is how click tells a stream of text
            raise TypeError(text)
        with ACTIVITY.lock:
            ACTIVITY.make_way(text)
            return self._stream.write(text if isinstance(text, Styled) else printable(text, "\n\t"))


class _Piped(_Stream):
    """Once results flow, the program that takes them may be using the screen."""

    def write(self, text: str) -> int:
        if text:
            ACTIVITY.stop()
            sys.stdout = self._stream
        return self._stream.write(text)


@contextmanager
def watched() -> Iterator[None]:
    """Around a whole command."""
    plain = sys.stdout, sys.stderr
    if sys.stdout.isatty():
        sys.stdout = cast(TextIO, _OnScreen(sys.stdout))
    if sys.stderr.isatty():
        ACTIVITY.start(sys.stderr)
        sys.stderr = cast(TextIO, _OnScreen(sys.stderr))
        if not (sys.stdout.isatty() or sys.stdout.seekable()):
            sys.stdout = cast(TextIO, _Piped(sys.stdout))
    try:
        yield
    finally:
        ACTIVITY.stop()
        sys.stdout, sys.stderr = plain


def _in_the_foreground(screen: TextIO) -> bool:
    if sys.platform != "win32":
        with suppress(OSError):  # it is some other session's terminal
            return os.tcgetpgrp(screen.fileno()) == os.getpgrp()
    return True

"""The pager, for a table that is longer than the screen."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import click

from ecstore.commands.screen import ACTIVITY


def chosen() -> list[str] | None:
    """$ECSTORE_PAGER, or $PAGER, or less, or more. Empty text or `cat` is none, and so is one that is not there."""
    named = os.environ.get("ECSTORE_PAGER", os.environ.get("PAGER"))
    if not (sys.stdin and sys.stdin.isatty()) or (named is None and os.environ.get("TERM") == "dumb"):
        return None  # nobody could turn its pages
    for command in ("less", "more") if named is None else (named,):
        with suppress(ValueError):
            words = [it.strip('"') for it in shlex.split(command, posix=os.name != "nt")]
            if words and words != ["cat"] and (program := shutil.which(words[0])):
                return [program, *words[1:]]
    return None


def page(command: list[str], lines: Iterable[str]) -> None:
    """Returns when the reader has left it, perhaps before the last line."""
    ACTIVITY.stop()
    sys.stdout.flush()
    if Path(command[0]).stem.lower() == "more":  # it would show the codes of colours
        lines = map(click.unstyle, lines)
    environment = {"LESS": "FRSX", "LV": "-c"} | os.environ
    pager = subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        env=environment,
        encoding=sys.stdout.encoding,
        errors="backslashreplace",
    )
    assert pager.stdin
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the pager's
    try:
        with suppress(OSError):
            pager.stdin.writelines(lines)
            pager.stdin.close()
        failed = pager.wait() > 0
    finally:
        pager.terminate()  # it is still there only after an error, or a signal to end
        pager.wait()
        with suppress(OSError):
            pager.stdin.close()
        signal.signal(signal.SIGINT, usual)
    if failed:
        raise click.ClickException(
            f"the pager {command[0]} failed with status {pager.returncode}; give --no-pager, or set ECSTORE_PAGER"
        )

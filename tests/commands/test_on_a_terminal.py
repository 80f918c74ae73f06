"""The real command, on a real terminal or under signals: colour, the pager, progress, and how it ends."""

import fcntl
import os
import pty
import shlex
import shutil
import signal
import subprocess
import sys
import termios
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from lamps import JAN
from served import answer, client

import ecstore

SLOW = "import time, ecstore.reports.structure as it; real = it.levels; "
SLOW += "it.levels = lambda *a: time.sleep(0.7) or real(*a)"
QUICK = "import ecstore.commands.screen as screen; screen.PATIENCE = 0.2"


def command(words, before=""):
    return [sys.executable, "-c", f"{before}\nfrom ecstore.cli import main; main()", *words.split()]


def shown(words, before="", **environment):
    """All that the command sends to its terminal."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    usual = {name: it for name, it in os.environ.items() if name not in ("NO_COLOR", "PAGER", "LESS")}
    with subprocess.Popen(
        command(words, before),
        stdin=theirs, stdout=theirs, stderr=theirs, start_new_session=True,
        env=usual | {"TERM": "xterm"} | environment,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
    ):  # fmt: skip
        os.close(theirs)
        sent = b""
        with suppress(OSError):
            while more := os.read(ours, 65536):
                sent += more
    os.close(ours)
    return sent.decode()


@contextmanager
def started(words, before=""):
    def as_from_a_shell():
        for number in (signal.SIGHUP, signal.SIGINT):
            signal.signal(number, signal.SIG_DFL)

    how = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen(command(words, before), preexec_fn=as_from_a_shell, **how) as process:
        try:
            yield process
        finally:
            process.kill()


def eventually(holds):
    deadline = time.monotonic() + 30
    while not (found := holds()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def children(process):
    return [
        it
        for task in Path(f"/proc/{process.pid}/task").iterdir()
        for it in (task / "children").read_text().split()
    ]


def has_ended(pid):
    with suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z"
    return True


def file_alone(folder):
    return ecstore.open(shutil.copy(folder / "own.db", folder / "copy.db"))


def test_a_redline_has_colours_unless_they_are_unwanted(lamp, cli):
    assert "\x1b[32mline " in shown("show FIRST")
    for plain in (
        shown("show FIRST", NO_COLOR="1"),
        shown("show FIRST", TERM="dumb"),
        shown("show FIRST --format csv"),
    ):
        assert "SHADE" in plain and "\x1b" not in plain


@pytest.mark.parametrize("words", ["parts", "parts --format csv", "parts --format json", "dump"])
def test_no_format_lets_text_steer_the_terminal(lamp, cli, words):
    lamp.data("2001-01-01", "CORD", description="Brass\x1b[2J\x9b2J\x07\u202e")
    sent = shown(words, NO_COLOR="1")
    assert "Brass" in sent and not set(sent) & set("\x1b\x9b\x07\u202e")


def test_only_a_long_table_that_is_read_goes_to_the_pager(lamp, cli):
    lamp.set(JAN, ", ".join(f"RACK P{number} 1" for number in range(3000)))
    pager, long = {"ECSTORE_PAGER": "sed -n -e s/^/paged:/p -e 3q"}, f"bom RACK --as-of {JAN}"
    sent = shown(long, **pager)
    assert sent.count("paged:") == 3 and "Error" not in sent
    write = "record " + " ".join(f"--set KIT P{number} 1" for number in range(30))
    for words in (f"bom LAMP --as-of {JAN}", f"--no-pager {long}", f"{long} --format csv", write):
        assert "paged:" not in shown(words, **pager)
    assert "P2999" in shown(long, ECSTORE_PAGER="no-such-pager")
    assert "failed with status 1; give --no-pager" in shown(long, ECSTORE_PAGER="false")


def test_any_slow_command_shows_that_it_is_working_and_wipes_that(lamp, cli):
    working, _, rest = shown(f"levels --as-of {JAN}", f"{QUICK}; {SLOW}", NO_COLOR="1").rpartition(" \r")
    assert "\rWorking (" in working and rest.startswith("part")
    with started(f"levels --as-of {JAN}", f"{QUICK}; {SLOW}") as piped:
        assert piped.communicate()[1] == ""


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTERM])
def test_a_writer_that_is_told_to_end_leaves_one_whole_file(cli, tmp_path, number):
    cli("init --store own.db")
    Path("bom.csv").write_text("parent,part,quantity\n" + "".join(f"TOP,P{it:040},1\n" for it in range(3000)))
    with started("import bom.csv --store own.db --format csv") as writer:
        assert any(line.startswith("Recorded") for line in writer.stderr)
        writer.send_signal(number)  # it has more to print than a pipe holds, and nobody is reading
        assert writer.wait(30) == -number
        assert "recorded all the same" in (said := writer.stderr.read()) and "Traceback" not in said
    with file_alone(tmp_path) as store:
        assert len(store.version().bom("TOP")) == 3000


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTERM, signal.SIGKILL])
def test_a_server_takes_its_workers_with_it(cli, tmp_path, number):
    cli("init --store own.db")
    with started("serve --store own.db --port 0") as server:
        url, token = server.stdout.readline().split()[-1], server.stdout.readline().split("=")[-1].strip()
        with client(url, token) as owner:
            answer(owner.post("/changes", json={"set": [{"parent": "A", "part": "B", "quantity": "1"}]}))
        workers = children(server)
        os.killpg(server.pid, number)
        assert "Traceback" not in server.communicate(timeout=30)[1]
    assert workers and eventually(lambda: all(map(has_ended, workers)))
    with ecstore.open("own.db") if number == signal.SIGKILL else file_alone(tmp_path) as store:
        assert len(store.log()) == 1


def test_ctrl_c_in_the_solver_is_an_interruption_like_any_other(lamp, cli):
    slots = range(14)  # for 13 cards, all different
    rules = [f"s{a}({'|'.join(f'c{n}' for n in slots[1:])});" for a in slots]
    rules += [f"require s{a} != s{b};" for a in slots for b in range(a)]
    lamp.load("2001-01-01", f"component RACK is {' '.join(rules)} end component;", "rack.gbom")
    announce = "import ecstore.generation.solving.search as it; real = it.Clock.tick; "
    announce += "it.Clock.tick = lambda self: print(flush=True) or real(self)"
    with started("options RACK --time-limit 60", announce) as search:
        for _ in range(20):
            search.stdout.readline()
        time.sleep(0.005)
        search.send_signal(signal.SIGINT)
        assert search.communicate(timeout=30)[1].startswith("Error: interrupted")


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_the_model_counter_ends_with_a_command_that_is_killed():
    pytest.importorskip("pyganak")
    program = """
import random, sys, time, types
from ecstore.generation.solving.ganak import counting
rng = random.Random(1)
clauses = [[rng.choice([-1, 1]) * it for it in rng.sample(range(1, 301), 3)] for _ in range(700)]
with counting(types.SimpleNamespace(variables=range(300), renumbered=lambda: clauses)):
    print(flush=True)
    time.sleep(60)
"""
    with started("", program) as parent:
        parent.stdout.readline()
        (counter,) = children(parent)
        time.sleep(0.5)
        assert not has_ended(counter)
        parent.kill()
    assert eventually(lambda: has_ended(counter))


@pytest.mark.parametrize(
    "words",
    [
        "URL",
        "init URL",
        "bom URL",
        "import URL",
        "parts URL",
        "log -n URL",
        "log --known-at URL",
        "log --store u:s3\\cret@h/db",
        "init Host=h;Password=s3cret",
    ],
)
def test_a_password_in_the_wrong_place_is_not_repeated(lamp, cli, words, monkeypatch):
    words = words.replace("URL", "postgresql://plant:s3cret@127.0.0.1/plant").split()
    monkeypatch.setattr(sys, "argv", ["ecstore", *words])
    said = cli.run(shlex.join(words)).output
    assert said and "cret" not in said


def test_on_windows_only_the_names_of_files_are_expanded(lamp, cli, tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text(f"parent,part,quantity\n{name},X,1\n")
    windows = (
        "import click.core, os, sys, types, ecstore.commands.terminal as terminal; "
        "click.core.os = types.SimpleNamespace(**vars(os) | {'name': 'nt'}); "
        "terminal.sys = types.SimpleNamespace(platform='win32')"
    )
    subprocess.run(command("import *.csv --reason *.csv", windows), check=True, capture_output=True)
    assert lamp.store.log()[-1].reason == "*.csv"
    assert [it.parent for it in lamp.store.version().where_used("X")] == ["a", "b"]

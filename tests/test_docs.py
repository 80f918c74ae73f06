"""The manual runs as tests.

Each page runs from top to bottom in a folder of its own, which holds copies of the example files.

- A block with `file=NAME` in its info string is written to that file.
- In a `console` block, each `$ ecstore` command must print what follows it, where `...` is any text. It must
  exit 1 if that starts with `Error:`, and otherwise 0. `$ export NAME=VALUE` holds for the rest of the page, as
  does `$ export NAME=$(ecstore ...)`, and a later word `$NAME` stands for that.
- A `python` block is run, as a doctest if it holds `>>>`. A page's blocks share their variables.
- Other blocks, such as `sh`, are not run.
"""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path
from textwrap import dedent
from urllib.parse import unquote

import pytest
from click.testing import CliRunner
from eventsourcing.utils import clear_topic_cache

from ecstore import events
from ecstore.cli import cli as command_line

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
COMMANDS = [context for context in REFERENCE["contexts"]() if context.parent]

FENCE = re.compile(r"^ *(?P<fence>```+)(?P<info>[^\n`]*)\n(?P<body>.*?)^ *(?P=fence)$", re.M | re.S)
PROMPT = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.M)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def run_page(tmp_path, monkeypatch):
    for examples in (ROOT / "ecstore" / "examples", ROOT / "examples"):
        if examples.is_dir():
            shutil.copytree(examples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return run_blocks


def run_blocks(text, name):
    clear_topic_cache()  # an example's classes are made anew on each run
    variables, environment = {}, {"ECSTORE_STORE": None}
    for block in FENCE.finditer(text):
        info, body = block["info"].split(), dedent(block["body"])
        line = text.count("\n", 0, block.start()) + 1
        if file := next((word.removeprefix("file=") for word in info if word.startswith("file=")), None):
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(body, encoding="utf-8")
        elif info[:1] == ["console"]:
            run_console(body, environment, f"{name}:{line}")
        elif info[:1] == ["python"]:
            run_python(body, variables, name, line)


def run_console(body, environment, where):
    before, *session = PROMPT.split(body)
    assert session and not before, f"{where}: a console block starts with `$ `"
    for command, shown in zip(session[::2], session[1::2], strict=True):
        if kept := re.fullmatch(r"export (\w+)=\$\(ecstore (.*)\)", command):
            environment[kept[1]] = CliRunner().invoke(command_line, kept[2], env=environment).stdout.strip()
            continue
        program, *words = shlex.split(command.replace("\\\n", ""), comments=True)
        words = [environment.get(word[1:], word) if word[:1] == "$" else word for word in words]
        if program == "export":
            environment.update(word.split("=", 1) for word in words)
            continue
        assert program == "ecstore", f"{where}: cannot run {program}; use an sh block"
        result = CliRunner().invoke(
            command_line, words, env=environment, catch_exceptions=False, prog_name="ecstore"
        )
        report = (
            f"{where}: $ {command}\nshown:\n{shown}\nprinted, with exit {result.exit_code}:\n{result.output}"
        )
        assert matches(shown, result.output), report
        assert result.exit_code == (1 if shown.startswith("Error:") else 0), report


def matches(shown, printed):
    pattern = ".*".join(map(re.escape, shown.rstrip().split("...")))
    return re.fullmatch(pattern, printed.rstrip(), re.S) is not None


def run_python(body, variables, name, line):
    if ">>>" not in body:
        exec(compile("\n" * line + body, name, "exec"), variables)
        return
    test = doctest.DocTestParser().get_doctest(body, variables, name, name, line)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
    variables.update(test.globs)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_a_page_shows_what_really_happens(page, run_page):
    run_page(page.read_text(encoding="utf-8"), page.name)


@pytest.mark.parametrize(
    "block",
    [
        "console\n$ ecstore init\nCreated a full store...",
        "console\n$ ecstore init",
        "console\n$ ecstore levels\n...",
        "console\n$ rm ecstore.db",
        "python\n>>> 1 + 1\n3",
        "python\nassert 1 + 1 == 3",
    ],
)
def test_a_wrong_page_is_caught(block, run_page):
    with pytest.raises(AssertionError):
        run_page(f"```{block}\n```\n", "wrong.md")


@each_page
def test_relative_links_resolve(page):
    for link in re.findall(r"\]\((?![a-z]+:)([^)\s]+)\)", prose(page)):
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"](docs/{page.name})" not in prose(PAGES[0])] == []


def test_the_command_reference_is_up_to_date():
    written = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    assert written == REFERENCE["reference"](), "run `make docs`"


@pytest.mark.parametrize("context", COMMANDS, ids=lambda context: context.command_path)
def test_every_help_has_an_example(context):
    assert re.search(rf"Examples?:\n +{re.escape(context.command_path)}\b", context.get_help())


def test_the_format_page_gives_the_fields_of_every_topic():
    rows = re.findall(r"^\| `(\w+)` \| `([\w, ?*]+)` \|", prose(ROOT / "docs" / "format.md"), re.M)
    described = {topic: tuple(re.sub("[?*]", "", fields).split(", ")) for topic, fields in rows}
    assert described == {topic: it.kind._fields for topic, it in events.FACTS.items()}

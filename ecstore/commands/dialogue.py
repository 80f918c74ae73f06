"""Olsen's interactive specification, in a terminal. It asks only what is open, so it has no dead ends."""

import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import ecstore
from ecstore.commands.output import say, status_line
from ecstore.commands.screen import ACTIVITY, printable
from ecstore.exchange.models.specification_file import write_specification
from ecstore.exchange.writers.table_files import text
from ecstore.generation.language.model import listed, spelled
from ecstore.reports.advice import fields_held
from ecstore.reports.configuration import EXTRA_SECONDS
from ecstore.values.exact import rounded
from ecstore.wording import some

HELP = """\
VALUE            answer the question; Enter takes the [default]
NAME=VALUE       choose or change any parameter
:why NAME=VALUE  say why a value is excluded
:undo            take back the last answer
:defaults        complete the rest, with defaults where they fit
:save FILE.toml  save the answers, to resume or generate from
:quit            stop"""

Answer = TypeVar("Answer")


class Dialogue:
    def __init__(
        self, version: "ecstore.Version", item: str, choices: dict[str, str], time_limit: float
    ) -> None:
        self._show: Callable[[str], None] = lambda _: None
        self._configurator = ecstore.Configurator(
            version, item, time_limit=time_limit, progress=lambda line: self._show(line)
        )
        self._family = self._configurator.family
        costed = "cost" in fields_held(self._configurator)
        self._costing = ecstore.Configurator(version, item, time_limit=EXTRA_SECONDS) if costed else None
        self._earlier: list[dict[str, str]] = []
        self._implied: dict[str, str] = {}
        self._open: dict[str, list[str]] = {}
        self.choices: dict[str, str] = {}
        self._move_to(self._named(choices))

    def run(self, finish: Callable[[str], None], last_question: str) -> bool:
        """Until `finish` has taken the answer to the last question, which gives True, or the user stops."""
        while True:
            name = next(iter(self._open), None)
            line = _read(self._question(name) if name else last_question)
            if line is None or line == ":quit":
                return False
            try:
                if line.startswith(":"):
                    self._obey(*(it.strip() for it in line.partition(" ")[::2]))
                elif "=" in line and not (name and line in self._open[name]):
                    self._choose(*line.split("=", 1))
                elif name and (value := line or self._default(name)):
                    self._choose(name, value)
                elif name:
                    say(f"{name} has no default here; give a value, or :help")
                else:
                    finish(line)
                    return True
            except (ecstore.EcstoreError, OSError) as error:
                _tell(str(error))

    def save(self, path: Path) -> None:
        """A finished specification is saved whole, so that a later change of the family cannot alter it."""
        write_specification(path, self.choices if self._open else self.specification)
        say(f"Saved to {path}")

    @property
    def specification(self) -> dict[str, str]:
        return self.choices | self._implied

    def _question(self, name: str) -> str:
        default = self._default(name)
        return f"{name} ({listed(self._open[name])}){f' [{default}]' if default else ''}: "

    def _default(self, name: str) -> str:
        attribute = self._family.parameter(name).attribute
        default = "" if attribute.default is None else spelled(attribute.default)
        return default if attribute.values is None or default in self._open[name] else ""

    def _obey(self, command: str, argument: str) -> None:
        if command == ":undo" and self._earlier:
            undone = [name for name, value in self.choices.items() if self._earlier[-1].get(name) != value]
            say(f"Took back {some(undone)}")
            self._move_to(self._earlier.pop())
        elif command == ":undo":
            say("There is no answer to take back")
        elif command == ":defaults":
            whole = self._waiting(lambda: self._configurator.complete(self.choices))
            if taken := [
                f"{name}={value}" for name, value in whole.items() if name not in self.specification
            ]:
                say(f"Took {some(taken)}")
                self._step({name: value for name, value in whole.items() if name not in self._implied})
        elif command == ":save" and argument:
            self.save(Path(argument))
        elif command == ":why" and "=" in argument:
            self._explain(self.choices, *argument.split("=", 1))
        else:
            _tell(HELP)

    def _choose(self, name: str, value: str) -> None:
        ((name, value),) = self._named({name: value}).items()
        others = {other: it for other, it in self.choices.items() if other != name}
        if self._waiting(lambda: self._configurator.judge(others | {name: value})) == "invalid":
            self._explain(others, name, value)
        elif self.choices.get(name) != value:
            self._step(others | {name: value})

    def _explain(self, choices: dict[str, str], name: str, value: str) -> None:
        reason = self._waiting(lambda: self._configurator.explain(choices, name, value))
        _tell(f"{name}={value} is excluded by:\n{reason}")

    def _step(self, choices: dict[str, str]) -> None:
        before = self.choices
        self._move_to(choices)
        self._earlier.append(before)

    def _move_to(self, choices: dict[str, str]) -> None:
        options = self._waiting(lambda: self._configurator.options(choices))
        implied = {it.parameter: it.value for it in options if it.status == "implied"}
        if new := [f"{name}={value}" for name, value in implied.items() if self._implied.get(name) != value]:
            say(f"  implies {some(new)}")
        if lost := [
            f"{name}={value}"
            for name, value, status in options
            if status == "excluded"
            and value in self._open.get(name, ())
            and name not in choices
            and name not in implied
        ]:
            say(f"  excludes {some(lost)}")
        self.choices, self._implied, self._open = choices, implied, {}
        for name, value, status in options:
            if status in ("open", "unknown"):
                self._open.setdefault(name, []).append(value)
        if unsure := {it.parameter: None for it in options if it.status == "unknown" and it.value != "any"}:
            say(f"  unknown whether every value listed for {some(unsure)} leads to a product")
        if self._costing:
            say(f"  cost {self._cost(self._costing)}")
        if not self._open:
            say(f"Complete: {some((f'{name}={value}' for name, value in self.specification.items()), 30)}")

    def _cost(self, costing: "ecstore.Configurator") -> str:
        with suppress(ecstore.EcstoreError):
            ends = costing.score(self.choices, ["cost"])["cost"]
            return " to ".join(
                dict.fromkeys("unknown" if it is None else text(rounded(it, 6)) for it in ends)
            )
        return "unknown"

    def _named(self, choices: dict[str, str]) -> dict[str, str]:
        return {parameter.name: spelled(value) for parameter, value in self._family.given(choices).items()}

    def _waiting(self, question: Callable[[], Answer]) -> Answer:
        with status_line() as self._show:
            return question()


def _read(prompt: str) -> str | None:
    """None at the end of the input, or on Ctrl-C."""
    sys.stdout.flush()
    ACTIVITY.make_way(prompt)
    try:
        return input(printable(prompt)).strip()
    except (EOFError, KeyboardInterrupt):
        say()
        return None


def _tell(message: str) -> None:
    for line in message.split("\n"):
        say(line)

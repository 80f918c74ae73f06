"""What later releases must keep: the stored format, the public API, and the commands with their flags.

After adding to the API or the commands, run `python tests/test_compatibility.py` to pin what is new.
"""

import dataclasses
import inspect
import json
import re
import shutil
import typing
from functools import cached_property
from uuid import uuid4

import click
import frozen_store
import pytest

import ecstore
from ecstore import pivots
from ecstore.cli import cli as command_line
from ecstore.events import FACTS
from ecstore.history.log import index

PINNED = frozen_store.FIXTURES / "interface.txt"


@pytest.fixture(params=sorted(frozen_store.FIXTURES.glob("*.ecstore")), ids=lambda path: path.stem)
def frozen(request, tmp_path):
    with ecstore.open(shutil.copy(request.param, tmp_path)) as store:
        yield store, json.loads(request.param.with_suffix(".json").read_text(encoding="utf-8"))


def test_a_store_from_an_earlier_release_gives_the_same_answers(frozen):
    store, expected = frozen
    assert frozen_store.answers(store) == expected
    store.rebuild_pivots()
    assert frozen_store.answers(store) == expected


@pytest.mark.parametrize("writable", [True, False])
def test_its_index_and_pivots_are_made_again_unasked_and_never_in_silence(
    tmp_path, monkeypatch, caplog, writable
):
    monkeypatch.setattr("ecstore.history.reader.RENEWED_BYTES", 1)
    source = min(frozen_store.FIXTURES.glob("*.ecstore"))
    path, expected = shutil.copy(source, tmp_path), json.loads(source.with_suffix(".json").read_text("utf-8"))
    if not writable:
        monkeypatch.setattr("os.access", lambda *_: False)
    for first in (True, False):
        caplog.clear()
        with ecstore.open(path) as store:
            assert frozen_store.answers(store) == expected
            assert bool(store._journal.index.runs) == writable
        assert ("being made again" in caplog.text) == (first or not writable)
        assert ("each command is slow" in caplog.text) == (not writable)


def test_it_knows_its_keys_and_takes_new_writes(frozen, tmp_path):
    store, expected = frozen
    assert all(receipt.repeated for receipt in frozen_store.keyed_writes(store, tmp_path))
    store.approve("P-3", author="quality")
    store.release("P-3", author="engineering")
    assert store.version().total_bom("BIKE")["PUMP"] == 1
    assert store.verify(expected["head"]).noted == len(expected["events"])


def test_the_store_of_this_format_holds_every_kind_of_event_a_pivot_and_an_index_run(tmp_path):
    with ecstore.open(shutil.copy(frozen_store.FIXTURE, tmp_path)) as store:
        assert {event.topic for event in store.events()} == FACTS.keys()
        assert pivots.marks(store._database)
        assert list(index.spans(store._database))


def marked_format(store):
    return store._database.format()


@pytest.fixture
def old(location):
    """The format-1 store, on each database."""
    ecstore.restore(shutil.copy(frozen_store.FIXTURES / "format-1.ecstore", f"{uuid4()}.db"), location)
    with ecstore.open(location) as store:
        yield store


def test_a_format_1_store_stays_so_until_a_write_needs_more_and_that_write_says_so(cli, old):
    head = old.verify().head
    old.record(
        ecstore.Draft(id="JUNE", effective="2026-06-01").set_line("WHEEL", "SPOKE", 28), author="design"
    )
    old.rebuild_pivots()
    swap = ecstore.Draft(effective="2025-03-01").replace("SPOKE", "BLADE")
    assert (
        "would move the store from format 1 to format 2"
        in old.record(swap, author="design", dry_run=True).notes[-1]
    )
    old.backup("copy.db")
    with ecstore.open("copy.db") as copy:
        assert (marked_format(old), marked_format(copy)) == (1, 1)
    assert "older releases of ecstore refuse" in old.record(swap, author="design").notes[-1]
    assert marked_format(old) == 2
    blades = [old.version(as_of=day).bom("WHEEL")[0] for day in ("2025-03-01", "2025-06-01", "2026-07-01")]
    assert blades == [("WHEEL", "BLADE", "", count, {"scrap": "5%"}) for count in (36, 32, 28)]
    assert "SPOKE" not in old.version(as_of="2026-07-01").total_bom("WHEEL")
    assert old.verify(head).noted
    assert not old.record(ecstore.Draft().replace("RIM", "ALLOY"), author="design").notes


def test_an_edit_from_format_1_brings_its_line_back_whole(cli, old):
    old.record(ecstore.Draft(effective="2025-04-01").remove_line("WHEEL", "SPOKE"), author="design")
    assert ("WHEEL", "SPOKE", "", 32, {"scrap": "5%"}) in old.version(as_of="2025-05-01").bom("WHEEL")


def test_a_dump_of_each_format_restores_to_the_same_log(frozen, tmp_path):
    store, expected = frozen
    store.dump(tmp_path / "log.jsonl")
    assert ecstore.restore(tmp_path / "log.jsonl", tmp_path / "again.db").head == expected["head"]
    with (
        ecstore.open(tmp_path / "again.db") as again,
        (tmp_path / "log.jsonl").open(encoding="utf-8") as dump,
    ):
        assert marked_format(again) == marked_format(store) == json.loads(next(dump))["format"]


def parameters(name, function):
    """One line each, so that adding an optional one changes no line."""
    found = list(inspect.signature(function).parameters.values())
    required = [it.name for it in found if it.default is it.empty and "VAR" not in it.kind.name]
    yield f"{name}({', '.join(it for it in required if it not in ('self', 'cls'))})"
    for place, it in enumerate((it for it in found if it.name not in ("self", "cls")), 1):
        if typing.get_origin(it.annotation) is typing.Unpack:
            yield from (f"{name}: keyword {key}" for key in typing.get_args(it.annotation)[0].__annotations__)
        else:
            how = f"argument {place}" if it.kind is it.POSITIONAL_OR_KEYWORD else it.kind.description
            default = "" if it.default is it.empty else " = " + re.sub(" at 0x\\w+", "", repr(it.default))
            yield f"{name}: {how.replace('keyword-only', 'keyword')} {it.name}{default}"


def members(kind, name):
    yield from (f"{name} is a {it.__name__}" for it in kind.__mro__[1:] if it.__name__ in ecstore.__all__)
    yield from (f"{name}[{place}] is {field}" for place, field in enumerate(getattr(kind, "_fields", ())))
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{it.name}" for it in dataclasses.fields(kind) if it.name[0] != "_")
    elif inspect.isfunction(kind.__init__):
        own = [*inspect.signature(kind).parameters.values()]
        if not (issubclass(kind, Exception) or name in MADE_BY_ECSTORE) and own:
            yield from parameters(name, kind.__init__)
        assigned = re.findall(r"self\.([a-z]\w*)(?::[^=\n]+)? = ", inspect.getsource(kind.__init__))
        yield from (f"{name}.{attribute}" for attribute in assigned)
    elif not issubclass(kind, tuple):
        yield from (f"{name}.{attribute}" for attribute in inspect.get_annotations(kind))
    for member, value in inspect.getmembers(kind):
        if member[0] != "_" and isinstance(value, property | cached_property):
            yield f"{name}.{member}"
        elif member[0] != "_" and inspect.isfunction(value) and value.__module__.startswith("ecstore"):
            yield from parameters(f"{name}.{member}", value)


MADE_BY_ECSTORE = ("Store", "Version", "Generated", "Totals")


def python_interface():
    for name in ecstore.__all__:
        thing = getattr(ecstore, name)
        yield f"ecstore.{name}"
        yield from members(thing, name) if inspect.isclass(thing) else parameters(name, thing)


def commands(command, name):
    yield name
    arguments = [it for it in command.params if isinstance(it, click.Argument)]
    for it in command.params:
        takes = "nothing" if getattr(it, "is_flag", False) else "many" if it.nargs < 0 else it.nargs
        traits = f"takes {takes}" + ", required" * it.required + ", repeatable" * it.multiple
        for flag in (
            [f"argument {arguments.index(it) + 1}"] if it in arguments else it.opts + it.secondary_opts
        ):
            yield f"{name} {flag} {traits}"
            yield from (f"{name} {flag} may be {choice}" for choice in getattr(it.type, "choices", ()))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for word in command.list_commands(context):
            yield from commands(command.get_command(context, word), f"{name} {word}")


def interface():
    return {*python_interface(), *commands(command_line, "$ ecstore")}


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines())


def test_nothing_public_is_removed_or_changed():
    assert sorted(pinned() - interface()) == [], (
        f"users rely on these; only a decision deletes them from {PINNED}"
    )


def test_everything_public_is_pinned():
    assert sorted(interface() - pinned()) == [], "run `python tests/test_compatibility.py` to pin these"


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted(pinned() | interface())) + "\n", encoding="utf-8")

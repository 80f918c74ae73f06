"""A write that is repeated with its key is recorded once."""

import shutil
from datetime import date

import pytest
from conftest import ROOT
from trials import BY, line

import ecstore
from ecstore import Draft, InputError
from ecstore.history.writing.idempotency import fingerprint

# Each command, and a different request of the same kind
WRITES = [
    ("record --id EC-1 --set BIKE WHEEL 2", "record --id EC-1 --set BIKE WHEEL 3"),
    ("record --id EC-2 --set BIKE BELL 1", "record --id EC-2 --set BIKE BELL 1 --reason Other"),
    ("record --id EC-3 --set BIKE HORN 1", "record --id EC-3 --set BIKE HORN 1 --author other"),
    ("import parts.csv", "import parts.csv --effective 2020-01-01"),
    ("record --define lamp.gbom", "record --define lamp.gbom --id OTHER"),
    (
        "generate DESK-LAMP --set reach=700 --set finish=black --order o-1",
        "generate DESK-LAMP --set reach=700 --set finish=white --order o-1",
    ),
    ("generate DESK-LAMP --set finish=white --order o-1", "generate DESK-LAMP --order o-1"),
    ("record --undefine DESK-LAMP", "record --undefine OTHER"),
    ("reschedule EC-2 2020-01-01", "reschedule EC-2 2020-01-02"),
    ("withdraw EC-2", "withdraw EC-1"),
    ("revert EC-3", "revert EC-3 --id OTHER"),
    ("branch create study", "branch create other"),
    ("record --branch study --set BIKE RACK 1", "record --set BIKE RACK 1"),
    ("record --set BIKE STAND 1", "propose --set BIKE STAND 1"),
    ("branch update study", "branch update study --theirs"),
    ("merge study", "merge study --effective 2099-01-01"),
    ("branch close study", "branch close o-1"),
    ("tag launch", "tag launch --serial 7"),
    ("policy --approvals 1", "policy --approvals 2"),
    ("propose --id P-1 --set BIKE LIGHT 1", "propose --id P-1 --set BIKE LIGHT 2"),
    ("propose --id P-2 --set BIKE PUMP 1", "propose --id P-2 --remove BIKE PUMP"),
    ("approve P-1 --author quality", "approve P-2 --author quality"),
    ("reject P-2", "reject P-1"),
    ("release P-1", "release P-2"),
]


def test_every_writing_command_is_recorded_once_and_its_key_fits_no_other_request(cli, store, tmp_path):
    (tmp_path / "parts.csv").write_text("parent,part,quantity\nWHEEL,SPOKE,36\n")
    shutil.copy(ROOT / "ecstore/examples/desk-lamp.gbom", tmp_path / "lamp.gbom")
    ecstore.import_files(store, [ROOT / "ecstore/examples/lamp-parts.csv"], **BY)
    for number, (command, other) in enumerate(WRITES):
        assert "Already" not in cli(f"{command} --key k{number}").stdout
        events = store.events()
        assert (events[-1].topic, events[-1].subject) == ("key", f"k{number}")
        assert cli(f"{command} --key k{number}").stdout.startswith("Already"), command
        assert "already used for a different write" in cli.refused(f"{other} --key k{number}"), other
        assert store.events() == events
    store.rebuild_pivots()
    for number, (command, _) in enumerate(WRITES):
        assert cli(f"{command} --key k{number}").stdout.startswith("Already"), command
    (tmp_path / "parts.csv").write_text("parent,part,quantity\nWHEEL,SPOKE,32\n")
    assert "different write" in cli.refused("import parts.csv --key k3")
    assert store.verify().events == len(events)


@pytest.mark.parametrize("propose", [False, True])
def test_a_repeat_names_the_first_writes_changes(location, propose):
    how = BY | {"key": "k", "propose": propose}
    with ecstore.create(location) as store:
        first = store.record_all([line("A", "B"), line("A", "C")], **how)
        store.record(line("A", "B", 5), **BY)
    with ecstore.open(location) as store:
        again = store.record_all((line("A", "B"), line("A", "C")), **how)
        assert (first.repeated, again.repeated) == (False, True)
        assert (again.recorded, again.proposal) == (first.recorded, first.proposal)
        assert [(it.id, it.lines) for it in again.changes] == [(it.id, it.lines) for it in first.changes]
        assert store.version().bom("A")[0].quantity == 5


def test_a_repeat_on_a_later_day_is_still_a_repeat(store, monkeypatch):
    class Later(date):
        today = staticmethod(lambda: date(2999, 1, 1))

    store.tag("launch", key="k", **BY)
    monkeypatch.setattr("ecstore.store.date", Later)
    assert store.tag("launch", key="k", **BY).repeated


def test_a_dry_run_or_a_refusal_does_not_use_up_a_key(store):
    store.record(line("A", "B"), key="k", dry_run=True, **BY)
    with pytest.raises(ecstore.CycleError):
        store.record(line("A", "A"), key="k", **BY)
    assert not store.record(line("A", "C"), key="k", **BY).repeated


def test_an_empty_key_and_a_function_that_cannot_be_compared_are_refused(store):
    with pytest.raises(InputError, match="the key is empty"):
        store.record(line("A", "B"), key="", **BY)
    with pytest.raises(InputError, match="made_from"):
        store.record_all(lambda: [line("A", "B")], key="k", **BY)


def test_the_order_of_edits_does_not_make_another_request():
    one, other = Draft().set_line("A", "B", 1).set_line("A", "C", 2), Draft().set_line("A", "C", "2.0")
    assert fingerprint(one) != fingerprint(other)
    assert fingerprint(one) == fingerprint(other.set_line("A", "B", 1))

"""A write with an argument of the wrong type or range is refused as input, and never leaves a store unreadable."""

import inspect
import random
from collections import Counter
from datetime import date, datetime
from decimal import Decimal

import pytest

import ecstore
from ecstore import Draft, InputError
from ecstore.events import PolicySet, Tagged

STOOL = "component STOOL is colour(red|blue) := red; end component; body STOOL is include LEG; end body;"
WRONG = [
    *(None, True, False, -1, 7, 2**70, 1.5, float("nan"), Decimal("NaN"), object(), lambda *_: 5),
    *("", " ", "a\0b", "a\nb", "\ud800", "x" * 600, "0000-01-01", b"bytes", datetime(2025, 1, 1), date.max),
    *([], ["a"], [None], ("a", 1), {}, {1: 2}, {"a": object()}, {"a": 1, 2: 3}, {"a"}),
]
HOW = {"author": "someone", "reason": "why", "dry_run": False, "key": None}
OR_PROPOSED = HOW | {"propose": False, "rework": None, "resolves": (), "on_release": False}


def drafted(store, **given):
    heading = {name: given.pop(name) for name in ("id", "effective", "until", "serials", "source")}
    draft = Draft(**heading).set_line(
        given["parent"], given["part"], given["quantity"], given["fields"], position=given["position"]
    )
    draft.set_part(given["other"], given["data"]).replace(given["old"], given["new"], within=given["in"])
    draft.define(given["item"], given["text"]).remove_line(given["from"], "CORD")
    draft.effective, draft.author, draft.reason = given["set_later"], given["by"], given["because"]
    return store.record(draft, author="someone", key=given["key"])


def calls():
    """Each way to write, with arguments that it takes."""
    Store, edit = ecstore.Store, Draft().set_line("LAMP", "CORD", 3)
    amending = OR_PROPOSED | {"id": "SECOND", "branch": None}
    return {
        drafted: dict.fromkeys(("id", "effective", "until", "serials", "position", "key", "set_later", "by"))
        | {
            "parent": "LAMP",
            "part": "FOOT",
            "quantity": 2,
            "fields": {"note": "x"},
            "source": "",
            "because": "",
        }
        | {
            "other": "FOOT",
            "data": {"cost": 1},
            "old": "SHADE",
            "new": "DOME",
            "from": "LAMP",
            "in": ["LAMP"],
        }
        | {"item": "STOOL", "text": STOOL},
        Store.record: OR_PROPOSED | {"draft": edit, "branch": "main", "base": None},
        Store.record_all: OR_PROPOSED
        | {
            "drafts": [edit],
            "branch": "main",
            "differences_only": False,
            "progress": None,
            "made_from": None,
        },
        Store.withdraw: amending,
        Store.reschedule: amending | {"effective": "2025-03-01"},
        Store.revert: amending | {"effective": None, "new_id": None},
        Store.create_branch: HOW | {"name": "new", "parent": "main", "as_of": None},
        Store.update_branch: OR_PROPOSED | {"name": "study", "as_of": None, "resolve": None},
        Store.close_branch: OR_PROPOSED | {"name": "study"},
        Store.merge: OR_PROPOSED | {"source": "study", "into": None, "effective": None, "resolve": None},
        Store.pick: OR_PROPOSED | {"id": "SECOND", "branch": "study", "effective": None, "resolve": None},
        Store.tag: HOW | {"name": "v1", "branch": "main", "as_of": None, "known_at": None, "serial": None},
        Store.order: HOW
        | {"name": "order", "item": "STOOL", "specification": {"colour": "blue"}, "branch": "main"}
        | dict.fromkeys(("as_of", "serial", "share", "resolve")),
        Store.set_policy: OR_PROPOSED
        | {
            "approvals": 1,
            "branch": "main",
            "require": ["quality"],
            "exempt": [],
            "as_if_locked": False,
        }
        | dict.fromkeys(("revise", "strict", "locked")),
        Store.request: HOW | {"text": "It wobbles", "id": None, "parts": ["LAMP"], "reason": ""},
        Store.comment: HOW | {"id": "WAITING", "text": "Why?", "reason": ""},
        Store.approve: HOW | {"id": "WAITING", "hash": None},
        Store.unapprove: HOW | {"id": "WAITING", "author": "quality"},
        Store.return_for_rework: HOW | {"id": "WAITING"},
        Store.propose_again: OR_PROPOSED | {"id": "WAITING", "effective": None},
        Store.attach: HOW | {"id": "WAITING", "file": __file__, "name": None},
        Store.detach: HOW | {"id": "WAITING", "name": "test.txt"},
        Store.reject: HOW | {"id": "WAITING"},
        Store.release: HOW | {"id": "WAITING"},
        Store.save_profile: {
            "name": "erp",
            "header": ["qty"],
            "settings": ["dates=dmy"],
            "author": "someone",
        },
        Store.add_user: {"name": "sales", "role": "viewer", "author": "someone", "groups": []},
        Store.change_user: {"name": "erp", "role": "viewer", "author": "someone", "groups": None},
        Store.remove_user: {"name": "erp", "author": "someone"},
    }


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path, by = tmp_path_factory.mktemp("wrong") / "store.db", {"author": "design"}
    with ecstore.create(path) as store:
        first = Draft(effective="2025-01-01").set_line("LAMP", "CORD", 1).set_line("LAMP", "SHADE", 1)
        store.record(first.set_part("LEG").define("STOOL", STOOL), **by)
        store.create_branch("study", **by)
        store.record(Draft(id="SECOND", effective="2025-02-01").set_line("LAMP", "CORD", 2), **by)
        store.record(Draft().set_line("LAMP", "BULB", 1), branch="study", **by)
        store.record(Draft(id="WAITING").set_line("LAMP", "PLUG", 1), propose=True, **by)
        store.attach("WAITING", __file__, name="test.txt", **by)
        store.approve("WAITING", author="quality")
        store.add_user("erp", "engineer", **by)
    return path.read_bytes()


def test_every_method_that_takes_an_author_is_tried():
    methods = inspect.getmembers(ecstore.Store)
    writing = {
        it for name, it in methods if name[0] != "_" and "author" in getattr(it, "__annotations__", ())
    }
    assert writing == calls().keys() - {drafted}


@pytest.mark.parametrize("call", calls(), ids=lambda call: call.__name__)
def test_each_call_is_refused_as_input_or_records(original, tmp_path, call):
    draw, right, outcomes = random.Random(call.__name__), calls()[call], Counter()
    trials = [{}, *({name: value} for name in right for value in draw.sample(WRONG, 12))]
    trials += [
        {name: draw.choice(WRONG) for name in draw.sample(sorted(right), 2)} | {"key": "k"} for _ in range(20)
    ]
    for number, wrong in enumerate(trials):
        (path := tmp_path / f"{number}.db").write_bytes(original)
        with ecstore.open(path) as store:
            before = store.position()
            try:
                call(store, **right | {name: wrong[name] for name in wrong.keys() & right.keys()})
                outcomes["recorded"] += store.position() > before
            except (InputError, ecstore.NotFoundError) as error:
                outcomes["refused"] += 1
                assert store.position() == before, wrong
                names_nothing = any(type(it) in (str, int) for it in wrong.values()) or "quantity" in wrong
                assert wrong and (isinstance(error, InputError) or names_nothing), wrong
            assert store.verify().events == store.position(), wrong
    assert outcomes["recorded"] and outcomes["refused"]


@pytest.mark.parametrize(
    "fact", [PolicySet("main", True), PolicySet("main", 2**70), Tagged("main", "v1", 5, 1, None)], ids=repr
)
def test_the_journal_stages_nothing_that_it_would_refuse_to_read(store, fact):
    with pytest.raises(InputError, match="wrong kind"):
        store._journal.stage(fact, "someone", "")
    assert not store._journal.staged


def test_what_cannot_be_proposed_is_refused_and_leaves_the_proposals_readable(lamp):
    store, family = (
        lamp.store,
        "component KIT is end component; body KIT is include CORD; end body; component CORD;",
    )
    lamp.load("2020-01-01", family, "kit.gbom")
    lamp.record(Draft(id="P").set_line("LAMP", "CORD", 3), propose=True)
    with pytest.raises(InputError, match="a new order needs no approval"):
        store.order("order-1", "KIT", author="sales", propose=True)
    with pytest.raises(InputError, match="approve needs no approval"):
        store.approve("P", author="quality", propose=True)
    assert [it.id for it in store.proposals()] == ["P"]


@pytest.mark.parametrize("name", ["keep", "distinguish", "header", "sole_author", "header_row"])
def test_text_is_not_taken_for_a_switch_of_an_import(lamp, name):
    with pytest.raises(InputError, match=f"{name} 'no' must be"):
        lamp.load("2031-03-01", "part,quantity\nSHADE,3\n", **{name: "no"})


def test_a_tag_takes_its_own_date_and_position_as_paging_sends_them(lamp):
    lamp.store.tag("launch", as_of="2031-03-01", author="design")
    version = lamp.store.version(branch="launch")
    again = lamp.store.version(branch="launch", as_of=version.as_of, known_at=version.position)
    assert list(again.lines()) == list(version.lines()) != []

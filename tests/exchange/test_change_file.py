"""TOML change files."""

import re
from datetime import date
from decimal import Decimal

import pytest
from conftest import ROOT

from ecstore.drafts import Draft
from ecstore.errors import InputError
from ecstore.exchange.change_file import read_change

SET = '[[set]]\nparent = "A"\npart = "B"\n'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "change.toml"
        path.write_bytes(text.encode(encoding))
        return read_change(path)

    return read


def test_the_documented_change_file_is_recorded(store, read):
    before = Draft(effective="2024-01-01").set_line("WHEEL", "RIM", 1).set_line("WHEEL", "REFLECTOR", 2)
    page = (ROOT / "docs" / "import.md").read_text(encoding="utf-8")
    change = read(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0])
    store.record_all([before, change], author="planning")
    version = store.version(as_of=date(2024, 3, 1))
    assert {line.component: line.quantity for line in version.bom("WHEEL")} == {"RIM-AL": 1, "SPOKE": 32}
    assert Decimal(version.part("RIM-AL")["cost"]) == Decimal("11.2")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_heading_is_read_in_any_unicode_encoding(read, encoding):
    heading = (
        'id = "007"\r\neffective = 2024-03-01\nuntil = "2024-04-01"\nserials = "1..9"\nreason = "Größe"\n'
    )
    draft = read(heading + 'author = "design"\n' + SET + "quantity = 1", encoding)
    assert (draft.id, draft.reason, draft.author, draft.serials) == ("007", "Größe", "design", "1..9")
    assert (draft.effective, draft.until) == (date(2024, 3, 1), date(2024, 4, 1))


def test_floats_are_exact_and_other_keys_are_fields(store, read):
    draft = read(
        SET + 'quantity = 0.10000000000000000001\nposition = 10\nfinish = "matt"\nfields.notes = "x"'
    )
    store.record_all([draft], author="planning")
    (line,) = store.version().bom("A")
    assert (line.position, line.quantity) == ("10", Decimal("0.10000000000000000001"))
    assert line.fields == {"finish": "matt", "notes": "x"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("efective = 2024-01-01", "change.toml: unknown key 'efective'; did you mean effective?"),
        ('[[sets]]\nparent = "A"', "did you mean set?"),
        (SET + "quantty = 2", "[[set]] 1: unknown key 'quantty'; did you mean quantity?"),
        (SET + "qty = 2", "did you mean quantity?"),
        (SET + "quantity = 2\neffective = 2024-01-01", "move it above the first table"),
        (SET + "quantity = 1\n" + SET.replace('"B"', "7"), "[[set]] 2: part 7 must be text"),
        (SET + "quantity = -1", "is negative"),
        (SET + "quantity = nan", "is not a number"),
        (SET + "quantity = true", "is not a number"),
        (SET + "quantity = 1\nnote = [1]", "must be text"),
        (SET, "give a quantity or a field"),
        ('[[remove]]\nparent = "A"', "[[remove]] 1: part is missing"),
        (
            '[[replace]]\nold = "A"\nnew = "B"\nparent = "C"',
            "unknown key 'parent'; the keys here are old, new",
        ),
        ('part = "A"', "start each one with the line [[part]]"),
        ("serials = 5", "serials must be text"),
        ('id = "X"', "has no edits"),
        ("id = ", "is not valid TOML"),
    ],
)
def test_a_faulty_change_file_is_refused(read, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text)


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(InputError, match="save it again as UTF-8"):
        read('reason = "Größe"\n' + SET + "quantity = 1", "cp1252")

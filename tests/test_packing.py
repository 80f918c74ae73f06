"""A column's stored form, and finding many keys at once."""

import random

from ecstore.fields import AS_REQUIRED, REMOVED
from ecstore.projections.packing import packed_column, plain_quantities, unpacked_column
from ecstore.storage import pages


def test_a_column_comes_back_whole_and_is_plain_only_if_its_quantities_say_all():
    draw, kinds = random.Random(1), set()
    for _ in range(500):
        column = {}
        for _ in range(draw.randint(1, 4)):
            field = draw.choice([None, None, None, "note", "unit", "scrap"])
            quantity = draw.choice(["1", "2.5", "7", REMOVED, REMOVED, AS_REQUIRED])
            entry = (quantity, draw.getrandbits(60), draw.getrandbits(2), field and {field: ("x", 5)})
            column.setdefault(draw.choice("ABC"), {})[draw.choice(["", "10"])] = entry
        live = [(part, it) for part, lines in column.items() for it in lines.values() if it[0] != REMOVED]
        quantities = {
            part: it[0] for part, it in live if it[0] != AS_REQUIRED and {*(it[3] or ())} <= {"note"}
        }
        plain = len(quantities) == len(live)
        kinds.add(plain)
        assert unpacked_column(packed_column(column)) == column
        assert plain_quantities(packed_column(column)) == (quantities if plain else None)
    assert kinds == {True, False}


def test_some_keys_of_a_table_are_found_on_any_page(monkeypatch):
    monkeypatch.setattr(pages, "PAGE_BYTES", 16)
    draw, entries = random.Random(1), {f"{number:03}": number for number in range(20, 180, 2)}
    table = pages.Table(None).revised(entries, "page/")
    assert len(table.pages) > 10
    for size in range(0, 200, 7):
        keys = {f"{number:03}" for number in draw.sample(range(200), size)}
        assert table.some(keys) == {key: entries[key] for key in keys & entries.keys()}

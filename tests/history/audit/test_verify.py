"""`verify` against a store that holds every kind of event, damaged in every place."""

import shutil
import sqlite3
from contextlib import closing
from hashlib import sha256

import pytest
from msgpack import packb, unpackb

import ecstore
from ecstore import DamagedError, Draft, StoreError, events
from ecstore.projections.tables import ARRAYS, COLUMNS, ROWS
from ecstore.storage import pages

EVENTS = 40
POSITIONS = range(1, EVENTS + 1)


def line(id, parent, part, quantity, **limits):
    return Draft(id=id, effective="2025-01-06", **limits).set_line(parent, part, quantity)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("verify") / "original.db"
    by = {"author": "engineering"}
    with ecstore.create(path) as store:
        store.record(line("EC-1", "BIKE", "WHEEL", 2).set_line("WHEEL", "SPOKE", 36), **by)
        store.record(line("EC-2", "WHEEL", "HUB", 1, until="2025-12-31"), **by)
        store.record(line("EC-3", "BIKE", "BELL", 1, serials="2.."), **by)
        store.create_branch("study", **by)
        store.reschedule("EC-2", "2025-02-01", **by)
        store.withdraw("EC-3", **by)
        store.record(line("S-1", "WHEEL", "RIM", 1), branch="study", **by)
        store.update_branch("study", **by)
        store.merge("study", effective="2025-03-01", **by)
        store.close_branch("study", **by)
        store.tag("launch", **by)
        store.set_policy(1, **by)
        store.record(line("P-1", "BIKE", "HORN", 1), propose=True, **by)
        store.reject("P-1", author="quality")
        store.record(line("P-2", "CRATE", "BIKE", 1), propose=True, **by)
        store.approve("P-2", author="quality")
        store.release("P-2", **by)
        store.set_policy(0, **by)
        store.add_user("planning", "viewer", **by)
        store.remove_user("planning", **by)
        store.record(line("EC-4", "WHEEL", "SPOKE", 32), **by)
        store.create_branch("order", key="request-1", **by)
        store.record(Draft(id="EC-5", effective="2025-04-01").replace("RIM", "ALLOY-RIM"), **by)
        store.pick("EC-5", branch="order", effective="2025-04-01", **by)
        store.request("It wobbles", id="R-1", parts=["WHEEL"], **by)
        store.reject("R-1", reason="As designed", **by)
        store.record(line("P-3", "BIKE", "RACK", 1), propose=True, **by)
        store.comment("P-3", "Why?", author="quality")
        store.approve("P-3", author="quality")
        store.unapprove("P-3", author="quality")
        (drawing := path.with_name("rack.pdf")).write_bytes(b"A drawing")
        store.attach("P-3", drawing, **by)
        store.return_for_rework("P-3", reason="Too heavy", author="quality")
        store.propose_again("P-3", **by)
        store.detach("P-3", "rack.pdf", **by)
        store.withdraw("P-3", **by)
        store.save_profile("erp", ["ident"], ["dates=dmy"], **by)
    assert {topic for topic, _ in log_of(path)} == events.FACTS.keys()
    assert len(log_of(path)) == EVENTS
    return path


@pytest.fixture
def path(original, tmp_path):
    return shutil.copy(original, tmp_path / "copy.db")


def sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement, values).fetchall()


def log_of(path):
    return sql(path, "SELECT topic, state FROM stored_events ORDER BY originator_version")


def write_log(path, log):
    """Replace the log. None leaves a gap."""
    [(stream,)] = sql(path, "SELECT DISTINCT originator_id FROM stored_events")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("DELETE FROM stored_events")
        database.executemany(
            "INSERT INTO stored_events (originator_id, originator_version, topic, state) VALUES (?, ?, ?, ?)",
            [(stream, position, *row) for position, row in enumerate(log, 1) if row],
        )


def rehashed(log, start, end=None):
    """The log with the hashes of these positions made right, following docs/format.md."""
    log = list(log)
    for position in range(start, (end or len(log)) + 1):
        previous = unpackb(log[position - 2][1])[1] if position > 1 else bytes(32)
        topic, state = log[position - 1]
        format, _, _, payload = unpackb(state)
        digest = sha256(f"{format} {position} {topic} ".encode() + previous + payload).digest()
        log[position - 1] = topic, packb([format, digest, previous, payload])
    return log


def edited(log, position, edit):
    topic, state = log[position - 1]
    *header, payload = unpackb(state)
    payload = unpackb(payload)
    edit(payload)
    return [*log[: position - 1], (topic, packb([*header, packb(payload)])), *log[position:]]


def new_reason(payload):
    payload[2] = "Rewritten"


def verify(path, head=None):
    with ecstore.open(path) as store:
        return store.verify(head)


def first_bad(path, log):
    write_log(path, log)
    with pytest.raises(DamagedError) as damage:
        verify(path)
    return damage.value.position


def test_a_sound_store_gives_its_head_and_knows_every_earlier_one(cli, path):
    hashes = [unpackb(state)[1].hex() for _, state in log_of(path)]
    assert cli(f"verify --store {path}").stdout.endswith(f"Head: {hashes[-1]}\n")
    assert [verify(path, digest).noted for digest in hashes] == list(POSITIONS)


@pytest.mark.parametrize("position", POSITIONS)
def test_any_event_altered_dropped_moved_or_inserted_is_named(path, position):
    log, at = log_of(path), position - 1
    before, (topic, state), after = log[:at], log[at], log[position:]
    assert first_bad(path, edited(log, position, new_reason)) == position
    assert first_bad(path, [*before, ("tag" if topic == "close" else "close", state), *after]) == position
    for byte in (1, 10, 50, len(state) - 1):
        flipped = state[:byte] + bytes([state[byte] ^ 1]) + state[byte + 1 :]
        assert first_bad(path, [*before, (topic, flipped), *after]) == position
    assert first_bad(path, [*before, log[at], log[at], *after]) == position + 1
    assert first_bad(path, rehashed([*before, log[at], log[at], *after], position, position)) == position + 1
    if after:
        assert first_bad(path, [*before, None, *after]) == position
        assert first_bad(path, [*before, *after]) == position
        assert first_bad(path, [*before, after[0], log[at], *after[1:]]) == position
        assert (
            first_bad(path, rehashed(edited(log, position, new_reason), position, position)) == position + 1
        )


@pytest.mark.parametrize("position", POSITIONS)
def test_a_cut_tail_and_a_rehashed_rewrite_are_caught_by_the_head(path, position):
    log, head = log_of(path), verify(path).head
    for forged in (rehashed(edited(log, position, new_reason), position), log[: position - 1]):
        write_log(path, forged)
        assert verify(path).head != head
        with pytest.raises(StoreError, match="cut short or rewritten"):
            verify(path, head)


def test_the_command_fails_and_names_the_event(cli, path):
    write_log(path, edited(log_of(path), 7, new_reason))
    assert "event 7 does not match its hash" in cli.refused(f"verify --store {path}")


def test_a_cut_tail_that_a_pivot_has_seen_is_not_blamed_on_the_pivot(path):
    with ecstore.open(path) as store:
        store.create_pivot()
    assert first_bad(path, log_of(path)[:19]) == 20


@pytest.mark.parametrize("position", [1, 2, 3, 7, 9, 18, 23])
def test_a_forged_level_delta_is_caught_though_the_chain_holds(path, position):
    def forge(payload):
        lines, parts, levels = unpackb(payload[3][-1])
        payload[3][-1] = packb([lines, parts, levels[1:] if levels else [["SPOKE", 4, 9]]])

    assert first_bad(path, rehashed(edited(log_of(path), position, forge), position)) == position


class Derived:
    """Reads and writes derived rows, with valid checksums."""

    def __init__(self, path):
        self.path = path

    def derived(self, key):
        return sql(self.path, "SELECT data FROM derived WHERE key = ?", key)[0][0]

    def head(self, prefix):
        key = sql(self.path, "SELECT max(key) FROM derived WHERE key LIKE ?", f"{prefix}%")[0][0]
        return key, list(pages.fetch(self, key))

    def put(self, key, value):
        sql(self.path, "INSERT OR REPLACE INTO derived VALUES (?, ?)", key, pages.sealed(key, packb(value)))

    def page(self, like, entries):
        name = like[:-24] + sha256(packb(entries)).hexdigest()[:24]
        self.put(name, entries)
        return min(entries), name

    def edit_pivot(self, table, edit):
        """In the latest pivot, on the highest sheet that has this table, replace its directory."""
        key, head = self.head("pivot/")
        sheets = [pages.fetch(self, name) for name in head[1]]
        at = max(at for at, sheet in enumerate(sheets) if table in sheet)
        sheets[at][table] = packb(edit(unpackb(sheets[at][table])))
        head[1] = [self.page(name, sheet)[1] for name, sheet in zip(head[1], sheets, strict=True)]
        self.put(key, head)


def value_in_place(derived, first, name, entries):
    derived.put(name, entries | {first: entries[max(entries)]})
    return [(first, name)]


def value_in_a_new_page(derived, first, name, entries):
    return [derived.page(name, entries | {first: entries[max(entries)]})]


def key_dropped(derived, first, name, entries):
    return [derived.page(name, {key: entries[key] for key in entries if key != first})]


def keys_hidden_by_the_directory(derived, first, name, entries):
    return [(max(entries), name)]


def pages_out_of_order(derived, first, name, entries):
    items = list(entries.items())
    return [derived.page(name, dict(items[1:])), derived.page(name, dict(items[:1]))]


FORGERIES = [
    value_in_place,
    value_in_a_new_page,
    key_dropped,
    keys_hidden_by_the_directory,
    pages_out_of_order,
]


@pytest.mark.parametrize("forge", FORGERIES)
@pytest.mark.parametrize("kind", [COLUMNS, ROWS, ARRAYS, "index"])
def test_derived_data_forged_with_valid_checksums_is_caught_and_rebuilt(path, kind, forge):
    with ecstore.open(path) as store:
        store.rebuild_pivots()
        store.create_pivot(as_of="2025-06-01")
    sound, derived = verify(path), Derived(path)

    def forged(directory):
        [(first, name)] = directory
        return forge(derived, first, name, pages.fetch(derived, name))

    if kind == "index":
        key, head = derived.head("index/")
        derived.put(key, [*head[:3], forged(head[3]), *head[4:]])
    else:
        derived.edit_pivot(kind, forged)
    with pytest.raises(StoreError, match=f"the {'index' if kind == 'index' else 'pivot'} of .* is damaged"):
        verify(path)
    with ecstore.open(path) as store:
        store.rebuild_pivots()
    assert verify(path, sound.head).noted == EVENTS


def test_a_quantity_forged_in_the_arrays_alone_is_caught(path, sweeping):
    with ecstore.open(path) as store:
        store.rebuild_pivots()
        store.create_pivot(as_of="2025-06-01")
    derived = Derived(path)

    def forged(directory):
        [(_, name)] = directory
        block = pages.fetch(derived, name)
        *lines, (measures, codes), positions = block[COLUMNS]
        assert "1" in measures
        return [
            derived.page(name, block | {COLUMNS: [*lines, (measures.replace("1", "7"), codes), positions]})
        ]

    derived.edit_pivot(ARRAYS, forged)
    with pytest.raises(StoreError, match=r"the pivot of .* is damaged"):
        verify(path)


def test_a_pivot_whose_rows_and_columns_disagree_is_refused(path):
    with ecstore.open(path) as store:
        store.rebuild_pivots()
        store.create_pivot(as_of="2025-06-01")
    Derived(path).edit_pivot(COLUMNS, lambda _: [])
    with ecstore.open(path) as store:
        version = store.version(as_of="2026-06-01")
        assert version.where_used("SPOKE")  # from its history
        version.levels()  # which opens the pivot
        for ask, line in (
            (version.where_used, "WHEEL -> SPOKE"),
            (version.total_where_used, "CRATE -> BIKE"),
        ):
            with pytest.raises(StoreError, match=f"a pivot contradicts itself on {line};"):
                ask("SPOKE")


def test_a_forged_compiled_family_is_caught_and_rebuilt(tmp_path):
    path = tmp_path / "family.db"
    text = "component BOX is end component; body BOX is include LID with quantity(77); end include; end body;"

    def lids():
        with ecstore.open(path) as store:
            return ecstore.generate(store.version(), "BOX", {}).total_bom()["LID"]

    with ecstore.create(path) as store:
        store.record(Draft(effective="2025-01-06").set_part("LID", {}).define("BOX", text), author="design")
    assert lids() == 77
    derived = Derived(path)
    key, (root, texts, items) = derived.head("families/")
    forged = unpackb(packb(items).replace(b"77", b"78"), strict_map_key=False)
    derived.put(key, [root, texts, forged])
    assert lids() == 78
    with pytest.raises(StoreError, match="damaged"):
        verify(path)
    with ecstore.open(path) as store:
        store.rebuild_pivots()
    assert lids() == 77
    verify(path)

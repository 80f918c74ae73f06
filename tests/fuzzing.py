"""Seeded mutation of all that ecstore decodes. Any exception but its own is a fault.

The suite runs a short round of each target, and benchmarks/fuzz.py a long one.
"""

import copy
import random
import re
import sqlite3
from contextlib import closing, suppress
from hashlib import sha256
from pathlib import Path

from frozen_store import FIXTURE
from msgpack import packb, unpackb

import ecstore
from ecstore.events import FACTS
from ecstore.sealing import HASH_BYTES
from ecstore.storage import pages
from ecstore.storage.database import format_needed
from ecstore.storage.sqlite import SQLiteDatabase

ROOT = Path(__file__).parent.parent
VALUES = [
    *(None, True, 0, 1, 2, 9, -1, 739_300, 2**31, 2**64 - 1, 1.5, b"", b"\x90", [], [[]], {}, {"": 1}),
    *("", "0", "AR", "main", "study", "BIKE", "1e999", "-1", "NaN", "5%", "9..1", "\x00", "change"),
]
WORDS = [
    *"()[]{}\"'\\;,.=|&!<>-+*/#\n\t \x00\ufeffé²٣",
    *(
        "..",
        "--",
        "0",
        "-1",
        "1e999",
        "9" * 5000,
        "0.0000001",
        "nan",
        "inf",
        "true",
        "0000-00-00",
        "23:59:59",
    ),
    *("(" * 2000, "!" * 2000, "[" * 2000, "not " * 2000, "-" * 2001, "1 + " * 2000, "1..999999999999"),
]
CHANGE_FILE = """id = "EC-9"\neffective = 2025-03-01\nuntil = "2025-12-31"\nserials = "100..199"\nreason = "Why"
[[set]]\nparent = "BIKE"\npart = "BELL"\nquantity = 2.5\nposition = 10\nscrap = "5%"\nfields.finish = "matt"
[[remove]]\nparent = "BIKE"\npart = "WHEEL"
[[part]]\npart = "BELL"\ncost = 1.20\nphantom = false\nlead_time = 3\nbatch = 2
[[replace]]\nold = "SPOKE"\nnew = "SPOKE-2"
"""
UVL = """namespace Cycle\nfeatures\n\tCycle {abstract}\n\t\tmandatory\n\t\t\tFrame {price 100, mass 2.5}
\t\t\t\talternative\n\t\t\t\t\tSteel {price 5}\n\t\t\t\t\t"Carbon fibre" {price 50}
\t\toptional\n\t\t\tBell\n\t\t\tLights\n\t\t\t\tor\n\t\t\t\t\tFront\n\t\t\t\t\tRear
\t\t[1..2]\n\t\t\tRack\n\t\t\tPump // a remark
constraints\n\tRack => !"Carbon fibre"\n\t(Front & Rear) <=> Bell | Pump\n"""


def mutated_bytes(rng, data):
    start = rng.randrange(len(data) + 1)
    return data[:start] + rng.randbytes(rng.randrange(3)) + data[start + rng.choice([0, 1, 1, 4, 999]) :]


def mutated_value(rng, value):
    """One thing changed somewhere inside, even in packed parts."""
    if isinstance(value, bytes) and rng.random() < 0.9:
        try:
            return packb(mutated_value(rng, unpackb(value)))
        except ValueError:
            return mutated_bytes(rng, value)
    if isinstance(value, list | tuple | dict) and value and rng.random() < 0.95:
        value = dict(value) if isinstance(value, dict) else list(value)
        place = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        if rng.random() < 0.05:
            del value[place]
        else:
            value[place] = mutated_value(rng, value[place])
        return value
    if type(value) is int and rng.random() < 0.5:
        return max(0, min(value + rng.randint(-3, 3), 2**63))
    return rng.choice(VALUES)


def mutated_text(rng, text):
    words = re.findall(r"\w+|\s+|.", text)
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        start = rng.randrange(len(words) + 1)
        other = rng.randrange(len(words) + 1)
        new = rng.choice([[], [rng.choice(WORDS)], words[other : other + 1], words[other : other + 12]])
        words[start : start + rng.choice([0, 1, 1, 1, 5])] = new
    data = "".join(words).encode()
    return mutated_bytes(rng, data) if rng.random() < 0.05 else data


class Memory:
    """A database in a dict, so that each case can have its own."""

    def __init__(self, folder):
        path = Path(folder, "seed.db")
        path.write_bytes(FIXTURE.read_bytes())
        with ecstore.open(path) as store:  # the frozen rows may be in an earlier layout
            store.rebuild_pivots()
            store.create_pivot(as_of="2025-04-01")
        source = SQLiteDatabase.open(path)
        self.log = source.after(0, 1000)
        self.rows = {key: source.derived(key) for key in source.derived_keys("")}
        source.close()
        with closing(sqlite3.connect(path)) as database:
            self.files = {
                (sha256, piece): data for sha256, piece, data in database.execute("SELECT * FROM files")
            }

    def piece(self, sha256, number):
        return self.files.get((sha256, number))

    def after(self, position, limit):
        return self.log[position : position + limit]

    def at(self, positions):
        return [self.log[position - 1] for position in positions if 0 < position <= len(self.log)]

    def format(self):
        return format_needed(self.log)

    def count(self):
        return len(self.log)

    def hash_at(self, position):
        return next((state[HASH_BYTES] for _, _, state in self.at([position])), None)

    def derived(self, key):
        return self.rows.get(key)

    def derived_keys(self, prefix):
        return [key for key in self.rows if key.startswith(prefix)]

    def derived_sizes(self, prefix):
        return {key: len(self.rows[key]) for key in self.derived_keys(prefix)}


def structure(store):
    versions = [store.version(as_of="2025-06-01", branch=name, serial="5") for name in ("main", "study")]
    return [(list(it.lines()), it.parts(), it.levels(), it.total_where_used("SPOKE")) for it in versions]


QUESTIONS = [
    structure,
    *(getattr(ecstore.Store, name) for name in ("log", "events", "branches", "tags", "proposals", "pivots")),
    lambda store: (store.orders(), store.policies(), store.redline("EC-1"), store.impact("SPOKE")),
    lambda store: store.review("P-3"),
    lambda store: store.merge("study", author="fuzz", dry_run=True),
    lambda store: ecstore.costs(store.version(branch="launch")),
    ecstore.Store.verify,
]


def ask(database):
    store = ecstore.Store(database)
    for question in QUESTIONS:
        with suppress(ecstore.EcstoreError):
            question(store)


def events(folder):
    """Mostly with the whole chain hashed again, so that the damage gets past the hash."""
    sound = Memory(folder)

    def case(rng):
        database = copy.copy(sound)
        log = database.log = list(sound.log)
        first, topic, state = rng.choice(log)
        if rng.random() < 0.1:
            log[first - 1] = first, topic, mutated_value(rng, state)
        else:
            *recorded, fact = unpackb(unpackb(state)[3])
            payload = mutated_value(rng, [*recorded, fact]) if rng.random() < 0.2 else None
            payload = payload or [*recorded, mutated_value(rng, fact)]
            topic = rng.choice(list(FACTS)) if rng.random() < 0.05 else topic
            log[first - 1] = first, topic, packb([1, b"", b"", packb(payload)])
            previous = unpackb(state)[2]
            for position, topic, state in log[first - 1 :]:
                payload = unpackb(state)[3]
                digest = sha256(f"1 {position} {topic} ".encode() + previous + payload).digest()
                log[position - 1], previous = (position, topic, packb([1, digest, previous, payload])), digest
        ask(database)

    return case


def derived(folder):
    """Mostly with a valid checksum. A page that is damaged so must not alter an answer either."""
    sound = Memory(folder)
    right = structure(ecstore.Store(sound))
    heads = [key for key in sound.rows if key.startswith(("pivot/", "index/"))]

    def case(rng):
        database = copy.copy(sound)
        rows = database.rows = dict(sound.rows)
        key, chance = rng.choice(rng.choice([heads, list(rows)])), rng.random()
        if chance < 0.1 or "/" not in key:
            rows[key] = mutated_bytes(rng, rows[key])
        elif chance < 0.2:
            rows[mutated_text(rng, key).decode(errors="replace")] = rows[key]
        else:
            rows[key] = pages.sealed(key, packb(mutated_value(rng, pages.fetch(sound, key))))
        if key not in heads or chance < 0.2:
            assert structure(ecstore.Store(database)) == right
        ask(database)

    return case


def _texts(folder, name, seeds, read):
    path = Path(folder, name)
    store = ecstore.Store(Memory(folder))

    def case(rng):
        path.write_bytes(mutated_text(rng, rng.choice(seeds)))
        with suppress(ecstore.EcstoreError):
            read(store, path)

    return case


def _import(store, path):
    ecstore.import_files(store, [path], author="fuzz", dry_run=True)


def change_files(folder):
    def read(store, path):
        store.record(ecstore.read_change(path), author="fuzz", dry_run=True)

    return _texts(folder, "change.toml", [CHANGE_FILE], read)


def gbom(folder):
    seeds = [path.read_text() for path in sorted(ROOT.glob("examples/*.gbom"))]
    return _texts(folder, "model.gbom", seeds, _import)


def uvl(folder):
    return _texts(folder, "model.uvl", [UVL], _import)


TARGETS = {target.__name__: target for target in (events, derived, change_files, gbom, uvl)}


def run(case, seed):
    try:
        case(random.Random(seed))
    except Exception as error:
        error.add_note(f"seed {seed}")
        raise

"""All that ecstore decodes, as targets for fuzzing. Any exception but its own is a fault.

The suite gives each a few seeded mutations, and benchmarks/fuzz.py hands it to a coverage-guided fuzzer.
"""

import copy
import io
import random
import re
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile

from frozen_store import FIXTURE
from msgpack import packb, unpackb

import ecstore
from ecstore.events import FACTS
from ecstore.history.audit.dumps import Dump
from ecstore.history.audit.signed_notes import Signer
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
TABLES = [
    "# Cart\n\n| Part | Name | Qty |\n|---|---|--:|\n| **Frame** | | |\n"
    "| [T-1](t.pdf) | Tube | 2 x 1.5 m |\n| ~~B-1~~ | Bolt | 4 |\n",
    "Ref;Value;Footprint;Qty;MPN;Manufacturer;DNP\nR1-R3;10k;0603;3;RC1;Acme;\n"
    "C1, C2;1uF;0805;2,0;GR2;Acme;x\nTotal;;;5\n",
    "Item   Part number   Description   Quantity\n1      A-1           Plate         2\n"
    "2      A-2           Pin           A/R\n",
    "- 2 x Hinge\n  - 4 x Screw\n- 1 x Door\n",
]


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

    def revision(self):
        return None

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


class Target(NamedTuple):
    seeds: list[bytes]
    decode: Callable[[bytes], None]
    mutated: Callable[[random.Random, bytes], bytes]  # knowing their syntax


def _in_text(rng, data):
    return mutated_text(rng, data.decode(errors="replace"))


def _after_a_byte(rng, data):
    return data[:1] + _in_packed(rng, data[1:])


def _in_packed(rng, packed):
    with suppress(ValueError, TypeError, OverflowError):
        return packb(mutated_value(rng, unpackb(packed)))
    return mutated_bytes(rng, packed)


def _chained(log, first, topic, payload):
    """With the whole chain hashed again, so that the damage gets past the hashes."""
    log, previous = list(log), unpackb(log[first - 1][2])[2]
    for position, own_topic, state in log[first - 1 :]:
        version, _, _, own = unpackb(state)
        topic, payload = (topic, payload) if position == first else (own_topic, own)
        digest = sha256(f"{version} {position} {topic} ".encode() + previous + payload).digest()
        log[position - 1], previous = (position, topic, packb([version, digest, previous, payload])), digest
    return log


def events(folder):
    """The first byte chooses an event, and past 200 takes the rest for its whole row, or else for its payload."""
    sound = Memory(folder)

    def decode(data):
        database, choice = copy.copy(sound), sum(data[:1])
        position, topic, _ = sound.log[choice % len(sound.log)]
        if choice < 200:
            topic = topic if choice < 160 else list(FACTS)[choice % len(FACTS)]
            database.log = _chained(sound.log, position, topic, data[1:])
        else:
            database.log = [(position, topic, data[1:]) if it[0] == position else it for it in sound.log]
        ask(database)

    return Target([bytes([at - 1]) + unpackb(state)[3] for at, _, state in sound.log], decode, _after_a_byte)


def derived(folder):
    """The first byte chooses a row, which gets a valid checksum. A page that is damaged so must not alter an answer."""
    sound = Memory(folder)
    right, keys = structure(ecstore.Store(sound)), sorted(key for key in sound.rows if "/" in key)[:128]

    def decode(data):
        database, key = copy.copy(sound), keys[sum(data[:1]) % 128 % len(keys)]
        database.rows = sound.rows | {key: data[1:] if data[:1] >= b"\x80" else pages.sealed(key, data[1:])}
        if not key.startswith(("pivot/", "index/")):
            assert structure(ecstore.Store(database)) == right
        ask(database)

    return Target(
        [bytes([n]) + packb(pages.fetch(sound, key)) for n, key in enumerate(keys)], decode, _after_a_byte
    )


def dumps(folder):
    """A first line of one number puts the next in that line's place. Otherwise it is a whole dump."""
    ecstore.Store(Memory(folder)).dump(whole := io.StringIO())
    lines, source, restored = (
        whole.getvalue().encode().split(b"\n"),
        Path(folder, "dump"),
        Path(folder, "restored"),
    )

    def decode(data):
        number, _, rest = data.partition(b"\n")
        if number.isdigit() and len(number) < 4:
            at = int(number) % len(lines)
            data = b"\n".join([*lines[:at], rest, *lines[at + 1 :]])
        source.write_bytes(data)
        with suppress(ecstore.EcstoreError):
            if number.isdigit():  # building a store takes long, so its events must first read well
                list(Dump(data.decode(errors="replace").split("\n"), "dump").events())
            ecstore.restore(source, restored)
            restored.unlink()

    return Target([b"%d\n%b" % it for it in enumerate(lines)] + [b"\n".join(lines[:2])], decode, _in_text)


def proofs(folder):
    """A proof or a checkpoint. One that starts with `!` is first signed again, to get past the signature."""
    store, key = ecstore.Store(Memory(folder)), Path(folder, "key")
    public = ecstore.create_key(key)
    signed = [store.checkpoint(key), *(store.prove(it.id, key) for it in store.log()[::3])]
    hashes = {it.hash for it in store.events()}
    note = re.compile(r"^(ecstore/.*\n(?:.+\n)*)\n— .*\n", re.MULTILINE)

    def decode(data):
        if data.startswith(b"!"):
            data = note.sub(lambda it: Signer(key).signed(it[1]), data[1:].decode(errors="replace"))
        with suppress(ecstore.EcstoreError):
            assert {it.hash for it in ecstore.check_proof(data, public).changes} <= hashes
        with suppress(ecstore.EcstoreError):
            store.grown_from(data, public)

    return Target([mark + it.encode() for it in signed for mark in (b"", b"!")], decode, _in_text)


def _files(folder, name, seeds, read, packed=bytes):
    path, store = Path(folder, name), ecstore.Store(Memory(folder))

    def decode(data):
        path.write_bytes(packed(data))
        with suppress(ecstore.EcstoreError):
            read(store, path)

    return Target(seeds, decode, _in_text)


def _import(store, path):
    ecstore.import_files(store, [path], author="fuzz", dry_run=True)


def change_files(folder):
    def read(store, path):
        store.record(ecstore.read_change(path), author="fuzz", dry_run=True)

    return _files(folder, "change.toml", [CHANGE_FILE.encode()], read)


def tables(folder):
    """Text, or the XML of a workbook's sheet, which is put back into its archive."""
    ecstore.export(ecstore.Store(Memory(folder)).version(), book := Path(folder, "seed.xlsx"))
    with ZipFile(book) as archive:
        members, sheet = {it: archive.read(it) for it in archive.namelist()}, "xl/worksheets/sheet1.xml"

    def packed(data):
        if not data.startswith(b"<?xml"):
            return data
        with ZipFile(file := io.BytesIO(), "w") as archive:
            for name, content in (members | {sheet: data}).items():
                archive.writestr(name, content)
        return file.getvalue()

    samples = [
        *sorted(ROOT.glob("tests/exchange/boms/samples/*.csv")),
        *sorted(ROOT.glob("ecstore/examples/*.csv")),
    ]
    seeds = [*(it.read_bytes() for it in samples), *map(str.encode, TABLES), members[sheet]]
    return _files(folder, "CART.csv", seeds, _import, packed)


def gbom(folder):
    return _files(
        folder, "model.gbom", [it.read_bytes() for it in sorted(ROOT.glob("examples/*.gbom"))], _import
    )


def uvl(folder):
    return _files(folder, "model.uvl", [UVL.encode()], _import)


TARGETS = {it.__name__: it for it in (events, derived, dumps, proofs, change_files, tables, gbom, uvl)}

"""Racing and killed writers, at any size. The suite runs short rounds, and benchmarks/trials.py full ones."""

import multiprocessing
import random
import time
from collections import Counter
from itertools import count
from pathlib import Path

import ecstore
from ecstore import Draft, pivots
from ecstore.history.log import index
from ecstore.storage import postgres

BY = {"author": "engineering"}
DAY = "2025-01-06"
KINDS = ("record", "import", "merge", "pivot")
STEPS = ("record", "import", "branch", "draft", "merge", "pivot")

PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(
    [
        "ecstore.history.branching.merging",
        "ecstore.exchange.importing",
        "ecstore.history.writer",
        "ecstore.storage.postgres",
        "psycopg",
    ]
)


def line(parent, part, quantity=1, id=None):
    return Draft(id=id, effective=DAY).set_line(parent, part, quantity)


def race(location, writers, changes):
    """Each process records its own changes to one assembly, while this one reads. Returns the seconds."""
    with ecstore.create(location) as store:
        store.record(line("TOP", "FIRST", id="FIRST"), **BY)
        start = PROCESSES.Barrier(writers + 1)
        children = [
            PROCESSES.Process(target=_racer, args=(location, number, changes, start), daemon=True)
            for number in range(writers)
        ]
        for child in children:
            child.start()
        start.wait(60)
        began = time.monotonic()
        while any(child.is_alive() for child in children):
            version = store.version()
            time.sleep(0.05)
            assert len(version.bom("TOP")) == version.position
        seconds = time.monotonic() - began
        assert [child.exitcode for child in children] == [0] * writers
        wanted = {f"W{number}-{n}": n + 1 for number in range(writers) for n in range(changes)} | {"FIRST": 1}
        assert sorted(change.id for change in store.log()) == sorted(wanted)
        assert {it.component: it.quantity for it in store.version().bom("TOP")} == wanted
        assert store.verify().events == len(wanted)
    return seconds


def _racer(location, number, changes, start):
    with ecstore.open(location) as store:
        start.wait(60)
        for n in range(changes):
            assert store.record(line("TOP", f"W{number}-{n}", n + 1, id=f"W{number}-{n}"), **BY).recorded


def kills(location, folder, rounds, seed, server=None):
    """Kill a writer, or crash its server, at a random moment of each kind of write in turn.

    After each, the store must hold every acknowledged write, and all or none of the one under way, which is
    then repeated with its key. Returns how often each kind was cut off, and whether it had landed.
    """
    rng, outcomes, done = random.Random(seed), Counter(), 0
    seconds = dict.fromkeys(STEPS, 0.02)  # how long each last took
    ecstore.create(location).close()
    for number in range(rounds):
        kind = KINDS[number % len(KINDS)]
        ours, theirs = PROCESSES.Pipe(duplex=False)
        child = PROCESSES.Process(target=_victim, args=(location, folder, done, theirs), daemon=True)
        child.start()
        theirs.close()
        try:
            while True:
                step, took = ours.recv()
                if step > done:
                    done, seconds[_kind(done)] = step, took
                if _kind(step) == kind and rng.random() < 0.7:
                    break
            time.sleep(rng.random() * seconds[kind])
            if server:
                server.crash()
                child.join(60)
                assert child.exitcode == 0, "the writer hung, or did not raise StoreError"
                server.start()
        finally:
            child.kill()
            child.join()
        done = max([done, *(step for step, _ in _rest(ours))])
        with ecstore.open(location) as store:
            store.verify()
            found = _lines(store)
            assert found in (_expected(done), _expected(done + 1)), f"step {done} of seed {seed}"
            receipt = _step(store, folder, done)
            landed = receipt is not None and receipt.repeated
            if _expected(done) != _expected(done + 1):
                assert landed == (found == _expected(done + 1))
            outcomes[_kind(done), landed] += 1
            done += 1
            assert _lines(store) == _expected(done)
            assert len(store.log()) == sum(_CHANGES.get(_kind(step), 0) for step in range(done))
    return outcomes


_CHANGES = {"record": 1, "import": 4, "merge": 3}


def _kind(step):
    return STEPS[step % len(STEPS)]


def _made_by(step):
    """(parent, part, quantity) of the lines that a step adds to main: ten for each change."""
    changes = range(_CHANGES.get(_kind(step), 0))
    return [[(f"A{step}-{change}", f"P{n}", step + 1) for n in range(10)] for change in changes]


def _expected(steps):
    return {row for step in range(steps) for change in _made_by(step) for row in change}


def _lines(store):
    version = store.version()
    return {(it.parent, it.component, it.quantity) for part in version.parts() for it in version.bom(part)}


def _drafts(step):
    drafts = []
    for rows in _made_by(step):
        drafts.append(Draft(effective=DAY))
        for row in rows:
            drafts[-1].set_line(*row)
    return drafts


def _step(store, folder, step):
    how, branch = BY | {"key": f"step-{step}"}, f"study-{step // len(STEPS)}"
    match _kind(step):
        case "record":
            return store.record_all(_drafts(step), **how)
        case "import":
            rows = [
                f"{parent},{part},{quantity},2025-01-0{day}"
                for day, change in enumerate(_made_by(step), 1)
                for parent, part, quantity in change
            ]
            file = Path(folder, "history.csv")
            file.write_text("\n".join(["parent,part,quantity,effective", *rows]))
            return ecstore.import_files(store, [file], **how).receipt
        case "branch":
            return store.create_branch(branch, **how)
        case "draft":
            return store.record_all(_drafts(step + 1), branch=branch, **how)
        case "merge":
            return store.merge(branch, effective=DAY, **how)
    (store.create_pivot if step // len(STEPS) % 2 else store.rebuild_pivots)()
    return None


def _victim(location, folder, first, pipe):
    """Announces each step as it starts, which acknowledges the one before."""
    index.TAIL_EVENTS, pivots.SPACING, postgres.RECONNECT_SECONDS = 5, 30, 0.1
    took = 0
    try:
        with ecstore.open(location) as store:
            for step in count(first):
                pipe.send((step, took))
                began = time.monotonic()
                _step(store, folder, step)
                took = time.monotonic() - began
    except ecstore.StoreError:
        if "://" not in location:
            raise


def _rest(pipe):
    with pipe:
        try:
            while True:
                yield pipe.recv()
        except EOFError:
            return

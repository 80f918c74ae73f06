"""Racing and killed writers, at any size. The suite runs short rounds, and benchmarks/trials.py full ones."""

import multiprocessing
import random
import time
from collections import Counter
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import ecstore
from ecstore import Draft, pivots
from ecstore.history.log import index
from ecstore.storage import postgres, sqlite

BY = {"author": "engineering"}
DAY = "2025-01-06"
KINDS = ("record", "import", "merge", "rename", "attach", "propose", "approve", "release", "pivot")
STEPS = ("record", "import", "branch", "draft", *KINDS[2:])

PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(
    [
        "ecstore.history.branching.merging",
        "ecstore.exchange.importing",
        "ecstore.history.writer",
        "ecstore.storage.postgres",
        "ecstore.storage.sqlite_writer",
        "ecstore.history.review.verdicts",
        "psycopg",
    ]
)


def line(parent, part, quantity=1, id=None):
    return Draft(id=id, effective=DAY).set_line(parent, part, quantity)


def race(location, writers, changes):
    """Each process records its own changes to one assembly, while this one reads. Returns the seconds.

    Of each ten, one renames the part before it too, one attaches a file, and one goes through review.
    """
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
            assert len(version.bom("TOP")) == len(store.log(known_at=version.position))
        seconds = time.monotonic() - began
        assert [child.exitcode for child in children] == [0] * writers
        wanted = {f"W{number}-{n}": n + 1 for number in range(writers) for n in range(changes)} | {"FIRST": 1}
        assert sorted(change.id for change in store.log()) == sorted(wanted)
        version = store.version()
        renamed = {f"W{number}-{n - 1}" for number in range(writers) for n in range(changes) if n % 10 == 3}
        lines = {it.component: it.quantity for it in version.bom("TOP")}
        assert lines == {part + "-NEW" * (part in renamed): it for part, it in wanted.items()}
        for part in (f"W{number}-{n}" for number in range(writers) for n in range(changes) if n % 10 == 5):
            assert [b"".join(store.attached(it.sha256)) for it in store.attachments(part)] == [_drawing(part)]
        reviewed = writers * len(range(7, changes, 10))
        assert [it.status for it in store.proposals()] == ["released"] * reviewed
        assert store.verify().events == len(wanted) + 3 * reviewed
    return seconds


def _racer(location, number, changes, start):
    sqlite.LOG_BYTES = 50_000  # so that checkpoints race with commits too
    with ecstore.open(location) as store, TemporaryDirectory() as folder:
        start.wait(60)
        for n in range(changes):
            draft = line("TOP", part := f"W{number}-{n}", n + 1, id=part)
            if n % 10 == 3:
                draft.rename(f"W{number}-{n - 1}", f"W{number}-{n - 1}-NEW")
            elif n % 10 == 5:
                draft.attach(part, _file(folder, part))
            receipt = store.record(draft, propose=n % 10 == 7, **BY)
            if receipt.proposal:
                store.approve(receipt.proposal, author="quality")
                receipt = store.release(receipt.proposal, **BY)
            assert receipt.recorded


def _drawing(name):
    return random.Random(name).randbytes(50_000)


def _file(folder, name):
    (path := Path(folder, "drawing.pdf")).write_bytes(_drawing(name))
    return path


def kills(location, folder, rounds, seed, server=None):
    """Kill a writer, or crash its server, at a random moment of each kind of write in turn.

    After each, the store must hold every acknowledged write, and all or none of the one under way, which is
    then repeated with its key. Returns how often each kind was cut off, and whether it had landed.
    """
    rng, outcomes, done = random.Random(seed), Counter(), 0
    seconds = dict.fromkeys(STEPS, 0.02)  # how long each last took
    ecstore.create(location).close()
    for number in range(rounds):
        kind = KINDS[(seed * rounds + number) % len(KINDS)]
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
            found = _held(store)
            assert found in (_expected(done), _expected(done + 1)), f"step {done} of seed {seed}"
            receipt = _step(store, folder, done)
            landed = receipt is not None and receipt.repeated
            if _expected(done) != _expected(done + 1):
                assert landed == (found == _expected(done + 1))
            outcomes[_kind(done), landed] += 1
            done += 1
            assert _held(store) == _expected(done)
            assert len(store.log()) == sum(_CHANGES.get(_kind(step), 0) for step in range(done))
    return outcomes


_CHANGES = {"record": 1, "import": 4, "merge": 3, "rename": 1, "attach": 1, "release": 1}


def _kind(step):
    return STEPS[step % len(STEPS)]


def _made_by(step):
    """(parent, part, quantity) of the lines that a step adds to main: ten for each change."""
    changes = range(0 if _kind(step) in ("rename", "attach") else _CHANGES.get(_kind(step), 0))
    return [[(f"A{step}-{change}", f"P{n}", step + 1) for n in range(10)] for change in changes]


def _first(step):
    """The assembly that this round of steps began with."""
    return f"A{step - step % len(STEPS)}-0"


def _expected(steps):
    """The lines, the files and the proposals after so many."""
    lines = {row for step in range(steps) for change in _made_by(step) for row in change}
    numbers = {_first(step): f"N{step}" for step in range(steps) if _kind(step) == "rename"}
    files = {numbers[_first(step)]: _drawing(step) for step in range(steps) if _kind(step) == "attach"}
    states = {
        "propose": ("open", ()),
        "approve": ("open", ("quality",)),
        "release": ("released", ("quality",)),
    }
    proposals = {
        f"R{step // len(STEPS)}": states[_kind(step)] for step in range(steps) if _kind(step) in states
    }
    return {(numbers.get(parent, parent), *rest) for parent, *rest in lines}, files, proposals


def _held(store):
    version = store.version()
    files = (
        (part, it) for part in version.parts() if part[0] != "P" for it in store.attachments(part, version)
    )
    return (
        {(it.parent, it.component, it.quantity) for it in version.lines()},
        {part: b"".join(store.attached(it.sha256)) for part, it in files},
        {it.id: (it.status, it.approved_by) for it in store.proposals()},
    )


def _drafts(step):
    drafts = []
    for rows in _made_by(step):
        drafts.append(Draft(effective=DAY))
        for row in rows:
            drafts[-1].set_line(*row)
    return drafts


def _step(store, folder, step):
    how, branch = BY | {"key": f"step-{step}"}, f"study-{step // len(STEPS)}"
    proposal = f"R{step // len(STEPS)}"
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
        case "rename":
            return store.record(Draft(effective=DAY).rename(_first(step), f"N{step}"), **how)
        case "attach":
            return store.record(Draft(effective=DAY).attach(_first(step), _file(folder, step)), **how)
        case "propose":
            (draft,) = _drafts(step + 2)
            draft.id = proposal
            return store.record(draft, propose=True, **how)
        case "approve":
            return store.approve(proposal, **how | {"author": "quality"})
        case "release":
            return store.release(proposal, **how)
    (store.create_pivot if step // len(STEPS) % 2 else store.rebuild_pivots)()
    return None


def _victim(location, folder, first, pipe):
    """Announces each step as it starts, which acknowledges the one before."""
    index.TAIL_EVENTS, pivots.SPACING, postgres.RECONNECT_SECONDS, sqlite.LOG_BYTES = 5, 30, 0.1, 50_000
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

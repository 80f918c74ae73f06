"""What must hold of any history, whatever overlaps in it."""

import random
from contextlib import suppress
from datetime import date

import pytest

import ecstore
from ecstore import ConflictError, Draft, InputError, NotFoundError

DAYS = [date(2031, month, 1) for month in range(1, 7)]
UNITS = [None, "3", "8"]
PARTS = ["A", "B", "C", "D", "E"]
BY = {"author": "design"}
SEEDS = range(25)


def heading(draw):
    first, last = sorted(draw.choices(DAYS, k=2))
    limit = draw.choice([{}, {}, {}, {"until": last}, {"serials": "1..5"}, {"serials": "3..9"}])
    return {"effective": first, **limit}


def write(store, draw, folder, branch="main"):
    """One random write, which may be refused."""
    roll, part, draft = draw.random(), draw.choice(PARTS), Draft(**heading(draw))
    own = [it.id for it in store.log(branch=branch) if it.branch == branch and not it.follow_up] or ["none"]
    with suppress(InputError, NotFoundError):
        if roll < 0.4:
            fields = draw.choice([None, {"note": draw.choice("xyz")}])
            store.record(draft.set_line("TOP", part, draw.randint(1, 4), fields), branch=branch, **BY)
        elif roll < 0.5:
            store.record(draft.remove_line("TOP", part), branch=branch, **BY)
        elif roll < 0.7:
            store.record(draft.replace(*draw.sample(PARTS, 2)), branch=branch, **BY)
        elif roll < 0.85:
            rows = (
                f"{number},{it},{draw.randint(1, 4)}\n" for number, it in enumerate(draw.sample(PARTS, 3), 1)
            )
            (folder / "TOP.csv").write_text("Pos,Part number,Qty\n" + "".join(rows))
            ecstore.import_files(store, [folder / "TOP.csv"], effective=draft.effective, branch=branch, **BY)
        elif roll < 0.92:
            store.reschedule(draw.choice(own), draft.effective, **BY)
        else:
            store.withdraw(draw.choice(own), **BY)


def history(path, draw, writes=8):
    store = ecstore.create(path)
    store.record(Draft(effective=DAYS[0]).set_line("TOP", "A", 1).set_line("TOP", "B", 2), **BY)
    for _ in range(writes):
        write(store, draw, path.parent)
    return store


def everything(store, **where):
    return [store.version(as_of=day, serial=unit, **where).bom("TOP") for day in DAYS for unit in UNITS]


def test_a_replacement_changes_neither_the_number_of_places_nor_their_data_and_leaves_no_old_part(tmp_path):
    made = 0
    for seed in SEEDS:
        with history(tmp_path / f"{seed}.db", draw := random.Random(seed)) as store, suppress(NotFoundError):
            before, old, day = everything(store), draw.choice(PARTS), draw.choice(DAYS)
            store.record(Draft(effective=day).replace(old, "NEW"), **BY)
            after, made = everything(store), made + 1
            data = [
                [sorted((it.quantity, str(it.fields)) for it in bom) for bom in boms]
                for boms in (before, after)
            ]
            assert data[0] == data[1], seed
            start = DAYS.index(day) * len(UNITS)
            assert after[:start] == before[:start], seed
            assert old not in {it.component for bom in after[start:] for it in bom}, seed
    assert made > len(SEEDS) / 2


def test_edits_of_different_cells_give_one_result_in_either_order(tmp_path):
    """Each names the line on a day before the replacement, so that it is the same line in both orders."""
    for seed in SEEDS:
        draw = random.Random(seed)
        swap_day = draw.choice(DAYS[1:])
        early = [it for it in (heading(draw) for _ in range(99)) if it["effective"] < swap_day]
        edits = [
            Draft(**early[0]).set_line("TOP", "X", 7),
            Draft(**early[1]).set_line("TOP", "X", fields={"note": "x"}),
            Draft(**heading(draw) | {"effective": swap_day, "until": None}).replace("X", "Y"),
            Draft(**heading(draw)).set_part("A", {"cost": 2}),
        ]
        results = []
        for number, order in enumerate((edits, edits[::-1], draw.sample(edits, 4))):
            with history(tmp_path / f"{seed}-{number}.db", random.Random(seed), 4) as store:
                store.record(Draft(effective=DAYS[0]).set_line("TOP", "X", 1), **BY)
                for draft in order:
                    store.record(draft, **BY)
                results.append(everything(store))
        assert results[0] == results[1] == results[2], seed


@pytest.mark.parametrize("way", ["merge", "sibling", "update"])
def test_merging_or_updating_twice_changes_nothing(tmp_path, way):
    conflicts = 0
    for seed in SEEDS:
        with history(tmp_path / f"{seed}.db", draw := random.Random(seed), 3) as store:
            for name in ("study", "other"):
                store.create_branch(name, **BY)
            for _ in range(9):
                write(store, draw, tmp_path, draw.choice(["main", "study", "other"]))
            how = {"effective": draw.choice(DAYS), "into": "other" if way == "sibling" else None}
            call, how = (store.update_branch, BY) if way == "update" else (store.merge, how | BY)
            try:
                call("study", **how)
            except ConflictError:
                conflicts += 1
                call("study", resolve=draw.choice(["ours", "theirs"]), **how)
            position = store.position()
            assert call("study", **how).empty, seed
            assert store.verify().events == position
    assert 0 < conflicts < len(SEEDS)


def test_an_earlier_known_at_never_changes_its_answer(tmp_path, sweeping):
    for seed in SEEDS[:8]:
        with history(tmp_path / f"{seed}.db", draw := random.Random(seed), 0) as store:
            answers = {}
            for _ in range(10):
                write(store, draw, tmp_path)
                answers[store.position()] = everything(store)
            assert {known: everything(store, known_at=known) for known in answers} == answers, seed
            assert len({str(it) for it in answers.values()}) > 2

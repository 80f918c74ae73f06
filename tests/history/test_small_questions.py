"""A few parts are read from their own histories, and many from a pivot. Both must give the same."""

import random
from datetime import date

import pytest
from test_renames_change_no_figure import BY, DAYS, PARTS, PLAIN, Twins

import ecstore
from ecstore import Draft, EcstoreError, Version
from ecstore.projections.version import contents

QUESTIONS = (
    *(Version.bom, Version.where_used, Version.part, Version.blame, Version.__contains__),
    *(Version.total_bom, Version.total_where_used, ecstore.cost_breakdown),
    lambda version, part: list(version.bom_tree(part)),
    lambda version, part: list(version.where_used_tree(part)),
)


def history(folder, seed):
    twins = Twins(folder, draw := random.Random(seed))
    twins.start()
    for step in range(16):
        if seed % 2 and draw.random() < 0.3:
            twins.rename()
        twins.step(f"EC-{step}")
    twins.plain.close()
    return twins


def answer(question, version, part):
    try:
        return question(version, part)
    except EcstoreError as error:
        return type(error)


@pytest.mark.parametrize("seed", range(200, 208))
def test_histories_and_pivots_agree_on_any_date_serial_branch_and_known_at(tmp_path, seed, request):
    request.getfixturevalue("from_histories" if seed % 4 < 2 else "sweeping")
    twins, unopened = history(tmp_path, seed), 0
    with twins.renamed as store:
        for _ in range(12):
            branch, known = twins.draw.choice(twins.branches), twins.draw.randint(2, store.position())
            where = {"as_of": twins.draw.choice(DAYS), "serial": twins.draw.choice((None, "15", "20"))}
            where |= {"known_at": known} if branch == "main" else {"branch": branch}
            (whole := store.version(**where)).levels()
            for part in map(twins.any_number, PARTS):
                for question in QUESTIONS:
                    near = store.version(**where)
                    assert answer(question, near, part) == answer(question, whole, part), (where, part)
                    unopened += contents(near)._whole is not None
        store.verify()
    assert unopened > 400


@pytest.mark.parametrize("seed", range(6))
def test_each_preview_gives_the_costs_that_recording_it_does(store, seed, monkeypatch):
    monkeypatch.setattr("ecstore.planning.cost_effects.MOST_PARTS", (0, 2, 300)[seed % 3])
    draw, first, shown = random.Random(seed), Draft(effective=DAYS[0]), 0
    for at, part in enumerate(PLAIN[1:]):
        first.set_line(draw.choice(PLAIN[: at + 1]), part, 2).set_part(part, {"cost": at + 1})
    store.record(first, **BY)

    def figures():
        version = store.version(as_of=DAYS[3])
        products = {it for it in PLAIN if version.bom(it) and not version.where_used(it)}
        return products, {part: (it.cost, it.complete) for part, it in ecstore.costs(version).items()}

    for step in range(40):
        parent, part = (PLAIN[it] for it in sorted(draw.sample(range(len(PLAIN)), 2)))
        draft = draw.choice(
            (
                Draft(effective=DAYS[3]).set_line(parent, part, draw.choice((0, 0, 1, "2.5", "AR"))),
                Draft(effective=DAYS[3]).set_part(part, {"cost": draw.choice((None, 3, "0.07"))}),
                Draft(effective=DAYS[3]).set_part(parent, {"batch": draw.choice((1, 3))}),
            )
        )
        if step % 10 == 9:
            moved = draw.choice([it for it in store.log()[1:] if not (it.withdrawn or it.follow_up)])
            store.reschedule(moved.id, date(2031, 3, 1 + step // 2), **BY)
        try:
            preview = store.record(draft, dry_run=True, **BY)
        except ecstore.NotFoundError:
            continue
        was_products, was = figures()
        recorded = store.record(draft, **BY).changes[0]
        products, now = figures()
        differing = {it for it in was_products | products if was.get(it) != now.get(it)}
        rows = {it.part: it for it in preview.redline() if it.kind == "cost"}
        assert differing & was_products & products <= rows.keys() <= differing
        for name, row in rows.items():
            for text, side in ((row.before, was), (row.after, now)):
                assert float(text or -1) == pytest.approx(float(side.get(name, [-1])[0]), rel=1e-5)
        shown += len(rows)
        if step % 7 == 6:
            store.withdraw(recorded.id, **BY)
    assert shown > 10


def test_a_dry_run_leaves_the_index_as_it_was(store):
    store.record(Draft().set_line("LAMP", "ARM", 1), **BY)
    before = store._journal.index._tail.entries()
    store.record(Draft().set_line("LAMP", "ARM", 2).set_line("ARM", "SPRING", 2), dry_run=True, **BY)
    assert store._journal.index._tail.entries() == before
    with pytest.raises(ecstore.NotFoundError):
        store.version().where_used("SPRING")


def test_a_previews_cost_is_that_of_its_own_date_though_a_later_unifying_follows(cli):
    cli(
        "record --effective 2031-01-01 --set TOP A 1 --set X B 1 --part A cost=10 --part B cost=7 --part C cost=100"
    )
    cli("record --effective 2031-03-01 --unify B C")
    rows = cli.rows(
        "record --effective 2031-02-01 --replace A B --dry-run", "kind", "part", "before", "after"
    )
    assert [it for it in rows if it[0] == "cost"] == [("cost", "TOP", "10", "7")]

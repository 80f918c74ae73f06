"""Changes that come in date order take short cuts, which must not let a cycle or a wrong ΔLF through."""

import random
from datetime import date, timedelta

import pytest
from history.versions.test_histories import History, shrink

from ecstore import CycleError, Draft


class MostlyInOrder(History):
    def day(self, margin=0):
        latest = max((change.effective for change in self.model.changes), default=self.today)
        back_dated = margin or self.chance.random() < 0.2
        return latest + timedelta(self.chance.randint(-8, 0) if back_dated else self.chance.randint(0, 2))

    def invent(self, model):
        recorded, self.model = self.model, model  # later changes of one write follow the earlier ones
        try:
            return super().invent(model)
        finally:
            self.model = recorded


@pytest.mark.parametrize("seed", range(3))
def test_a_history_mostly_in_date_order_equals_the_naive_model(tmp_path, monkeypatch, seed):
    chance = random.Random(seed)
    shrink(monkeypatch, chance)
    history = MostlyInOrder(tmp_path / "store.db", chance)
    try:
        history.run()
    finally:
        history.close()
    assert history.met["back-dated"]
    assert history.met["cycle on its date"]


@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize(
    ("away", "first_day"),
    [
        ([Draft(effective="2024-06-01").set_line("A", "B", 1)], "2024-06-01"),
        ([Draft(effective="2024-02-01", serials="5..9").set_line("A", "B", 1)], "2024-03-01"),
        (
            [
                Draft(effective="2024-01-15").set_line("A", "B", 1),
                Draft(effective="2024-02-01", until="2024-04-30").remove_line("A", "B"),
            ],
            "2024-05-01",
        ),
    ],
    ids=["later", "for some serials", "lapsing"],
)
def test_a_loop_is_refused_whose_other_line_is_not_there_on_the_day(store, away, first_day, together):
    drafts = [Draft(effective="2024-01-01").set_line("B", "C", 1), *away]
    closing = Draft(effective="2024-03-01").set_line("C", "A", 1)
    for draft in () if together else drafts:
        store.record(draft, author="engineering")
    with pytest.raises(CycleError) as raised:
        store.record_all([*drafts, closing] if together else [closing], author="engineering")
    assert raised.value.on == date.fromisoformat(first_day)

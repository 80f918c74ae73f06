"""The configurator on the papers' examples, on what it cannot decide, and on families with faults."""

import math
from decimal import Decimal
from itertools import count, product
from types import SimpleNamespace

import pytest
from models import EXAMPLES, define

import ecstore
from ecstore import Configurator, InputError, SpecificationError, UndecidedError
from ecstore.generation.solving import counting, search, symbols


@pytest.fixture
def example(store):
    def load(name, item):
        ecstore.import_files(store, [EXAMPLES / f"{name}.gbom"], author="designer")
        return Configurator(store.version(), item)

    return load


@pytest.fixture
def model(cli, store):
    def load(text, **how):
        define(cli, text)
        return Configurator(store.version(), "X", **how)

    return load


def statuses(configurator, choices, parameter):
    return {value: status for name, value, status in configurator.options(choices) if name == parameter}


@pytest.mark.parametrize(
    ("name", "item", "variants"),
    [("olsen", "100", 63), ("olsen", "200", 18), ("van-veen", "ABC", 3), ("office", "OFFICE", 3 * 1_881_792)],
)
def test_the_examples_have_their_stated_number_of_variants(example, name, item, variants):
    configurator = example(name, item)
    assert configurator.count({}) == variants
    assert configurator.check().bad_conversions == []


def test_a_late_choice_narrows_earlier_ones_on_olsens_chair(example):
    chair, choices = example("olsen", "100"), {"armRest": "low", "baseType": "wheels"}
    assert statuses(chair, choices, "type") == {"swivel": "excluded", "fixed": "implied"}
    why = chair.explain(choices | {"texture": "wool"}, "type", "swivel")
    assert (why.choices, why.give_up) == (choices, ["baseType"])
    assert [it.display for it in why.rules] == ["High arm rests required"]
    with pytest.raises(SpecificationError, match="High arm rests required"):
        chair.complete(choices | {"type": "swivel"})
    with pytest.raises(InputError, match="type=fixed is not excluded"):
        chair.explain(choices, "type", "fixed")


def test_olsens_stool_never_has_wheels(example):
    found = example("olsen", "200").check()
    assert found == (True, [("baseType", "wheels")], [("baseType", "feet")], ["621"], [], [])


def test_a_default_gives_way_only_where_it_must(example):
    found = example("office", "DESK").complete({"frame": "crank", "finish": "oak"})
    assert int(found.pop("width")) <= 1500
    assert found == {"depth": "800", "frame": "crank", "finish": "oak", "screen": "no"}


def test_a_family_without_a_product_names_the_rules(model):
    family = model("component X is a(1..4);\nrequire a > 2;\nrequire a != 1;\nforbid a >= 3;\nend component;")
    assert (family.check().satisfiable, family.count({}), family.judge({})) == (False, 0, "invalid")
    assert [it.line for it in family.explain({}).rules] == [2, 4]
    with pytest.raises(SpecificationError, match="X has no valid product"):
        family.options({})


LEG = "component LEG is h(1|2|3); foot(a|b); forbid h = 3 and foot = b; end component;"


@pytest.mark.parametrize(
    ("rules", "clauses", "failing"),
    [
        ("", "h(n);", "4"),
        ("forbid n = 4;", "h(n);", None),  # with h = 3 there is still a foot
        ("forbid n = 4;", "h(n); foot(b);", "3"),
        ("require n < 3;", "h(n); foot(b);", None),
        ("", "h(n); quantity(4 - n);", None),
        ("", "quantity(3 - n);", "4"),
        ("require n = 1;", "h(1) if master's m = 1;", "1"),
        ("require n = 1;", "h(1) if master's m = 1; h(2) otherwise;", None),
    ],
)
def test_every_valid_parent_must_convert_to_a_valid_component(model, rules, clauses, failing):
    found = model(
        f"""{LEG} component master is m(1|2); end component;
        component X is n(1..4); {rules} end component;
        body X is include LEG with {clauses} end include; end body;"""
    ).check()
    assert [(it.item, parent) for it, parent in found.bad_conversions] == [("X", {"n": failing})] * bool(
        failing
    )


def test_an_open_any_value_is_unknown_until_it_is_chosen(model):
    family = model(
        """component X is w(any); kind(a|b|c); let cost = w * 2;
        require kind = b implies w * w = 289; forbid kind = c; end component;"""
    )
    assert statuses(family, {}, "w") == {"any": "unknown"}
    assert statuses(family, {}, "kind") == {"a": "open", "b": "unknown", "c": "excluded"}
    assert (family.count({}), family.judge({"kind": "b"})) == (None, "unknown")
    assert family.score({}, ["cost"]) == {"cost": (None, None)}
    assert not family.best({}, {"cost": 1}).proven
    assert family.check().dead == [("kind", "c")]
    assert "the values of w" in family.check().unknown
    with pytest.raises(UndecidedError, match="depends on w"):
        family.complete({"kind": "b"})
    assert [family.count({"w": it}) for it in (17, 16, "wide")] == [2, 1, 0]
    assert family.score({"w": 17}, ["cost"]) == {"cost": (34, 34)}


def test_an_expression_with_too_many_cases_is_unknown(model, monkeypatch):
    monkeypatch.setattr(symbols, "MOST_CASES", 50)
    family = model("component X is a(1..9); b(1..9); require a = 1 or a * b = 12; end component;")
    assert [family.judge({"a": it}) for it in (1, 2)] == ["semi-valid", "unknown"]
    assert (family.count({"a": 1}), family.count({})) == (9, None)


def test_a_field_that_nothing_has_is_refused(example):
    with pytest.raises(
        ecstore.NotFoundError, match=r"nothing in OFFICE has the field powr; did you mean power\?"
    ):
        example("office", "OFFICE").score({}, ["powr"])


PRICES = [7, 11, 13, 17, 19, 23, 29, 31]
KNAPSACK = f"""component X is {" ".join(f"p{it}(yes|no);" for it in PRICES)}
    let cost = {" + ".join(f"(if p{it} then {it} else 0)" for it in PRICES)};
    require count({", ".join(f"p{it}" for it in PRICES)}) = 3; end component;"""


def test_whenever_time_runs_out_an_answer_is_right_or_says_so(model, store, monkeypatch):
    model(KNAPSACK)
    monkeypatch.setattr(search, "time", SimpleNamespace(monotonic=count().__next__))  # a second for each look
    sums = [sum(it) for it in product(*([0, price] for price in PRICES)) if it.count(0) == 5]
    best, reports, seen = max(it for it in sums if it <= 50), [], set()
    for limit in [*range(12), 10_000]:
        family = Configurator(store.version(), "X", time_limit=limit, progress=reports.append)
        assert family.judge({}) in ("semi-valid", "unknown")
        assert {it.status for it in family.options({})} <= {"open", "unknown"}
        assert family.count({}) in (len(sums), None)
        assert family.score({}, ["cost"])["cost"][0] in (min(sums), None)
        assert family.check()[:3] in ((True, [], []), (None, [], []))
        completions, proven = family.best({}, {"cost": -1}, {"cost": (None, 50)})
        costs = [scores["cost"] for _, scores in completions]
        assert costs == [best] if proven else all(it in sums and it <= 50 for it in costs)
        seen.add((proven, bool(costs)))
    assert seen == {(False, False), (False, True), (True, True)}
    assert any(it.startswith("searching for the best") for it in reports)


@pytest.mark.parametrize("alone", ["ganak", "splitting"])
def test_either_counter_gives_the_binomial(model, monkeypatch, alone):
    monkeypatch.setattr(counting, "HEAD_START", 0)
    if alone == "ganak":
        pytest.importorskip("pyganak")
        monkeypatch.setattr(counting, "_split", lambda _: iter(int, 1))
    else:
        monkeypatch.setattr(counting, "find_spec", lambda _: None)
    assert model(KNAPSACK, time_limit=120).count({}) == math.comb(8, 3)


def test_sums_are_exact_beyond_floating_point(model):
    tiny = Decimal("1e-25")
    family = model(
        f"""component X is a(yes|no); b(yes|no);
        let cost = 100000 + (if a then {tiny:f} else 0) + (if b then 1 / 3 else 0);
        require total(cost) > 100000; end component;"""
    )
    assert family.count({}) == 3
    assert family.best({}, {"cost": 1}).completions[0][0] == {"a": "yes", "b": "no"}

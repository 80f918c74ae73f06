"""The configurator against brute force through the generator, on random families."""

import os
import random
from contextlib import suppress
from fractions import Fraction
from itertools import combinations

import pytest
from random_families import definitions, recorded

import ecstore
from ecstore.generation.family import Family
from ecstore.generation.generator import every_variant
from ecstore.generation.language.model import Include, spelled, statements
from ecstore.generation.running.results import structure_of
from ecstore.generation.solving import optimising, sums

FAMILIES = int(os.environ.get("ECSTORE_FAMILIES", "16"))
MOST_RUNS = 150


def variants_of(version, most_runs=MOST_RUNS):
    """Each with the value of every parameter that applies, bound or not."""
    found = every_variant(Family.of(version, "TOP"), {}, most_runs=most_runs)
    return [
        ({it.name: spelled(value) for it, value in structure_of(each).decided.items()}, each)
        for each in found
    ]


def agreeing(variants, choices):
    return [it for it in variants if choices.items() <= it[0].items()]


@pytest.fixture(params=range(FAMILIES))
def family(request, tmp_path, monkeypatch):
    """The first of a seed's families that the compiler accepts and that is small enough to list."""
    if request.param % 2:  # what only large families would otherwise reach
        monkeypatch.setattr(sums, "MOST_NODES", 0)
        monkeypatch.setattr(optimising, "CORES_PER_LITERAL", 0)
    for attempt in range(100):
        texts = definitions(f"{request.param}.{attempt}")
        with ecstore.create(tmp_path / f"{attempt}.db") as store:
            try:
                variants = variants_of(version := recorded(store, texts))
            except ecstore.InputError:
                continue
            if len(variants) > 3 or request.param % 10 == 0:
                yield version, variants, random.Random(request.param)
                return
    pytest.fail("no family was accepted")


def test_every_answer_equals_brute_force(family):
    version, variants, draw = family
    configurator = ecstore.Configurator(version, "TOP")
    check_family(configurator, variants)
    if variants:
        everything = configurator.best({}, {}, count=len(variants) + 1)
        listed = sorted(sorted(it.items()) for it, _ in everything.completions)
        assert (listed, everything.proven) == (
            sorted(sorted(it.specification.items()) for _, it in variants),
            True,
        )
        assert configurator.judge(draw.choice(variants)[1].specification) == "valid"
    parameters = configurator.family.parameters
    settings = [(it.name, spelled(value)) for it in parameters for value in it.attribute.values or ("a", "2")]
    choices = {}
    for _ in range(6):
        left = agreeing(variants, choices)
        assert configurator.count(choices) == len(left)
        assert configurator.judge(choices) == ["invalid", "valid", "semi-valid"][min(len(left), 2)]
        if not left:
            with pytest.raises(ecstore.SpecificationError):
                configurator.options(choices)
            check_explanation(configurator.explain(choices), choices, {}, variants)
            check_rules(configurator.explain(choices), {}, version)
            break
        options = configurator.options(choices)
        check_options(options, choices, left)
        check_advice(configurator, choices, left, draw)
        check_completion(configurator.complete(choices), choices, left, version)
        if excluded := [it for it in options if it.status == "excluded" and it.value != "any"]:
            name, value, _ = draw.choice(excluded)
            explanation = configurator.explain(choices, name, value)
            check_explanation(explanation, choices, {name: value}, variants)
            check_rules(explanation, {name: value}, version)
        name, value = draw.choice(settings if draw.random() < 0.3 else list(draw.choice(left)[0].items()))
        choices = choices | {name: value}


def check_family(configurator, variants):
    found = configurator.check()
    assert found.satisfiable == bool(variants)
    if variants:
        free = [it for it in configurator.family.parameters if not it.bound and it.attribute.values]
        uses = {(it.name, spelled(value)): 0 for it in free for value in it.attribute.values}
        uses = {setting: len(agreeing(variants, dict([setting]))) for setting in uses}
        assert set(found.dead) & uses.keys() == {it for it in uses if not uses[it]}
        assert set(found.forced) & uses.keys() == {it for it in uses if uses[it] == len(variants)}
        used, waiting = set(), [structure_of(it).root for _, it in variants]
        while waiting:
            links = waiting.pop().links
            used |= {it.include.component for it in links}
            waiting += [it.component for it in links if not isinstance(it.component, str)]
        lines = [it for item in configurator.family.items.values() for it, _ in statements(item.body)]
        assert set(found.unused_parts) == {it.component for it in lines if isinstance(it, Include)} - used


def check_options(options, choices, left):
    for name, value, status in options:
        having = [it for it, _ in left if name in it and value in (it[name], "any")]
        expected = "excluded" if not having else "implied" if len(having) == len(left) else "open"
        assert status == ("chosen" if choices.get(name) == value else expected), (name, value)
    listed = {it[:2] for it in options}
    assert all(listed >= it.specification.items() for _, it in left)


def check_completion(completion, choices, left, version):
    assert len(agreeing(left, completion)) == 1
    with suppress(ecstore.SpecificationError):  # where the defaults alone make a variant, it is that one
        assert completion.items() >= ecstore.generate(version, "TOP", choices).specification.items()


def check_advice(configurator, choices, left, draw):
    figures = [{name: Fraction(it.total(name)) for name in ("cost", "weight")} for _, it in left]
    assert configurator.score(choices, ["cost", "weight"]) == {
        name: (min(it[name] for it in figures), max(it[name] for it in figures)) for name in figures[0]
    }
    weights = {"cost": draw.choice([1, -1, 0]), "weight": draw.choice([2, -3])}
    low, high = draw.choice(figures)["weight"], draw.choice(figures)["cost"]
    advice = configurator.best(choices, weights, {"cost": (None, high), "weight": (low, None)}, count=3)

    def weighted(scores):
        return sum(Fraction(scores[name]) * weight for name, weight in weights.items())

    allowed = [it for it in figures if it["cost"] <= high and it["weight"] >= low]
    assert advice.proven
    assert [weighted(it) for _, it in advice.completions] == sorted(map(weighted, allowed))[:3]
    for specification, scores in advice.completions:
        ((_, variant),) = agreeing(left, specification)
        assert scores == {name: variant.total(name) for name in scores}
    if len(left) <= 8:
        with suppress(ecstore.InputError):  # not every result can be held as plain lines
            horizons = [ecstore.horizons(it.version, [it.number])[it.number] for _, it in left]
            assert configurator.score(choices, ["lead_time"]) == {"lead_time": (min(horizons), max(horizons))}


def check_explanation(explanation, choices, asked, variants):
    def possible(names):
        return bool(agreeing(agreeing(variants, asked), {name: choices[name] for name in names}))

    blamed = set(explanation.choices)
    assert explanation.choices.items() <= choices.items()
    assert not possible(blamed)
    assert all(possible(blamed - {name}) for name in blamed)
    sizes = (
        size
        for size in range(len(choices) + 1)
        for it in combinations(choices, size)
        if possible(choices.keys() - it)
    )
    assert len(explanation.give_up) == next(sizes, 0)
    assert possible(choices.keys() - explanation.give_up) == possible([])


def check_rules(explanation, asked, version, minimal=False):
    """With only the `require` and `forbid` rules named, it is still impossible."""

    def possible(sources):
        family = Family(version, "TOP")
        for place in family.places():
            early, late = (
                tuple(it for it in rules if it.source in sources)
                for rules in (place.item.early_rules, place.item.late_rules)
            )
            place.item = place.item._replace(early_rules=early, late_rules=late)
        return any(every_variant(family, family.given(explanation.choices | asked)))

    if not explanation.choices.keys() & asked:
        named = set(explanation.rules)
        assert not possible(named)
        assert not minimal or all(possible(named - {it}) for it in named)


@pytest.mark.parametrize("seed", range(15))
def test_no_rule_of_an_explanation_can_be_left_out(store, seed):
    """Only `require` and `forbid` can be taken out of a model, so these families have nothing else that objects."""
    draw, names = random.Random(seed), "abcdef"
    lines = [f"{name}(1|2|3);" for name in names]
    for _ in range(14):
        a, b, c = (
            f"{name} {draw.choice(['=', '!=', '<'])} {draw.randint(2, 3)}" for name in draw.sample(names, 3)
        )
        lines.append(
            draw.choice(
                [
                    f"require {a} implies {b};",
                    f"forbid {a} and {b} and {c};",
                    f"require count({a}, {b}, {c}) != 2;",
                ]
            )
        )
    version = recorded(store, {"TOP": "\n".join(["component TOP is", *lines, "end component;"])})
    configurator = ecstore.Configurator(version, "TOP")
    drawn = ({name: str(draw.randint(1, 3)) for name in draw.sample(names, 3)} for _ in range(100))
    choices = next(it for it in drawn if not any(ecstore.variants(version, "TOP", it)))
    check_rules(configurator.explain(choices), {}, version, minimal=True)

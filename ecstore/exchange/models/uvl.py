"""A UVL feature model as one .gbom item: a yes|no attribute for each feature, and its tree as rules."""

import re
from collections import defaultdict
from collections.abc import Iterator

from ecstore.errors import InputError, ModelError, Problem
from ecstore.exchange.models.uvl_syntax import Feature, FeatureModel, Formula, Group, Refusal, parse, refusal
from ecstore.values import exact, fields
from ecstore.values.definitions import quoted
from ecstore.values.spelling import near
from ecstore.wording import some

MOST_NAMED = 6  # features in one display text
LONGEST_DISPLAY = 160
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_RULE = re.compile(rf"^ *require (.*) display\(({_QUOTED})\);$", re.MULTILINE)


def translated(file: str, text: str, item: str) -> tuple[str, int, list[str]]:
    """The definition, the number of features, and notes on what was left out. Raises ModelError."""
    try:
        model = parse(text)
        features = list(model.features())
        constraints = [*(it for feature in features for it in feature.constraints), *model.constraints]
        names = _names(features, constraints)
        sums, notes = _sums(features, names)
    except Refusal as error:
        raise ModelError([Problem(file, *error.args)]) from None
    lines = [f"{quoted(feature.name)}(yes|no);" for feature in features]
    lines += sums
    lines += [f"require {rule} display({quoted(said)});" for rule, said in _rules(model, constraints)]
    body = "".join(f"  {line}\n" for line in lines)
    return f"component {quoted(item)} is\n{body}end component;", len(features), notes


def _names(features: list[Feature], constraints: list[Formula]) -> dict[str, int | None]:
    """Each feature's line."""
    lines: dict[str, int | None] = {}
    for name in (feature.name for feature in features):
        if name in lines:
            raise refusal(name, f"the feature {name} is also on line {lines[name]}", "rename one")
        if name in ("", "quantity"):
            raise refusal(name, f"a feature called {str(name)!r} is not supported", "rename it")
        lines[str(name)] = name.line
    waiting = constraints[::-1]
    while waiting:
        formula = waiting.pop()
        waiting += reversed(formula.args)
        if formula.op == "feature" and formula.first not in lines:
            guesses = near(str(formula.first), lines)
            hint = f"did you mean {' or '.join(guesses)}?" if guesses else "add it to the tree"
            raise refusal(formula.first, f"unknown feature {formula.first}", hint)
    return lines


def _sums(features: list[Feature], names: dict[str, int | None]) -> tuple[list[str], list[str]]:
    """A numeric attribute becomes a derived parameter: its sum over the features selected."""
    terms: defaultdict[str, dict[str, str]] = defaultdict(dict)
    others = {}
    for feature in features:
        for key, value in feature.attributes:
            try:
                name = fields.field_name(str(key))
            except InputError as error:
                raise refusal(key, str(error), "rename the attribute") from None
            if value is None:
                others[name] = key
            elif feature.name in terms[name]:
                raise refusal(key, f"{feature.name} has {key} twice", "remove one")
            else:
                terms[name][feature.name] = f"(if {quoted(feature.name)} then {exact.text(value)} else 0)"
    notes = [
        f"{name} on line {key.line} is not a number, and adds nothing"
        for name, key in others.items()
        if name in terms
    ]
    if unread := [name for name in others if name not in terms]:
        notes.append(f"attributes not read, as they are not numbers: {some(unread, MOST_NAMED)}")
    sums = []
    for name, own in terms.items():
        label = name
        while label in names or label == "quantity" or (label != name and label in terms):
            label += "_sum"
        if label != name:
            notes.append(f"the sum of the attribute {name} is called {label}, as its own name is taken")
        sums.append(f"let {quoted(label)} = " + "\n    + ".join(own.values()) + ";")
    return sums, notes


def _rules(model: FeatureModel, constraints: list[Formula]) -> Iterator[tuple[str, str]]:
    """Each condition, and the same in words."""
    yield quoted(model.root.name), f"{model.root.name} is the root"
    for feature in model.features():
        for group in feature.groups:
            yield from _group_rules(feature.name, group)
    for formula in constraints:
        said = _in_words(formula)
        yield (
            _condition(formula),
            said if len(said) <= LONGEST_DISPLAY else said[: LONGEST_DISPLAY - 3] + "...",
        )


def _group_rules(parent: str, group: Group) -> Iterator[tuple[str, str]]:
    names, above = [it.name for it in group.features], quoted(parent)
    if group.kind == "mandatory":
        yield from ((f"{quoted(it)} iff {above}", f"{it} is a mandatory part of {parent}") for it in names)
        return
    listed, count = some(names, MOST_NAMED), f"count({', '.join(map(quoted, names))})"
    if group.least == 1:
        yield f"{above} iff {' or '.join(map(quoted, names))}", f"{parent} goes with a choice from {listed}"
    else:
        yield from ((f"{quoted(it)} implies {above}", f"{it} is an option of {parent}") for it in names)
    if group.least > 1:
        yield (
            f"{above} implies {count} >= {group.least}",
            f"{parent} needs at least {group.least} of {listed}",
        )
    if group.most is not None and group.most < len(names):
        yield f"{count} <= {group.most}", f"{parent} takes at most {group.most} of {listed}"


def _condition(formula: Formula) -> str:
    if formula.op == "feature":
        return quoted(formula.first)
    parts = [_condition(it) if it.op in ("feature", "not") else f"({_condition(it)})" for it in formula.args]
    return f"not {parts[0]}" if formula.op == "not" else f" {formula.op} ".join(parts)


def _in_words(formula: Formula, whole: bool = True) -> str:
    if formula.op == "feature":
        return f"{formula.first} is required" if whole else str(formula.first)
    if whole and formula.op == "implies":
        return "if {}, then {}".format(*(_in_words(it, False) for it in formula.args))
    parts = [
        _in_words(it, False) if it.op in ("feature", "not") else f"({_in_words(it, False)})"
        for it in formula.args
    ]
    if formula.op == "not":
        return f"not {parts[0]}"
    return (" exactly when " if formula.op == "iff" else f" {formula.op} ").join(parts)


def feature_parents(definition: str) -> dict[str, str]:
    """The tree of the model that a definition was translated from, as far as the rules of its groups still stand."""
    parents: dict[str, str] = {}
    for rule, said in _RULE.findall(definition):
        first, *others = map(_unquoted, re.findall(_QUOTED, rule)) if rule.startswith('"') else [""]
        if (said := _unquoted(said)).startswith(f"{first} goes with a choice from "):
            parents |= dict.fromkeys(others, first)
        elif others[:1] and said in (
            f"{first} is {it} of {others[0]}" for it in ("a mandatory part", "an option")
        ):
            parents[first] = others[0]
    return parents


def _unquoted(name: str) -> str:
    return re.sub(r"\\(.)", r"\1", name[1:-1])

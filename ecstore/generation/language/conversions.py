"""Van Veen's condition: conversion rules are a function, giving exactly one value for each valid parent.

This tries every combination of the attributes involved. Rules that look at other components, at `any`
attributes, or at too many combinations are judged when a variant is generated, and by the configurator.
"""

from collections.abc import Iterator
from itertools import product
from math import prod

from ecstore.errors import Problem
from ecstore.generation.language.evaluation import Fault, convert, evaluate, stored, truth
from ecstore.generation.language.model import (
    Ask,
    Case,
    Constrain,
    Conversion,
    Expr,
    Include,
    Item,
    Statement,
    Value,
    spelled,
    statements,
)
from ecstore.values.exact import ZERO

MOST_COMBINATIONS = 50_000


def unsound_conversions(item: Item) -> Iterator[Problem]:
    waiting: list[tuple[tuple[Statement, ...], tuple[Expr, ...]]] = [(item.body, ())]
    while waiting:
        block, guards = waiting.pop()
        for statement in block:
            if isinstance(statement, Case):
                tests = [
                    Expr("in", (statement.subject, *(Expr("const", (it,)) for it in values)))
                    for values, _ in statement.alternatives
                ]
                waiting += [
                    (branch, (*guards, test))
                    for test, (_, branch) in zip(tests, statement.alternatives, strict=True)
                ]
                waiting.append((statement.otherwise, (*guards, Expr("not", (Expr("or", tuple(tests)),)))))
            elif isinstance(statement, Include | Constrain):
                quantity, kept = getattr(statement, "quantity", None), guards
                if isinstance(quantity, Conversion):
                    yield from _unsound(item, quantity, guards)
                    kept = (*guards, _is_kept(quantity))
                for conversion in statement.conversions:
                    yield from _unsound(item, conversion, kept)


def _is_kept(quantity: Conversion) -> Expr:
    """The rules of a line whose quantity is 0 are not run."""
    conditions = tuple(condition for condition, _ in quantity.rules if condition)
    unmatched = Expr("not", (Expr("or", conditions),))
    return Expr(
        "or",
        tuple(
            Expr("and", (condition or unmatched, Expr(">", (amount, Expr("const", (ZERO,))))))
            for condition, (amount,) in quantity.rules
        ),
    )


def _unsound(item: Item, conversion: Conversion, guards: tuple[Expr, ...]) -> Iterator[Problem]:
    if not any(condition for condition, _ in conversion.rules):
        return
    derived = {name: expr for name, expr, _ in item.derived}
    domains = {attribute.name: attribute.values for attribute in item.attributes}
    domains |= {
        it.attribute.name: it.attribute.values for it, _ in statements(item.body) if isinstance(it, Ask)
    }

    def needs(expr: Expr) -> set[str]:
        """The attributes behind an expression, with "" for anything that cannot be listed."""
        names, pending = set(), [expr]
        while pending:
            for op, (name, *_) in pending.pop().leaves():
                if op == "own" and name in derived and name not in names:
                    pending.append(derived[name])
                if op != "const":
                    names.add(name if op == "own" and (name in derived or domains[name]) else "")
        return names - derived.keys()

    names = set().union(
        *(needs(expr) for condition, options in conversion.rules for expr in (condition, *options) if expr)
    )
    tests = [
        *guards,
        *(rule.condition for rule in item.early_rules),
        *([Expr("not", (item.empty.condition,))] if item.empty else []),
    ]
    unused, relevant = [(test, needs(test)) for test in tests], []
    while linked := [pair for pair in unused if pair[1] & names]:
        unused = [pair for pair in unused if not pair[1] & names]
        relevant += [test for test, _ in linked]
        names.update(*(own for _, own in linked))
    order = [name for name in domains if name in names]
    if "" in names or prod(len(domains[name] or ()) for name in order) > MOST_COMBINATIONS:
        return
    for combination in product(*(domains[name] or () for name in order)):
        values: dict[str, Value] = dict(zip(order, combination, strict=True))

        def read(leaf: Expr, values: dict[str, Value] = values) -> Value:
            name = leaf.args[0]
            if name not in values:
                values[name] = stored(evaluate(derived[name], read))
            return values[name]

        try:
            if not all(truth(evaluate(test, read)) for test in relevant):
                continue
        except Fault:
            continue
        try:
            convert(conversion, read)
        except Fault as fault:
            parent = ", ".join(f"{name} = {spelled(values[name])}" for name in order)
            hint = "make exactly one rule apply, or forbid that combination"
            yield Problem(item.name, *conversion.source[1:3], f"{fault}, when {parent}", hint)
            return

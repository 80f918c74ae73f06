import itertools
from pathlib import Path

import pytest

import ecstore
from ecstore.generation.language import syntax

SANDWICH = """\
// Awkward names on purpose
include
    Boolean.group-cardinality
    Arithmetic.*
namespace Lunch
features
    Sandwich {abstract, doc 'http://not/a/comment'}
        mandatory
            Bread {Cost 2, sizes [1, 2]} // the base
        /* over
           two lines */
        optional
            "yes"
                alternative
                    "5" {cost -1.5, constraint "a.b" | !end}
                    "a.b" {cost 4, constraints [end => "if"]}
        [2..3]
            end
            "if"
                or
                    count
                    "x -- y"
            Boolean require
            "007"

constraints
    require => "007" => !end & "yes"
    count <=> !("x -- y" | require)
"""
NAMES = ["Sandwich", "Bread", "yes", "5", "a.b", "end", "if", "count", "x -- y", "require", "007"]


def is_sandwich(root, bread, yes, five, dotted, end, if_, count, dashed, require, bond):
    return (
        (root and bread and five + dotted == yes and 2 <= end + if_ + require + bond <= 3)
        and if_ == (count or dashed)
        and (dotted or not end)
        and (if_ or not end)
        and ((require and not bond) or (not end and yes))
        and count == (not (dashed or require))
    )


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_the_variants_are_the_models_configurations(cli, store, ending):
    Path("lunch.uvl").write_text(SANDWICH, newline=ending)
    assert "not numbers: abstract, doc, sizes" in cli("import lunch.uvl").stderr
    variants = list(ecstore.variants(store.version(), "lunch"))
    found = {tuple(it.specification[name] == "yes" for name in NAMES): it.total("cost") for it in variants}
    wanted = [it for it in itertools.product([False, True], repeat=len(NAMES)) if is_sandwich(*it)]
    assert len(wanted) > 3
    assert found == {it: 2 - 1.5 * it[3] + 4 * it[4] for it in wanted}
    assert cli("options lunch --count").stdout == f"{len(wanted)}\n"
    costs = sorted(found.values())
    assert cli.rows("advise lunch", "field", "least", "greatest") == [("cost", "0.5", "6")]
    assert (costs[0], costs[-1]) == (0.5, 6)


def test_a_later_file_is_a_change_and_the_same_file_is_none(cli):
    Path("a.uvl").write_text("features\n\tA\n\t\toptional\n\t\t\tB\n\t\t\tC")
    Path("b.uvl").write_text(Path("a.uvl").read_text() + "\nconstraints\n\tB => C")
    cli("import a.uvl --parent M --effective 2020-01-01")
    assert "nothing is recorded" in cli("import a.uvl --parent M").stdout
    cli("import b.uvl --parent M --effective 2021-01-01")
    assert [cli(f"options M --count --as-of {year}-06-01").stdout for year in (2020, 2021)] == ["4\n", "3\n"]
    assert '"if B, then C"' in cli.refused("options M --set B=yes --set C=no")
    assert "would both be M" in cli.refused("import a.uvl b.uvl --parent M")


TREE = "features\n  A\n    optional\n      B\n"


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("imports\n  sub.model as s\n" + TREE, 1, "imports are not supported"),
        (TREE + "      Integer C\n", 5, "typed feature `Integer C`"),
        (TREE + "      C cardinality [1..3]\n", 5, "feature cardinality"),
        (TREE + "constraints\n  A.x + B.x < 3\n", 6, "arithmetic"),
        (TREE + "constraints\n  sum(cost) < 3\n", 6, "function sum()"),
        (TREE + "constraints\n  A => Z\n", 6, "unknown feature Z"),
        (TREE + "constraints\n  A => B)\n", 6, "closes nothing"),
        (TREE + "constraints\n  " + "!" * 2000 + "B\n", 6, "nested over"),
        (TREE + "      B\n", 5, "also on line 4"),
        (TREE + "      quantity\n", 5, "called 'quantity'"),
        (TREE + "     C\n", 5, "indented like no line above"),
        (TREE + "        C\n", 5, "under a feature comes mandatory"),
        (TREE + "    [3..2]\n      C\n", 5, "not a cardinality"),
        (TREE + "      C {cost 1, cost 2}\n", 5, "cost twice"),
        (TREE + "  C\n", 5, "second root"),
        ("namespace N\n", 1, "no feature"),
    ],
)
def test_what_cannot_be_imported_is_refused_by_name_and_line(cli, store, text, line, message):
    Path("m.uvl").write_text(text)
    error = cli.refused("import m.uvl")
    assert f"m.uvl:{line}:" in error
    assert message in error
    assert not store.log()


def test_a_long_head_parsed_by_shapes_is_the_same_tree():
    lines = [
        '"a{0}"(yes|no); b{0}("x\\"y"|z) := z;',
        '  require "a{0}" implies (not "a0" or b{0} = "x--;") display("{0}");',
        'let "c{0}" = (if "a{0}" then 1 else 0) -- not the end;',
        "  + -2;",
        'number "N{0}" when count("a{0}", "a0") < 2;',
    ]
    text = "\n".join(["component X is", *(it.format(n) for n in range(12) for it in lines), "end component;"])
    assert syntax._long_head(text) == syntax._declaration(text)

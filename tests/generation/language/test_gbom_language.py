"""Olsen's grammar in all its forms, and what this language adds to it."""

from decimal import Decimal

import pytest
from models import define, totals

import ecstore
from ecstore import IncompleteError, SpecificationError

ADDED = (
    "function inherited require forbid let empty number otherwise choose optional if then else iff implies "
    "not in and or at step unit note scrap designators total min count AR yes"
)


def still_open(store, item, **specification):
    with pytest.raises(IncompleteError) as caught:
        totals(store, item, **specification)
    return caught.value.open


@pytest.mark.parametrize("word", ADDED.split())
def test_an_added_keyword_can_be_any_of_olsens_identifiers(cli, store, word):
    define(
        cli,
        """component A; component B;
        component W is W(W|x); other(x|W); := W
          subset W is W(W); end subset;
        end component;
        body W is case
          W is when W: include A; when x: include B; end case; end body;
        component TOP is first(W); W(x|W) := x; end component;
        body TOP is
          constrain W W with other(W); end constrain;
          include W W;
          case W's W is when x|undefined: ; when W : include W with quantity(2); W(W); end include; end case;
          unconstrain W;
          case W is when W: ; when x: include W W with other(x); end include; end case;
        end body;""".replace("W", word),
    )
    found = totals(store, "TOP")
    assert (found["A"], "B" in found) == (4, False)


@pytest.mark.parametrize("default", ["c(r|b) := b;", "c(r|b); := b", "c(r|b); := b;", "c (r | b) := (b);"])
def test_a_default_stands_before_or_after_the_semicolon(cli, store, default):
    define(cli, f"component X is {default} d(1|2); := 2 end component;")
    assert ecstore.generate(store.version(), "X").specification == {"c": "b", "d": "2"}


@pytest.mark.parametrize("owner", ["$master 's", "§master's", "master’s", '"master"\'s'])
def test_marks_and_possessives(cli, store, owner):
    define(
        cli,
        f"""component $master is $v ($1|$2); end component; component §1; component $2;
        component §200; body $200 is ; ; case {owner} v is
          when 1: include 1;; when $2: include "2"; end case; end body;""",
    )
    assert (totals(store, "200", v=1), totals(store, "200", v=2)) == ({"1": 1}, {"2": 1})


SEAT = """component §400 is name("seat -- soft"); colour(red|blue|white) := white; size(any); -- a comment; end
  subset warm is colour(red|white); size(50x60); end subset; subset cold is colour(blue); end subset;
end component;"""


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("include §400;", {"size": None}),
        ("include §400 with end include;", {"size": None}),
        ("include §400 with colour(any); size(any); end include;", {"size": None}),
        (
            'include §400 with colour(red|blue); display("x"); size(007); end include;',
            {"colour": ("red", "blue")},
        ),
        ("include §400 warm with colour(red|blue); end include;", {"colour": "red", "size": "50x60"}),
        ("include §400 warm;", {"colour": "white", "size": "50x60"}),
        ("constrain 400 cold with size(9); end constrain; include 400;", {"colour": "blue", "size": "9"}),
        (
            "constrain 400 cold with end constrain; unconstrain 400; include 400 warm;",
            {"colour": "white", "size": "50x60"},
        ),
        (
            "case 400's colour is when undefined: include 400 warm; end case;",
            {"colour": "white", "size": "50x60"},
        ),
    ],
)
def test_includes_subsets_and_constraints_narrow_a_component(cli, store, body, expected):
    define(cli, f"{SEAT} component §200; body §200 is {body} end body;")
    if all(isinstance(it, str) for it in expected.values()):
        assert ecstore.generate(store.version(), "200").result_items()[1].attributes == expected
    else:
        assert still_open(store, "200") == expected


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 + n * 2 - 3", "12"),
        ("(1 + n) / 16", "0.5"),
        ("0.1 + 0.2", "0.3"),
        ("n / 3 * 3", "7"),
        ("10 - n - 1", "2"),
        ("- n + 8", "1"),
        ("min(n, 3) + max(n, 3) + abs(0 - n)", "17"),
        ("floor(n / 2) + ceil(n / 2) + round(n / 2) + mod(n, 4)", "14"),
        ("count(n > 1, n < 1, c = red, not c != red)", "3"),
        ("if n in (1..9 step 2) and c in (red|blue) then 2 else 3", "2"),
        ("if n = 1 implies c = blue then 2 else 3", "2"),
        ("if n = 7 iff c = blue then 2 else 3", "3"),
        ("twice(twice(n))", "28"),
    ],
)
def test_arithmetic_is_exact(cli, store, expression, value):
    define(
        cli,
        f"""function twice(x) is 2 * x; end function; component "A-1/B 2";
        component X is n(1..9); c(red|blue); let q = {expression}; end component;
        body X is include "A-1/B 2" with quantity(q); end include; end body;""",
    )
    assert totals(store, "X", n=7, c="red") == {"A-1/B 2": Decimal(value)}


def test_mandatory_optional_and_choose_one(cli, store):
    define(
        cli,
        """component A; component B; component C; component D; component X;
        body X is include A; optional include B;
          choose engine is when gas: include C; when diesel: include D; end choose; end body;""",
    )
    found = ["".join(sorted(it.total_bom())) for it in ecstore.variants(store.version(), "X")]
    assert sorted(found) == ["ABC", "ABD", "AC", "AD"]
    assert still_open(store, "X") == {"B": ("yes", "no"), "engine": ("gas", "diesel")}


def test_a_quantity_of_nothing_drops_the_line_and_its_questions(cli, store):
    define(
        cli,
        """component A is c(r|b); end component; component X is n(0..2); end component;
        body X is include A with quantity(n); end include; end body;""",
    )
    assert totals(store, "X", n=0) == {}
    assert still_open(store, "X", n=1) == {"c": ("r", "b")}
    with pytest.raises(SpecificationError, match="c does not apply"):
        totals(store, "X", n=0, c="r")


def test_a_bought_part_forbids_combinations_under_any_parent(cli, store):
    define(
        cli,
        """component BOLT is d(4|6); len(10|60); forbid d = 4 and len = 60; end component;
        component X; body X is include BOLT with len(60); end include; end body;""",
    )
    assert [it.specification for it in ecstore.variants(store.version(), "X")] == [{"d": "6"}]
    assert "d = 4, len = 60 is not allowed (BOLT line 1" in cli.refused("generate X --set d=4")


def test_a_total_takes_in_plain_parts_below(cli):
    cli("record --effective 2025-01-01 --set CARD CHIP 4 --part CHIP power=2.5 --part CARD power=1")
    define(
        cli,
        """component RACK is cards(1..9); require total(power) <= 33; end component;
        body RACK is include CARD with quantity(cards); end include; end body;""",
    )
    assert cli.rows("generate RACK --set cards=3", "part", "total") == [("CARD", "3"), ("CHIP", "12")]
    assert "total(power) = 44 is not allowed" in cli.refused("generate RACK --set cards=4")


def test_what_an_item_reads_of_others_tells_its_variants_apart(cli, store):
    define(
        cli,
        """component A; component B; component S is c(r|b); end component;
        component FIT; body FIT is
          case S's c is when r: include A; when b: include B; end case;
          include S with c(r); end include;
          case S's c is when r: include A at 2; end case; end body;
        component X; body X is
          include S with c(r); end include; include FIT;
          include S with c(b); end include; include FIT; end body;""",
    )
    found = totals(store, "X")
    assert (found["A"], found["B"]) == (3, 1)

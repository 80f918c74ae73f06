"""Each error in a model has its file, line, column and a hint, and nothing is recorded."""

import pytest
from models import define, write

KNOWN = """component SEAT is colour(red|blue); size(1..3); subset warm is colour(red); end subset; end component;
component BOLT;   -- the next declaration starts on line 4

"""

# ^ marks the place of the error
HEADS = {
    "c(r|b) ^d(x);": "unexpected `d`; expected",
    "c(red ^blue);": "`|` between values",
    "name(^“seat”);": "plain double quotes",
    "n(1..9 ^step2);": "unexpected `step2`",
    "c(r|^r);": "listed twice; remove one",
    "c(r); ^c(b);": "declared twice",
    "c(red|blue) := ^rde;": "unknown value rde for c; did you mean red?",
    ":= ^r;": "follows no attribute",
    "n(^9..1);": "holds no value",
    "n(^a..b);": "needs numbers",
    "n(^1..999999999999);": "over 100,000 values",
    "c(r|^any);": "put it in quotes",
    "^quantity(1|2);": "another name",
    'name(^"open);': "close the quotes",
    "c(r|^#);": "unexpected '#'",
    "colour(r|b); forbid ^color = r;": "did you mean colour?",
    "c(red|blue); forbid c = ^bleu;": "did you mean blue?",
    "c(r|b); require ^c;": "not a condition",
    "c(r|b); let x = ^c + 1;": "not a number; it is r|b",
    "let a = ^b + 1; let b = 1;": "put its let first",
    "let a = ^flor(1);": "did you mean floor?",
    "let a = ^mod(1);": "it takes 2",
    "let a = ^total(cost);": "write require total",
    "lamp(yes|no); ^require (lamp);": "without brackets",
    "c(r); subset s is ^d(r); end subset;": "unknown attribute d of X",
    "c(r); subset s is c(^g); end subset;": "unknown value g for c",
    "c(r); let a = ^__import__(os);": "unknown function __import__",
}
BODIES = {
    "include ^SAET;": "unknown component SAET; did you mean SEAT?",
    "include ^ZZZ9;": 'declare it with component "ZZZ9"',
    "case kind is when a ^include BOLT; end case;": "unexpected `include`",
    "include LED^-6W;": "in quotes",
    "^inclde SEAT;": "did you mean `include`?",
    "include SEAT ^wram;": "did you mean warm?",
    "include SEAT with ^color(red); end include;": "did you mean colour?",
    "include SEAT with colour(^green); end include;": "there is red|blue",
    "include SEAT with size(^7..9); end include;": "no value of size",
    "include BOLT with ^quantity(-1); end include;": "negative",
    "include BOLT with ^quantity(1|2); end include;": "one number",
    "include BOLT with quantity(^two); end include;": "unknown attribute two",
    "constrain ^SAET with end constrain;": "did you mean SEAT?",
    "unconstrain ^SAET;": "did you mean SEAT?",
    "case ^kidn is when a: ; end case;": "did you mean kind?",
    "case SEAT's ^color is when red: ; end case;": "did you mean colour?",
    "case kind is when ^z: ; end case;": "there is a|b|c",
    "case kind is when a: ; ^when a: ; end case;": "two alternatives",
    "case kind is otherwise: ; ^when a: ; end case;": "put otherwise last",
    "^choose y is end choose;": "nothing to choose",
    "include BOLT; ^include X;": "cycle: X -> X",
    "-- do not include X\n  ^include\n X;": "cycle: X -> X",
    "include SEAT with ^colour(red) if kind = a; colour(blue) if kind = b; end include;": (
        "no rule gives colour a value, when kind = c"
    ),
    "include SEAT with ^colour(red) if kind != a; colour(blue) if kind != b; end include;": (
        "two rules give colour a value: red and blue, when kind = c"
    ),
    "include BOLT with ^quantity(1) if kind = a; end include;": "no rule gives quantity a value, when kind = b",
}
CASES = {f"component X is\n  {text}\nend component;": said for text, said in HEADS.items()}
CASES |= {
    f"component X is kind(a|b|c); end component; body X is {text}\nend body;": said
    for text, said in BODIES.items()
}
CASES |= {
    "body X is include BOLT;^": "not finished",
    '^component "";': "the part number is empty",
    "^componnet X;": "did you mean `component`?",
    "function f(x) is ^f(x); end function;": "calls itself",
    "component X is c(r); end component;\n^component X is c(b); end component;": "a second head",
}


@pytest.mark.parametrize(("marked", "said"), CASES.items(), ids=range(len(CASES)))
def test_an_error_is_placed_and_explained(cli, store, marked, said):
    before = (KNOWN + marked).partition("^")[0].split("\n")
    message = cli.refused(f"record --define {write(KNOWN + marked.replace('^', ''))}")
    assert message.startswith(f"Error: model.gbom:{len(before)}:{len(before[-1]) + 1}: "), message
    assert said in message
    assert store.log() == []


def test_every_error_of_every_file_is_reported_at_once(cli):
    write(
        "component A is\n c(r|r);\nend component;\nbody B is\n include Q;\n include R;\nend body;", "one.gbom"
    )
    write("\nbody A is\n include;\nend body;\nbody C is include S; end body;", "two.gbom")
    message = cli.refused("record --define one.gbom --define two.gbom")
    places = [line.split(": ")[0].strip() for line in message.splitlines()[1:]]
    assert places == ["one.gbom:2:6", "one.gbom:5:10", "one.gbom:6:10", "two.gbom:3:9", "two.gbom:5:19"]


def test_rules_need_not_cover_a_parent_that_is_forbidden(cli):
    define(
        cli,
        KNOWN
        + """component X is n(1|2); forbid n = 2; end component;
        body X is include SEAT with colour(red) if n = 1; size(n * 2); end include; end body;""",
    )
    assert cli.rows("generate X --set n=1", "attributes") == [("colour=red, size=2",)]


def test_a_computed_value_that_does_not_fit_makes_that_variant_invalid(cli):
    define(
        cli,
        KNOWN
        + """component X is n(0..2); end component;
        body X is include SEAT warm with quantity(1 / n); size(n * 2); end include; end body;""",
    )
    assert "division by zero (X line 2" in cli.refused("generate X --set n=0")
    assert "size is 1|2|3, but would have to be 4" in cli.refused("generate X --set n=2")


DOUBLING = "".join(f"function f{n + 1}(x) is f{n}(x) + f{n}(x); end function;\n" for n in range(20))
TOO_BIG = {
    "cases": "component X is c(a); end component; body X is "
    + "case c is when a: " * 1000
    + ";"
    + " end case;" * 1000
    + " end body;",
    "negations": "component X is c(yes|no); require " + "not " * 1000 + "c; end component;",
    "products": "component X is n(1|2); let a = n" + " * n" * 1000 + "; end component;",
    "functions": "function f0(x) is x; end function;\n" + DOUBLING,
}


@pytest.mark.parametrize("name", TOO_BIG)
def test_too_much_nesting_is_refused(cli, name):
    assert "too deep" in cli.refused(f"record --define {write(TOO_BIG[name])}")


@pytest.mark.parametrize(("levels", "lines", "said"), [(40, 2, "200,000 items"), (300, 1, "120 levels")])
def test_too_much_expansion_is_refused(cli, levels, lines, said):
    bodies = "".join(f"body L{n} is {f'include L{n + 1}; ' * lines}end body;\n" for n in range(levels))
    define(cli, f"{bodies}component L{levels} is c(r|b); end component;")
    assert said in cli.refused("generate L0")


def test_a_number_cannot_grow_without_end(cli):
    squares = "".join(f"let a{n + 1} = a{n} * a{n}; " for n in range(60))
    define(cli, f"component X is a0(9); {squares}end component;")
    assert "past 200 digits" in cli.refused("generate X")

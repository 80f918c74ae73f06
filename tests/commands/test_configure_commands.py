import os
import select
import subprocess
import sys
from pathlib import Path

import pytest

import ecstore

# Seven variants: (frame, motor, rack) is steel with any motor and rack, alloy without motor, or carbon bare.
BIKE = """\
component BIKE is
  motor(no|yes) := no;
  rack(no|yes) := yes;
  frame(steel|alloy|carbon) := alloy;
  let cost = if frame = steel then 100 else if frame = alloy then 200 else 900;
  let weight = if frame = steel then 14 else if frame = alloy then 10 else 7;
  require motor implies frame = steel display("A motor needs steel");
  forbid rack and frame = carbon display("Carbon has no eyelets");
end component;
body BIKE is
  if motor then include MOTOR; end if;
  if rack then include RACK; end if;
end body;
component MOTOR; component RACK;
"""


@pytest.fixture
def bike(cli):
    Path("bike.gbom").write_text(BIKE)
    Path("parts.csv").write_text("part,cost,weight\nMOTOR,500,4\nRACK,30,1\n")
    cli("import bike.gbom parts.csv --effective 2020-01-01")
    return cli


def changed(rule):
    Path("new.gbom").write_text(BIKE.replace("end component;", f"  {rule}\nend component;"))
    return "import new.gbom --effective 2021-01-01 --id ECO"


def test_options_gives_each_values_status_and_the_verdict(bike):
    assert bike.rows("options BIKE --set motor=yes", "parameter", "value", "status") == [
        ("motor", "no", "excluded"),
        ("motor", "yes", "chosen"),
        ("rack", "no", "open"),
        ("rack", "yes", "open"),
        ("frame", "steel", "implied"),
        ("frame", "alloy", "excluded"),
        ("frame", "carbon", "excluded"),
    ]
    whole, one = bike("options BIKE --count"), bike("options BIKE --count --set frame=carbon")
    assert (whole.stdout, one.stdout) == ("7\n", "1\n")
    assert "is semi-valid" in whole.stderr
    assert "is valid" in one.stderr


def test_an_invalid_specification_and_an_excluded_value_are_explained(bike):
    for more in ("", "--count"):
        error = bike.refused(f"options BIKE --set motor=yes --set rack=no --set frame=alloy {more}")
        assert "A motor needs steel" in error
        assert "rack" not in error
    rows = bike.rows("options BIKE --set rack=yes --why frame=carbon", "kind", "name", "display")
    assert rows == [
        ("choice", "rack", ""),
        ("rule", "BIKE", "Carbon has no eyelets"),
        ("give up", "rack", ""),
    ]


def test_advise_scores_and_finds_the_best_within_limits(bike):
    assert bike.rows("advise BIKE", "field", "least", "greatest") == [("cost", "100", "900")]
    lightest = bike.rows("advise BIKE --minimize weight --limit 'cost<=500' --best 3", "weight", "cost")
    assert lightest == [("10", "200"), ("11", "230"), ("14", "100")]
    assert bike.rows("advise BIKE --minimize cost --minimize weight=300", "cost") == [("900",)]
    assert bike.rows("advise BIKE --maximize weight", "specification") == [
        ("motor=yes, rack=yes, frame=steel",)
    ]
    assert "no variant of BIKE is within" in bike.refused("advise BIKE --minimize weight --limit 'cost<=99'")
    assert "wieght" in bike.refused("advise BIKE --minimize wieght")
    assert bike.run("advise BIKE --minimize cost --limit cost").exit_code == 2


def test_check_lists_dead_values_and_refuses_a_family_without_products(bike):
    assert bike.rows("check BIKE") == []
    bike(changed("forbid frame = steel;"))
    assert set(bike.rows("check BIKE", "finding", "subject", "value")) == {
        ("dead", "motor", "yes"),
        ("dead", "frame", "steel"),
        ("forced", "motor", "no"),
        ("unused part", "MOTOR", ""),
    }
    bike(changed("require motor and frame = alloy;").replace("ECO", "ECO-2"))
    assert "no valid product" in bike.refused("check BIKE")


def test_generate_takes_an_implied_value_over_a_default(bike, store):
    made = ecstore.generate(store.version(), "BIKE", {"frame": "carbon"})
    assert made.specification == {"motor": "no", "rack": "no", "frame": "carbon"}
    made = ecstore.generate(store.version(), "BIKE", {"motor": "yes"})
    assert made.specification == {"motor": "yes", "rack": "yes", "frame": "steel"}


def test_generate_lists_only_what_the_rules_leave_open(cli, store):
    Path("m.gbom").write_text("component M is a(1..3); b(1..3); require a + b >= 5; end component;")
    cli("import m.gbom")
    assert ecstore.generate(store.version(), "M", {"b": 2}).specification == {"a": "3", "b": "2"}
    assert "a: 2|3\n" in cli.refused("generate M --set b=3")
    assert "is invalid" in cli.refused("generate M --set b=1")


EFFECT = {
    ("value", "motor", "no", "open", "forced"),
    ("value", "motor", "yes", "open", "dead"),
    ("value", "frame", "steel", "open", "dead"),
    ("order", "heavy", "specification", "valid", "invalid"),
}
IMPACT = {
    ("forced value", "BIKE: motor=no"),
    ("dead value", "BIKE: motor=yes"),
    ("dead value", "BIKE: frame=steel"),
    ("invalid order", "heavy"),
}


def effect(cli, command):
    rows = cli.rows(command, "kind", "part", "field", "before", "after")
    return {row for row in rows if row[0] in ("value", "order", "family")}


def test_every_review_says_what_a_change_does_to_values_and_orders(bike):
    def impact():
        return {row for row in bike.rows("impact ECO", "kind", "name") if row[0].endswith(("value", "order"))}

    bike("generate BIKE --set motor=yes --order heavy")
    bike("generate BIKE --order light")
    change = changed("forbid frame = steel;")
    assert effect(bike, f"{change} --dry-run") == EFFECT
    bike(f"{change} --propose")
    assert (effect(bike, "show ECO"), impact()) == (EFFECT, IMPACT)
    bike("approve ECO --author quality")
    bike("release ECO")
    assert (effect(bike, "diff 2020-06-01 2021-06-01"), impact()) == (EFFECT, IMPACT)
    assert effect(bike, "diff 2020-06-01 2021-06-01 --time-limit 0") == {
        ("family", "BIKE", "values", "", "unknown"),
        ("order", "heavy", "specification", "", "unknown"),
        ("order", "light", "specification", "", "unknown"),
    }


def test_part_data_can_kill_a_value_through_a_total(bike):
    bike(changed("require total(weight) <= 20;"))
    assert ("value", "motor", "yes", "open", "dead") in effect(bike, "record --part MOTOR weight=7 --dry-run")


def test_a_change_that_involves_no_definition_loads_no_solver(bike):
    script = (
        "import sys; from ecstore.cli import cli;"
        "cli(['record', '--part', 'MOTOR', 'cost=1', '--dry-run'], standalone_mode=False);"
        "assert not {'pysat', 'lark'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


class Terminal:
    """`ecstore configure` on a real pseudo-terminal."""

    def __init__(self, *words):
        self.ours, theirs = pytest.importorskip("pty").openpty()
        command = [sys.executable, "-m", "ecstore", "configure", *words]
        self.process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs)
        os.close(theirs)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self.ours)

    def until(self, ending, typed=None):
        if typed is not None:
            os.write(self.ours, f"{typed}\n".encode())
        seen = ""
        while not seen.replace("\r", "").endswith(ending):
            assert select.select([self.ours], [], [], 60)[0], seen
            seen += os.read(self.ours, 1).decode()
        return seen.replace("\r", "")


def test_the_dialogue_explains_undoes_saves_resumes_and_orders(bike, store):
    with Terminal("BIKE") as terminal:
        assert "cost 100 to 900\n" in terminal.until("motor (no|yes) [no]: ")
        assert "implies frame=steel\n  cost 600 to 630\n" in terminal.until("rack (no|yes) [yes]: ", "yes")
        assert "A motor needs steel" in terminal.until("[yes]: ", "frame=alloy")
        assert "A motor needs steel" in terminal.until("[yes]: ", ":why frame=carbon")
        assert "cannot be maybe" in terminal.until("[yes]: ", "maybe")
        assert "cost 100 to 900\n" in terminal.until("motor (no|yes) [no]: ", ":undo")
        terminal.until("rack (no|yes) [yes]: ", "")
        assert "excludes frame=carbon" in terminal.until("frame (steel|alloy) [alloy]: ", "")
        terminal.until("[alloy]: ", ":save half.toml")
        terminal.until("No order is recorded\n", ":quit")
        assert terminal.process.wait(60) == 0
    assert ecstore.read_specification("half.toml") == {"motor": "no", "rack": "yes"}
    assert not store.orders()
    with Terminal("BIKE", "half.toml", "--save", "whole.toml") as terminal:
        assert "motor (" not in terminal.until("frame (steel|alloy) [alloy]: ")
        assert "cost 230\n" in terminal.until("Name of the order [none]: ", ":defaults")
        assert "a branch main already" in terminal.until("[none]: ", "main")
        assert "Recorded order o-1" in terminal.until("Saved to whole.toml\n", "o-1")
        assert terminal.process.wait(60) == 0
    assert store.orders()[0].specification == {"BIKE.motor": "no", "BIKE.rack": "yes", "BIKE.frame": "alloy"}
    assert (
        bike.rows("bom BIKE --branch o-1", "part")
        == bike.rows("generate BIKE whole.toml", "part")
        == [("RACK",)]
    )


def test_the_dialogue_asks_for_free_text_and_stops_at_the_end_of_input(cli):
    Path("m.gbom").write_text("component SIGN is words(any); size(s|l); end component;")
    cli("import m.gbom")
    with Terminal("SIGN", "--save", "sign.toml") as terminal:
        terminal.until("words (any): ")
        terminal.until("size (s|l): ", 'Say "hi"')
        os.write(terminal.ours, b"\x04")
        terminal.until("Saved to sign.toml\n")
    assert ecstore.read_specification("sign.toml") == {"words": 'Say "hi"'}

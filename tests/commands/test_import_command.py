"""The import command."""

from pathlib import Path


def test_import_says_how_it_read_the_file_and_what_it_recorded(cli):
    Path("bom.csv").write_text("Item;Qty, each\n007;2\n")
    result = cli(
        "import bom.csv --parent A --id EC-1 --effective 2024-01-15 --map 'quantity=Qty, each,part=1'"
    )
    assert result.stderr.splitlines() == [
        "bom.csv: 1 row of lines of one assembly (UTF-8, semicolons)",
        "  columns: component=Item, quantity=Qty, each",
    ]
    assert result.stdout.startswith("Recorded EC-1 on main, effective 2024-01-15")
    assert cli.rows("bom A", "part", "quantity") == [("007", "2")]


def test_an_unchanged_file_records_nothing_and_succeeds(cli):
    Path("bom.csv").write_text("parent,component,quantity\nA,B,2\n")
    cli("import bom.csv")
    assert "nothing is recorded" in cli("import bom.csv").stdout
    assert len(cli.rows("log")) == 1


def test_a_bad_row_in_one_file_refuses_them_all(cli):
    Path("parts.csv").write_text("part\nB\n")
    Path("bom.csv").write_text("parent,component,quantity\nA,B,two\n")
    assert "bom.csv, row 2, column 'quantity'" in cli.refused("import parts.csv bom.csv")
    assert "cannot read absent.csv" in cli.refused("import parts.csv absent.csv")
    assert cli.rows("log") == []


def test_a_malformed_map_is_wrong_usage(cli):
    assert cli.run("import bom.csv --map parent").exit_code == 2
    assert cli.run("import bom.csv --map parent=1,parent=2").exit_code == 2


def test_new_parts_that_only_look_alike_are_pointed_out(cli, tmp_path):
    for twin in ("lamp", "LAMP.", "\uff2c\uff21\uff2d\uff30"):
        (tmp_path / "bom.csv").write_text(f"parent,part,quantity\nLAMP,M5,1\n{twin},M6,1\n", encoding="utf-8")
        printed = cli("import bom.csv --dry-run").stdout.splitlines()
        assert [line for line in printed if "look alike" in line] == [
            f"These look alike, but are separate parts: LAMP, {twin}"
        ]

"""Input just past each stated limit is refused, naming it, by a command that has 600 MB and little processor time."""

import os
import resource
import subprocess
import sys
from itertools import repeat
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
import xlsxwriter

from ecstore import InputError
from ecstore.exchange.writers.table_files import write_table

MEGABYTES, SECONDS = 600, 30


def text(head, row, count, encoding="utf-8"):
    def write(path):
        with path.open("w", encoding=encoding) as file:
            file.writelines([head, *[row * 10_000] * (count // 10_000), row * (count % 10_000)])

    return write


def hole(size):
    return lambda path: (path.touch(), os.truncate(path, size))


def workbook(*cells):
    def write(path):
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            for place in ("A1", *cells):
                sheet.write(place, "part")

    return write


def archive(path):
    with (
        ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as package,
        package.open("xl/workbook.xml", "w") as member,
    ):
        member.writelines([bytes(10_000_001)] * 100)


def spreadsheet(path):
    with ZipFile(path, "w") as package:
        cell = '<table:table-cell office:value-type="string" table:number-columns-repeated="2"/>'
        row = f'<table:table-row table:number-rows-repeated="5000001">{cell}</table:table-row>'
        package.writestr("content.xml", f'<table:table table:name="BOM">{row}</table:table>')


def model(body):
    return lambda path: path.write_text(body)


def chain(levels, includes):
    """Each item has so many of the next, and a choice of its own."""
    heads = [f"component G{it} is a(x|y); end component;" for it in range(levels + 1)]
    bodies = [f"body G{it} is {f'include G{it + 1}; ' * includes} end body;" for it in range(levels)]
    return model("\n".join(heads + bodies))


IMPORT = "import FILE --parent TOP"
CASES = {
    "file": ("a.csv", hole(500_000_001), IMPORT, "500,000,000"),
    "model file": ("a.gbom", hole(500_000_001), "import FILE", "500,000,000"),
    "unpacked": ("a.xlsx", archive, IMPORT, "1,000,000,000"),
    "rows": ("a.csv", text("part,quantity,note\n", f"A,1,{'x' * 70}\n", 5_000_000), IMPORT, "5,000,000"),
    "rows, in UTF-16": ("a.txt", text("part\tqty\r", "A\t1\r", 5_000_000, "utf-16"), IMPORT, "5,000,000"),
    "rows, in ODS": ("a.ods", spreadsheet, IMPORT, "5,000,000"),
    "columns": ("a.csv", text("part,quantity\n", f"A,1{',xy' * 16_383}\n", 2_000), IMPORT, "16,384"),
    "cells": (
        "a.csv",
        text(f"part,quantity{',c' * 49}\n", f"A,1{',x' * 49}\n", 980_400),
        IMPORT,
        "50,000,000",
    ),
    "cells, of a plan": (
        "a.csv",
        text(f"part,quantity{',c' * 49}\n", "A,1\n", 980_400),
        "requirements FILE",
        "50,000,000",
    ),
    "cells, in XLSX": ("a.xlsx", workbook("AY980400"), IMPORT, "50,000,000"),
    "nearly empty": ("a.xlsx", workbook("B1000200"), IMPORT, "as far away as row 1,000,200"),
    "attachment": ("a.pdf", hole(2_000_000_001), "attach FILE --part LAMP", "2,000,000,000"),
    "proof": ("a.txt", hole(100_000_001), "verify --proof FILE --public-key KEY", "100,000,000"),
    "values": ("a.gbom", model("component G is a(1..100001); end component;"), "import FILE", "100,000"),
    "nesting": (
        "a.gbom",
        model(f"component G is a(1..2); require {'-(' * 65}a{')' * 65} = 1; end component;"),
        "import FILE",
        "deep",
    ),
    "generic levels": ("a.gbom", chain(121, 1), "generate G0", "120 levels"),
    "generic places": ("a.gbom", chain(16, 2), "generate G0", "200,000"),
}


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (MEGABYTES << 20,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS,) * 2)


@pytest.mark.parametrize("case", CASES)
def test_input_just_past_a_limit_is_refused_before_the_work(lamp, cli, tmp_path, case):
    name, write, words, limit = CASES[case]
    write(path := tmp_path / name)
    if words.startswith("generate"):
        cli("import", path)
    position = lamp.store.position()
    command = [sys.executable, "-m", "ecstore", *words.replace("FILE", name).split()]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=capped)
    path.unlink()
    assert done.returncode == 1 and limit in done.stderr, done.stderr[-500:]
    assert lamp.store.position() == position


def test_separators_inside_quotes_are_no_columns(cli, tmp_path):
    text("part,quantity,note\n", f'A,1,"{"," * 20_000}"\n', 6)(tmp_path / "a.csv")
    cli(IMPORT.replace("FILE", "a.csv"))


def test_too_many_rows_for_a_worksheet_are_refused_before_one_is_written(tmp_path, monkeypatch):
    monkeypatch.delattr("ecstore.exchange.writers.xlsx._Sheet")
    with pytest.raises(InputError, match="at most 1,048,574 rows"):
        write_table(tmp_path / "a.xlsx", "", ["part"], repeat(["A"], 1_048_575))

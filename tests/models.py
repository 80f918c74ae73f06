"""Recording generic models in tests."""

from pathlib import Path

import ecstore

EXAMPLES = Path(__file__).parent.parent / "examples"


def example(name):
    return (EXAMPLES / f"{name}.gbom").read_text(encoding="utf-8")


def write(text, name="model.gbom"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def define(cli, text, options="--effective 2025-01-01"):
    return cli(f"record --define {write(text)} {options}")


def totals(store, item, **specification):
    return dict(ecstore.generate(store.version(), item, specification).total_bom())


def parts(cli, command):
    """A command's total BOM, as text by part number."""
    view = "--view conventional" if command.startswith("generate") else ""
    return dict(cli.rows(f"{command} --total {view}", "part", "quantity"))

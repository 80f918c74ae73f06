"""Numbers and dates in their usual spellings, and a refusal where a spelling has two meanings."""

from datetime import date

import pytest

from ecstore.errors import InputError
from ecstore.exchange.columns import cell_values
from ecstore.exchange.columns.cell_values import Unreadable
from ecstore.exchange.tables.table import Table


def table(*rows, header=("Qty", "Cost"), separator=";", **options):
    cells = [(row, "") if isinstance(row, str) else row for row in rows]
    return Table("t.csv", "UTF-8", separator, header, cells, list(range(2, len(rows) + 2)), **options)


@pytest.mark.parametrize(
    ("cell", "quantity", "unit"),
    [
        *(
            (cell, "1234.5", "")
            for cell in ("1,234.5", "1.234,5", "1 234,50", "1\u202f234.5", "1'234.5", "1.2345E3")
        ),
        *((cell, "AR", "") for cell in ("", "-", "—", "AR", "a/r", "A.R.", "as req'd")),
        *((cell, "0.5", "") for cell in ("1/2", "½", ",5", ".5", "0,500")),
        *((cell, "2", "") for cell in ("2x", "x2", "2.", "２", "+2")),
        ("1.234.567", "1234567", ""),
        ("3.5999999999999996", "3.6", ""),
        ("0,30000000000000004", "0.3", ""),
        ("0.3333333333333333", "0.3333333333333333", ""),
        ("10cm", "10", "cm"),
        ("1 1/2 in", "1.5", "in"),
        ("0,25 m2", "0.25", "m2"),
        ("3 шт.", "3", "шт"),
    ],
)
def test_quantities(cell, quantity, unit):
    assert cell_values.quantities(table(cell), 0) == ([quantity], [unit])


@pytest.mark.parametrize(
    "cell", ["two", "-1", "1/3", "1/0", "10k", "2-3", "1,2,3", "$2", "2x3", "1e999", "nan"]
)
def test_what_is_no_quantity_is_refused_with_its_row(cell):
    with pytest.raises(InputError, match="row 3, column 'Qty'"):
        cell_values.quantities(table("1", cell), 0)


@pytest.mark.parametrize(
    ("found", "quantity"),
    [
        (table("1.200", "0,5"), "1200"),
        (table("1.200", "0.5"), "1.2"),
        (table("1,200", "2.25"), "1200"),
        (table(("1.200", "3,50 €")), "1200"),
        (table("1.200", separator=","), "1.2"),
        (table("1.200", decimal="comma"), "1200"),
        (table("1.200", numeric={"1.200"}), "1.2"),
    ],
)
def test_a_clue_settles_the_decimal_mark(found, quantity):
    assert cell_values.quantities(found, 0)[0][0] == quantity


@pytest.mark.parametrize(
    "found", [table("1.200"), table("1.200", "0.5", "0,5"), table(("1.200", "1.1"), header=("Qty", "Item"))]
)
def test_without_a_clue_the_mark_is_asked_for(found):
    with pytest.raises(InputError, match=r"row 2.*1\.200 or 1200.*--decimal"):
        cell_values.quantities(found, 0)


def test_junk_in_an_optional_column_is_handed_back():
    costs = table("$2,000.00", "1,50 €", "USD 3", "", "n/a", "None", "-4", "5 kg")
    junk = map(Unreadable, ("n/a", "None", "-4", "5 kg"))
    assert cell_values.amounts(costs, 0, "cost") == ["2000", "1.5", "3", None, *junk]
    assert "are mixed" in costs.notes[0]
    assert cell_values.amounts(table("14 days", "2 weeks"), 0, "lead_time") == ["14", Unreadable("2 weeks")]
    assert cell_values.amounts(table("2,5 %", "0.05", "5"), 0, "scrap") == ["2.5%", "5%", Unreadable("5")]
    assert cell_values.amounts(table("5", header=("Scrap (%)", "")), 0, "scrap") == ["5%"]


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2024-03-04",
            "2024/3/4",
            "20240304",
            "2024-03-04T10:00:00Z",
            "2024年3月4日",
            "4.3.2024",
            "04.03.24",
            "45355",
        ),
        *(
            "4 Mar 2024",
            "04-MAR-24",
            "March 4th, 2024",
            "4. März 2024",
            "4 de marzo de 2024",
            "Mon, 4 Mar 2024 1:00 PM",
        ),
    ],
)
def test_dates(cell):
    assert cell_values.days(table(cell, "", "31.12.9999"), 0, "date") == [
        date(2024, 3, 4),
        None,
        cell_values.OPEN,
    ]


@pytest.mark.parametrize(
    ("found", "month"),
    [
        (table("03/04/2024", "13/04/2024"), 4),
        (table("03/04/2024", "04/13/2024"), 3),
        (table(("03/04/2024", "12/31/9999")), 3),
        (table("03/04/2024", dates="dmy"), 4),
        (table("24/05/04", dates="ymd"), 5),
    ],
)
def test_a_clue_settles_day_and_month(found, month):
    assert cell_values.days(found, 0, "date")[0].month == month


@pytest.mark.parametrize(
    "found",
    [table("03/04/2024"), table("03/04/2024", "13/04/2024", "04/13/2024"), table("04/13/2024", dates="dmy")],
)
def test_without_a_clue_the_order_is_asked_for(found):
    with pytest.raises(InputError, match=r"row 2.*--dates"):
        cell_values.days(found, 0, "date")

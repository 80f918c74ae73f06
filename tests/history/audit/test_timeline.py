"""Every value that a line has had or will have."""

from lamps import APR, FEB, JAN, JUL, JUN, MAR

COLUMNS = ("part", "quantity", "from", "until", "serials", "change")


def test_a_line_through_a_deviation_a_replacement_and_a_removal(lamp, cli):
    lamp.set(MAR, "LAMP SHADE 5", until="2031-03-31", id="TRIAL")
    lamp.replace(JUN, "SHADE", "DOME", id="R")
    lamp.set(JUL, "LAMP DOME 0")
    rows = [
        ("SHADE", "2", JAN, "2031-02-28", "", "FIRST"),
        ("SHADE", "5", MAR, "2031-03-31", "", "TRIAL"),
        ("SHADE", "2", APR, "2031-05-31", "", "FIRST"),
        ("DOME", "2", JUN, "2031-06-30", "", "R"),
    ]
    assert cli.rows("timeline LAMP SHADE", *COLUMNS) == cli.rows("timeline LAMP DOME", *COLUMNS) == rows
    assert cli.rows("timeline LAMP", *COLUMNS) == [("CORD", "1", JAN, "", "", "FIRST"), *rows]
    assert cli.rows("timeline LAMP SHADE --known-at FIRST", "until") == [("",)]
    assert "there is no part SHAED" in cli.refused("timeline LAMP SHAED")


def test_some_units_are_listed_only_where_they_differ(lamp, cli):
    lamp.set(FEB, "LAMP CORD AR", serials="1..9", id="LOOSE")
    lamp.set(MAR, "LAMP CORD 0", serials="4..5", id="NONE")
    lamp.set(JUN, "LAMP CORD 1")
    assert cli.rows("timeline LAMP CORD", *COLUMNS) == [
        ("CORD", "1", JAN, "", "", "FIRST"),
        ("CORD", "", FEB, "2031-05-31", "1..3,6..9", "LOOSE"),
        ("CORD", "", FEB, "2031-02-28", "4..5", "LOOSE"),
        ("CORD", "0", MAR, "2031-05-31", "4..5", "NONE"),
    ]
    assert cli.rows("timeline LAMP CORD --serial 4", "quantity", "from") == [
        ("1", JAN),
        ("", FEB),
        ("1", JUN),
    ]


def test_each_span_names_the_change_that_began_it(lamp, cli):
    lamp.replace(MAR, "SHADE", "DOME", until="2031-03-31", id="TRIAL")
    lamp.load("2031-03-15", "part,quantity\nDOME,2\nCORD,1\n", id="KEPT")
    assert [it for it in cli.rows("timeline LAMP DOME", "until", "change") if not it[0]] == [("", "KEPT")]
    lamp.replace(JUN, "CORD", "FLEX", id="R")
    lamp.branch("order")
    lamp.set(FEB, "LAMP CORD 2", branch="order", id="OWN")
    assert cli.rows("timeline LAMP CORD --branch order", "change") == [("FIRST",), ("OWN",), ("R",)]

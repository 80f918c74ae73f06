"""The engineering change notice, read back from its PDF."""

import re
from pathlib import Path

import pytest
from lamps import BY, JAN, JUN, MAR
from pypdf import PdfReader

from ecstore import Draft

MARKUP = '#read("x") *bold* $x^2$ <a> @b \\ Жалоба ελληνικά'


def pages(cli, id):
    cli(f"notice {id} --output notice.pdf")
    return [" ".join(it.extract_text().split()) for it in PdfReader("notice.pdf").pages]


def test_it_has_all_that_a_customer_asks_of_a_change_before_and_after_its_release(lamp, cli, store):
    first = Draft(effective=JAN).set_line("SHADE", "CLIP", 2).set_line("SHADE", "CORD", 1)
    for part, cost, stock in (("SHADE", 1, 40), ("CLIP", "0.5", 900), ("CORD", 2, 7), ("DOME", 6, 0)):
        first.set_part(part, {"cost": cost, "stock": stock})
    store.record(first.revise("LAMP"), **BY)
    lamp.branch("order-17")
    store.add_user("inspector", "approver", groups=["quality"], **BY)
    swap = Draft(id="ECO", effective=MAR, reason=MARKUP).replace("SHADE", "DOME").revise("LAMP")
    store.record(swap, propose=True, author="engineering")
    store.approve("ECO", author="hasty")
    store.unapprove("ECO", author="hasty")
    store.approve("ECO", author="inspector")
    for status in ("Proposed, not released", "Released"):
        (text,) = pages(cli, "ECO")
        for said in (
            status,
            MARKUP,
            "LAMP A B",
            "SHADE DOME Replaced 2 2",
            "LAMP 10.00 14.00 +4.00",
            "order-17",
        ):
            assert said in text
        assert re.search("In stock CLIP 900 SHADE 40 Signatures.*Approved for quality inspector 20", text)
        assert "hasty" not in text
        cli.run("release ECO")
    moving = store.reschedule("ECO", JUN, propose=True, author="planning").proposal
    store.approve(moving, author="chief")
    assert "chief" not in pages(cli, "ECO")[0]
    store.release(moving, author="planning")
    assert re.search(f"Effective {JUN}.*Approved the move chief.*from {MAR} to {JUN}", pages(cli, "ECO")[0])


def test_a_long_one_loses_no_line_and_heads_each_page(cli, store):
    draft = Draft(id="BIG")
    for number in range(500):
        draft.set_line("PLANT", f"P{number:03}", number + 1)
    store.record(draft, **BY)
    found = pages(cli, "BIG")
    assert re.findall(r"P(\d{3}) Added (\d+)", " ".join(found)) == [
        (f"{it:03}", str(it + 1)) for it in range(500)
    ]
    assert all("Assembly Part Action" in it and f"of {len(found)}" in it for it in found[:-1])


def test_characters_that_no_font_has_are_named_and_nothing_is_written(lamp, cli):
    cli(
        "record",
        "--id",
        "ODD",
        "--set",
        "LAMP",
        "SHADE",
        3,
        "--reason",
        "a \U00016a41 b \U0001e2c1\U0010fffd",
    )
    assert "U+10FFFD" in cli.refused("notice ODD --output notice.pdf")
    assert not Path("notice.pdf").exists()


@pytest.mark.parametrize(
    ("limit", "stranded"),
    [("", True), (f"--until {JUN}", False), ("--serials 5..", False), ("--in LAMP", False)],
)
def test_stock_has_no_use_only_if_it_never_will(lamp, cli, limit, stranded):
    lamp.data(JAN, "SHADE", stock=40)
    lamp.set(JUN, "FAN SHADE 1")
    cli(f"propose --id ECO --effective {MAR} --replace SHADE BRAND-NEW {limit}")
    assert ("In stock SHADE 40" in pages(cli, "ECO")[0]) == stranded

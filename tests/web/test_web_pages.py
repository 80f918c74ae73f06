"""The workbench, driven in headless Chromium as its users drive it.

Figures are worked out by hand from the desk lamp's files. Any console error fails a test, except the
browser's own report of a refusal that the test said to expect.
"""

import csv
import os
import re
import shutil
from decimal import Decimal
from pathlib import Path
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

import ecstore
from ecstore.web.serving import running

PACKAGE = Path(ecstore.__file__).parent
EXAMPLES = PACKAGE / "examples"
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
ROLES = {"design": "engineer", "quality": "approver", "audit": "viewer"}
PATIENCE = 20_000


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the page tests need chromium on PATH")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program, args=OFFLINE)
        yield launched
        launched.close()


class Workbench:
    def __init__(self, browser, address, tokens):
        self.browser, self.address, self.tokens = browser, address, tokens
        self.errors, self.pages = [], []

    def open(self, user, place="parts", *, refusals=(), **query):
        """A browser of this user's own, signed in, and showing a page."""
        page = self.browser.new_page(viewport={"width": 1366, "height": 768}, locale="en-US")
        page.set_default_timeout(PATIENCE)
        self.pages.append(page)
        expected = tuple(f"responded with a status of {status}" for status in refusals)

        def hear(message):
            if message.type == "error" and not any(text in message.text for text in expected):
                self.errors.append(message.text)

        page.on("console", hear)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.goto(f"{self.address}/#token={self.tokens[user]}" if user else self.address)
        if user:
            expect(page.get_by_role("heading", name="Parts", exact=True)).to_be_visible()
        self.visit(page, place, **query)
        return page

    def visit(self, page, place, **query):
        page.goto(f"{self.address}/#/{place}?{urlencode(query)}")


@pytest.fixture
def workbench(browser, cli, store, tmp_path):
    files = [EXAMPLES / name for name in ("lamp-parts.csv", "lamp-bom.csv")]
    cli("import", *files, "--id", "LAMP-1", "--effective", "2025-01-06")
    cli(
        "record --id ECO-1 --effective 2025-03-01 --remove JOINT SPRING-40 --set JOINT SPRING-60 1 "
        "--author design --reason 'Arm sags'"
    )
    cli("import", EXAMPLES / "desk-lamp.gbom", "--id", "FAMILY-1", "--effective", "2025-05-01")
    tokens = {name: store.add_user(name, role, author="admin") for name, role in ROLES.items()}
    with running(tmp_path / "ecstore.db", workers=1) as address:
        bench = Workbench(browser, address, tokens)
        yield bench
        for page in bench.pages:
            page.close()
    assert bench.errors == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def fill(page, label, text):
    page.get_by_label(label, exact=True).fill(text)


def card(page, title):
    return page.get_by_role("region", name=title, exact=True)


def column(page, title, number=1):
    return card(page, title).locator(f"tbody td:nth-child({number})")


def cells(page, title, part):
    return card(page, title).get_by_role("row").filter(has=page.get_by_text(part, exact=True)).locator("td")


def test_look_up_a_bom_from_the_keyboard_and_move_its_date(workbench):
    page = workbench.open(None, refusals=[401])
    expect(page.get_by_label("Token")).to_be_focused()
    page.keyboard.type(f"{workbench.tokens['audit']}\n")
    expect(page.get_by_role("searchbox")).to_be_focused()
    page.keyboard.type("balanced")
    expect(column(page, "Parts matching “balanced”").first).to_have_text("ARM")
    page.get_by_role("link", name="ARM", exact=True).press("Enter")
    parts = column(page, "Bill of materials")
    expect(parts).to_have_text(["JOINT", "TUBE-12"])
    page.get_by_role("button", name="Open JOINT").press("ArrowRight")
    expect(parts).to_have_text(["JOINT", "BOLT-M5", "SPRING-60", "WASHER-M5", "TUBE-12"])
    expect(cells(page, "Bill of materials", "SPRING-60")).to_contain_text(["ECO-1", "design", "Arm sags"])
    page.keyboard.press("ArrowDown")
    expect(page.get_by_role("link", name="BOLT-M5")).to_be_focused()

    fill(page, "As of", "2025-02-28")
    before = ["JOINT", "BOLT-M5", "SPRING-40", "WASHER-M5", "TUBE-12"]
    expect(parts).to_have_text(before)
    colleague = workbench.open("design")
    colleague.goto(page.url)
    expect(column(colleague, "Bill of materials")).to_have_text(before)

    follow(page, "JOINT")
    page.get_by_role("link", name="2025-03-01: ECO-1: Arm sags").click()
    expect(page.get_by_label("As of")).to_have_value("2025-03-01")
    expect(parts).to_have_text(["BOLT-M5", "SPRING-60", "WASHER-M5"])
    expect(page.get_by_role("link", name="Edit BOM")).to_have_count(0)
    with page.expect_download() as download:
        press(page, "Download CSV")
    rows = csv.DictReader(download.value.path().read_text(encoding="utf-8-sig").splitlines())
    assert [row["part"] for row in rows] == ["BOLT-M5", "SPRING-60", "WASHER-M5"]


def test_import_propose_approve_as_a_second_user_and_release(workbench, cli, tmp_path):
    cli("policy --approvals 1")
    (tmp_path / "base.csv").write_text("Assembly,Component,Qty\nBASE,PLATE,1\nBASE,FOOT,5\n")
    page = workbench.open("design", "import")
    fill(page, "Change id", "ECO-2")
    fill(page, "Effective", "2025-06-01")
    page.get_by_label("File to import").set_input_files(tmp_path / "base.csv")
    expect(card(page, "How base.csv was read")).to_contain_text("quantity ← Qty")
    change = ["Δchanged", "line", "BASE", "FOOT", "Rubber foot", "quantity", "4", "5"]
    expect(cells(page, "Redline", "FOOT")).to_have_text(change)
    expect(cells(page, "Effect on cost", "LAMP")).to_contain_text(["LAMP", "23.89", "23.93", "+ 0.04"])
    expect(page.get_by_role("button", name="Record")).to_have_count(0)
    fill(page, "Reason", "Tips over")
    press(page, "Propose")
    expect(page.get_by_role("heading", level=1)).to_have_text("ECO-2 Tips over")
    expect(page.get_by_role("button", name="Release")).to_be_disabled()
    expect(page.get_by_role("button", name="Approve")).to_have_count(0)

    reviewer = workbench.open("quality", "proposals")
    follow(reviewer, "ECO-2")
    expect(cells(reviewer, "Redline", "FOOT")).to_have_text(change)
    press(reviewer, "Approve")
    expect(reviewer.get_by_text("1 of 1 (quality)")).to_be_visible()
    assert ("FOOT", "4") in cli.rows("bom BASE", "part", "quantity")

    page.reload()
    press(page, "Release")
    expect(page.get_by_text("released", exact=True)).to_be_visible()
    assert ("FOOT", "5") in cli.rows("bom BASE", "part", "quantity")
    assert cli.rows("log", "change", "author", "effective")[-1] == ("ECO-2", "design", "2025-06-01")


def test_configure_an_order_and_plan_it(workbench, cli):
    page = workbench.open("design", "families")
    cells(page, "Defined items", "DESK-LAMP").get_by_role("link", name="Configure").click()
    press(page, "900")
    base = page.get_by_role("button", name="base", exact=True)
    expect(base).to_be_disabled()
    expect(page.get_by_role("group", name="mount")).to_contain_text("A long arm would tip the base over")
    press(page, "Undo")
    expect(base).to_be_enabled()
    press(page, "900")
    press(page, "brass")
    press(page, "Fill in defaults")
    # lamp 1.50, clamp 3.30, arm 4.80 + 0.9 m of tube 1.89 + 4 joints 3.20, head 8.89, 2 m of cord 1.10
    expect(card(page, "This configuration").locator(".figure")).to_have_text("24.68")
    fill(page, "Order name", "SO-1")
    press(page, "Create order")
    expect(page.get_by_label("Branch", exact=True)).to_have_value("SO-1")
    assert cli.rows("cost DESK-LAMP --branch SO-1", "cost") == [("24.68",)]

    follow(page, "Plan")
    press(page, "Remove DESK-LAMP")
    page.get_by_label("Demand file").set_input_files(
        {
            "name": "demand.csv",
            "mimeType": "text/csv",
            "buffer": b"part,quantity,due\nDESK-LAMP,50,2031-03-10\n",
        }
    )
    page.get_by_label("Shortages only").check()
    # 50 heads less 6 in stock take 44 shades, of which 25 are in stock
    expect(cells(page, "Shortages", "SHADE")).to_contain_text(["SHADE", "44", "19", "0", "buy"])
    expect(cells(page, "Shortages", "SCREW-M4")).to_have_count(0)
    page.get_by_label("Time-phased").check()
    # a head takes 2 days, and a shade 14
    expect(card(page, "Schedule")).to_contain_text("SHADE: 19, from 2031-02-22 to 2031-03-08")
    press(page, "Why SHADE")
    pegged = cells(page, "Why SHADE is needed", "HEAD")
    expect(pegged).to_contain_text(["44", "2031-03-08", "HEAD", "DESK-LAMP", "50", "2031-03-10"])


def test_edit_a_bom_on_a_branch_and_merge_it_through_a_conflict(workbench, cli, store):
    page = workbench.open("design", "branches", refusals=[409])
    fill(page, "Branch name", "study")
    press(page, "Create")
    follow(page, "study")
    follow(page, "BASE")
    follow(page, "Edit BOM")
    fill(page, "Quantity of FOOT", "6")
    press(page, "Remove PLATE")
    fill(page, "Component to add", "BOLT-M5")
    fill(page, "Quantity", "2.5")
    press(page, "Add line")
    page.reload()
    expect(cells(page, "Redline", "BOLT-M5").first).to_have_text("+added")
    expect(cells(page, "Redline", "PLATE").first).to_have_text("−removed")
    fill(page, "Change id", "S-1")
    press(page, "Record")
    expect(page.get_by_role("heading", level=1)).to_have_text("S-1")

    cli("record --set BASE FOOT 3")
    follow(page, "Branches")
    follow(page, "Merge")
    expect(cells(page, "1 conflict", "BASE/FOOT:quantity")).to_contain_text(["4", "3", "6"])
    expect(page.get_by_role("button", name="Merge")).to_be_disabled()
    page.get_by_label("Take theirs for BASE/FOOT:quantity").check()
    press(page, "Merge")
    expect(card(page, "Branch tree")).to_be_visible()
    assert store.version().total_bom("BASE") == {"FOOT": 6, "BOLT-M5": Decimal("2.5")}


def test_a_definitions_errors_show_in_place_until_it_is_mended(workbench, store):
    page = workbench.open("design", "definition", item="CLAMP", refusals=[400])
    text = page.get_by_label("Definition", exact=True)
    expect(card(page, "Used by")).to_contain_text("DESK-LAMP")
    text.fill("component CLAMP is\n  opening(40|65) := 40;\n  let cost = 3 + gap / 100;\nend component;\n")
    expect(page.get_by_role("alert")).to_contain_text("gap")
    expect(page.get_by_role("button", name="Record")).to_be_disabled()
    press(page, "Line 3, column 18")
    card(page, "Attributes and values").get_by_role("button", name="opening").click()
    expect(card(page, "Redline").locator("ins")).to_contain_text(["let cost = 3 + opening / 100;"])
    expect(page.get_by_role("alert")).to_have_count(0)
    press(page, "Record")
    expect(page.get_by_role("link", name="Withdraw…")).to_be_visible()
    clamp = ecstore.generate(store.version(), "CLAMP", {"opening": "65"})
    assert clamp.version.part(clamp.number)["cost"] == Decimal("3.65")


def test_reschedule_reject_and_tag_until_the_user_is_removed(workbench, cli):
    cli("propose --id ECO-2 --set BASE FOOT 5 --author design")
    page = workbench.open("quality", "change", id="ECO-1", refusals=[401])
    follow(page, "Reschedule…")
    fill(page, "Effective", "2025-04-01")
    press(page, "Reschedule")
    expect(page.get_by_role("definition").filter(has_text="2025-04-01")).to_be_visible()

    workbench.visit(page, "proposal", id="ECO-2")
    press(page, "Reject…")
    page.keyboard.press("Enter")
    expect(page.get_by_text("rejected", exact=True)).to_be_visible()

    workbench.visit(page, "branches", as_of="2025-03-15")
    fill(page, "Tag name", "march")
    press(page, "Tag")
    follow(page, "march")
    expect(page.get_by_label("As of")).to_be_disabled()
    follow(page, "JOINT")
    expect(column(page, "Bill of materials")).to_have_text(["BOLT-M5", "SPRING-40", "WASHER-M5"])

    cli("user remove quality")
    follow(page, "Changes")
    expect(page.get_by_role("alert")).to_contain_text("Your session has ended")


def test_text_that_looks_like_markup_stays_text(workbench, cli, store):
    part, words = '<img src=x>&amp;"#?/%41', "<script>console.error(1)</script><b id=planted>bold</b>"
    draft = ecstore.Draft(id="<i>EC</i>", effective="2025-06-01", reason=words)
    store.record(
        draft.set_line("BASE", part, 1).set_part(part, {"description": words}), author="<u>design</u>"
    )
    page = workbench.open("quality", "part", part="BASE")
    follow(page, part)
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{part} {words}")
    for place, query in [
        ("parts", {}),
        ("part", {"part": "BASE"}),
        ("changes", {}),
        ("part", {"part": part, "tab": "blame"}),
        ("change", {"id": "<i>EC</i>"}),
        ("redline", {"from_as_of": "2025-05-31"}),
        ("draft", {"part": "BASE"}),
    ]:
        workbench.visit(page, place, **query)
        expect(page).to_have_title(
            re.compile(f"^({place}|{re.escape(query.get('part', query.get('id', place)))})", re.I)
        )
        expect(page.locator("main td", has_text=words).first).to_be_visible()
        assert page.locator("main img, main script, main u, #planted").count() == 0


def test_no_script_parses_markup_or_names_an_outside_address():
    files = [path for path in (PACKAGE / "web" / "static").rglob("*") if path.is_file()]
    barred = re.compile(
        r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|https?://(?!www\.w3\.org/2000/svg)"
    )
    assert files and [path.name for path in files if barred.search(path.read_text(encoding="utf-8"))] == []

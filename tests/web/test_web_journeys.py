"""A team's work in the workbench, each piece from its start to its end."""

from playwright.sync_api import expect
from pypdf import PdfReader
from workbench import card, cells, column, fill, follow, press, upload

import ecstore


def test_from_a_request_through_a_return_and_two_groups_to_the_notice(workbench, cli, store):
    draft = ecstore.Draft(effective="2025-01-01").set_part("CHAIN", {"cost": 9, "unit": "each"})
    for number in range(40):
        draft.set_line(f"BIKE-{number:02}", "CHAIN", 1)
    store.record(draft, author="design")
    cli("policy --approvals 2 --require quality --require manufacturing")

    viewer = workbench.open("audit", "part", part="CHAIN")
    follow(viewer, "Report a problem")
    fill(viewer, "What is wrong?", "It rusts")
    press(viewer, "Report")
    expect(viewer.get_by_role("heading", level=1)).to_contain_text("It rusts")
    (request,) = store.requests()

    page = workbench.open("design", "home", refusals=[404])  # the editor asks whether CHAIN-SS exists
    follow(page, request.id)
    press(page, "Resolve it in my draft")
    follow(page, "Where used")
    follow(page, "Replace…")
    page.get_by_label("Replace in BIKE-07").uncheck()
    fill(page, "With the part", "CHAIN-SS")
    press(page, "Add to the draft")
    expect(card(page, "Redline")).to_contain_text("39 lines replaced")
    expect(cells(page, "Redline", "BIKE-00")).to_contain_text(["replaced", "BIKE-00", "CHAIN → CHAIN-SS"])
    fill(page, "Change id", "ECO-7")
    follow(page, "Parts")
    page.reload()
    page.get_by_role("link", name="Draft on main: 1 edit, “It rusts”").click()
    expect(page.get_by_label("Change id")).to_have_value("ECO-7")
    press(page, "Propose")
    expect(page.get_by_role("heading", level=1)).to_have_text("ECO-7 It rusts")
    expect(page.get_by_text("Not yet recorded")).to_have_count(0)

    plant, quality = (workbench.open(name, "home") for name in ("plant", "quality"))
    card(plant, "Waiting for your signature").get_by_role("link", name="ECO-7").click()
    press(plant, "Approve")
    expect(card(plant, "Signatures")).to_contain_text("Somebody in quality")
    follow(quality, "ECO-7")
    fill(quality, "Comment", "The new chain has no cost")
    press(quality, "Return for rework")
    expect(card(quality, "Conversation")).to_contain_text("void")

    follow(page, "Home")
    expect(card(page, "Your proposals")).to_contain_text("your rework")
    follow(page, "ECO-7")
    expect(card(page, "Conversation")).to_contain_text("The new chain has no cost")
    press(page, "Rework")
    fill(page, "Assembly", "CHAIN-SS")
    press(page, "Open")
    page.get_by_text("The part's own data").click()
    fill(page, "Cost", "14")
    expect(cells(page, "Effect on cost", "BIKE-00")).to_contain_text(["9.00", "14.00", "+ 5.00"])
    press(page, "Propose")
    upload(page, "Attach a file", "salt-spray.txt", "500 hours")
    expect(card(page, "Attachments")).to_contain_text("salt-spray.txt")

    for reviewer in (plant, quality):
        reviewer.reload()
        expect(card(reviewer, "Redline")).to_contain_text("39 lines replaced")
        press(reviewer, "Approve")
        expect(reviewer.get_by_role("button", name="Take back my approval")).to_be_visible()
    page.reload()
    press(page, "Release")
    expect(page.locator("dd").get_by_text("released")).to_be_visible()
    with page.expect_download() as download:
        press(page, "Download the notice")
    notice = " ".join(it.extract_text() for it in PdfReader(download.value.path()).pages)
    assert all(word in notice for word in ("ECO-7", "CHAIN-SS", "plant", "quality", "salt-spray.txt"))
    assert [it.parent for it in store.version().where_used("CHAIN")] == ["BIKE-07"]
    assert store.requests()[0].status == "resolved"


def test_a_misread_column_is_mended_with_its_drop_down(workbench, store):
    page = workbench.open("design", "import")
    sheet = (
        "Shelf kit, sheet 1,,,\nPart number,Description,Qty,Per kit\n"
        "PANEL,Oak panel,50,2\nPEG,Shelf peg,200,8\nTotal,,250,\n"
    )
    upload(page, "File to import", "shelf.csv", sheet)
    fill(page, "Parent, if the file names none", "SHELF")
    rows = card(page, "The rows of shelf.csv")
    expect(rows.get_by_label("Column Qty is")).to_have_value("quantity")
    expect(rows.locator("tr.left-out td:first-child")).to_have_text(["1", "5"])
    expect(cells(page, "Redline", "PEG")).to_contain_text(["200"])
    rows.get_by_label("Column Per kit is").select_option("Quantity")
    expect(rows.get_by_label("Column Qty is")).not_to_have_value("quantity")
    fill(page, "Reason", "New kit")
    page.reload()
    expect(rows.get_by_label("Column Per kit is")).to_have_value("quantity")
    press(page, "Record")
    expect(page.get_by_role("heading", level=1)).to_contain_text("New kit")
    assert store.version().total_bom("SHELF") == {"PANEL": 2, "PEG": 8}

    workbench.visit(page, "import")
    upload(
        page,
        "File to import",
        "eco.toml",
        'id = "T-1"\nauthor = "quality"\n[[set]]\nparent = "SHELF"\npart = "PEG"\nquantity = 12\n',
    )
    expect(cells(page, "Redline", "PEG")).to_contain_text(["8 → 12"])
    press(page, "Record")
    expect(page.get_by_role("heading", level=1)).to_have_text("T-1")
    assert store.change("T-1").author == "design"


def test_from_a_150_percent_sheet_to_an_order_and_an_mrp_plan(workbench, cli):
    cli(
        "record --effective 2025-01-01 --part LEG lead_time=10 --part LEG order_multiple=12 --part CASTOR lead_time=3"
    )
    page = workbench.open("design", "import")
    fill(page, "A 150% BOM of the family", "DESK")
    sheet = "Part,Qty,Condition\nTOP,1,\nLEG,4,\nCASTOR,4,base = mobile\nGLIDE,4,base = fixed\n"
    upload(page, "File to import", "desk.csv", sheet)
    press(page, "Record")
    expect(page.get_by_role("link", name="Withdraw…")).to_be_visible()
    workbench.visit(page, "part", part="DESK")
    expect(cells(page, "Generic bill of materials", "CASTOR")).to_contain_text(
        ["CASTOR", "4", "base = mobile"]
    )
    follow(page, "Configure")
    press(page, "mobile")
    fill(page, "Order name", "SO-9")
    press(page, "Create order")
    expect(column(page, "Bill of materials")).to_have_text(["CASTOR", "LEG", "TOP"])

    follow(page, "Plan")
    press(page, "Remove DESK")
    for label, text in (("Part", "DESK"), ("Quantity", "10"), ("Due", "2031-03-17")):
        fill(page, label, text)
    press(page, "Add demand")
    page.get_by_label("Method").select_option("mrp")
    page.get_by_label("Time-phased").check()
    for title in ("Stock", "Open orders", "Holidays"):
        page.locator("summary").get_by_text(title, exact=True).click()
    upload(page, "Or a file of stock", "stock.csv", "part,stock\nLEG,3\nLEG,2\n")
    upload(page, "Or a file of open orders", "open.csv", "part,quantity,due\nCASTOR,40,2031-04-01\n")
    fill(page, "Holiday", "2031-03-10")
    press(page, "Add to holidays")
    # 40 legs less 5 are ordered as three dozen. Ten working days before a Monday, less the holiday, is a Friday.
    expect(cells(page, "Orders", "LEG")).to_contain_text(["LEG", "2031-02-28", "2031-03-17", "36"])
    expect(cells(page, "Orders", "CASTOR")).to_have_count(0)
    message = cells(page, "Messages on open orders", "CASTOR")
    expect(message).to_contain_text(["CASTOR", "expedite", "40", "2031-04-01", "2031-03-17"])

    workbench.visit(page, "requirements", method="simple")
    for label, text in (("Part", "DESK"), ("Quantity", "3"), ("Choices, for a family", "base=fixed")):
        fill(page, label, text)
    press(page, "Add demand")
    expect(cells(page, "Requirements", "GLIDE")).to_contain_text(["GLIDE", "12"])


def test_two_users_edit_one_bom_at_once(workbench, store):
    one, other = (
        workbench.open(name, "draft", part="BASE", refusals=[400]) for name in ("design", "tooling")
    )
    fill(one, "Quantity of FOOT", "6")
    expect(cells(one, "Redline", "FOOT")).to_contain_text(["4 → 6"])
    press(other, "Remove FOOT")
    fill(other, "Change id", "NO-FEET")
    press(other, "Record")
    expect(other.get_by_role("heading", level=1)).to_have_text("NO-FEET")

    press(one, "Record")
    expect(one.get_by_role("alert")).to_contain_text("NO-FEET, by tooling")
    expect(cells(one, "What NO-FEET changed", "FOOT").first).to_have_text("−removed")
    assert store.version().total_bom("BASE") == {"PLATE": 1}
    press(one, "Go on from what is there now")
    expect(cells(one, "Redline", "FOOT").first).to_have_text("+added")
    press(one, "Remove FOOT")
    fill(one, "Quantity of PLATE", "2")
    expect(cells(one, "Redline", "PLATE")).to_contain_text(["1 → 2"])
    store.record(ecstore.Draft().set_part("SHADE", {"finish": "matt"}), author="tooling")
    press(one, "Record")  # that was nothing to do with this
    expect(one.get_by_role("link", name="Withdraw…")).to_be_visible()
    assert store.version().total_bom("BASE") == {"PLATE": 2}


def test_a_merge_records_only_what_its_preview_showed(workbench, cli, store):
    cli("branch create study")
    cli("record --branch study --set BASE FOOT 6")
    page = workbench.open("design", "merge", name="study", refusals=[400])
    expect(card(page, "Redline")).to_contain_text("1 line changed")
    cli("record --branch study --set BASE PLATE 2 --id LATE --author tooling")
    press(page, "Merge")
    expect(page.get_by_role("alert")).to_contain_text("tooling: change LATE on study")
    expect(card(page, "Redline")).to_contain_text("2 lines changed")
    assert store.version().total_bom("BASE") == {"FOOT": 4, "PLATE": 1}
    press(page, "Merge")
    expect(card(page, "Branch tree")).to_be_visible()
    assert store.version().total_bom("BASE") == {"FOOT": 6, "PLATE": 2}


def test_the_editor_shows_the_bom_of_the_drafts_date_and_serials(workbench, cli):
    cli("record --effective 2025-01-06 --serials 100..199 --set JOINT SHIM 2")
    page = workbench.open("design", "draft", part="JOINT")
    lines = column(page, "Lines of JOINT")
    expect(lines).to_have_text(["BOLT-M5", "SPRING-60", "WASHER-M5"])
    fill(page, "Effective", "2025-02-01")
    fill(page, "Serials", "150..160")
    expect(lines).to_have_text(["BOLT-M5", "SHIM", "SPRING-40", "WASHER-M5"])

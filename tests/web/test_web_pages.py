"""Each page of the workbench. Figures are worked out by hand from the desk lamp's files."""

import csv
import re
from decimal import Decimal

from playwright.sync_api import expect
from workbench import PACKAGE, PHONE, card, cells, column, faults, fill, follow, press, scrolls_sideways

import ecstore


def test_look_up_a_bom_from_the_keyboard_and_move_its_date(workbench):
    page = workbench.open(None, "home", refusals=[401])
    expect(page.get_by_label("Token")).to_be_focused()
    page.keyboard.type(f"{workbench.tokens['audit']}\n")
    expect(card(page, "Your requests")).to_be_visible()
    page.keyboard.press("/")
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
    change = ["Δchanged", "BASE", "FOOT", "Rubber foot", "4 → 5 each"]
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
    expect(reviewer.get_by_text("1 of 1 (quality)", exact=True)).to_be_visible()
    assert ("FOOT", "4") in cli.rows("bom BASE", "part", "quantity")

    page.reload()
    press(page, "Release")
    expect(page.locator("dd").get_by_text("released")).to_be_visible()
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
    expect(page.get_by_label("Branch", exact=True)).to_have_value("study")
    follow(page, "Parts")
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
    expect(page.locator("dd").get_by_text("rejected")).to_be_visible()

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


def test_tables_sort_by_value_over_all_their_pages_and_quantities_have_units(workbench, store):
    draft = ecstore.Draft(effective="2025-01-01").set_line("KIT", "CORD", 900, {"unit": "mm"})
    for number in range(1, 251):
        draft.set_line("KIT", f"N{number}", number)
    store.record(draft, author="design")
    page, title = (
        workbench.open("audit", "part", part="KIT", tab="total"),
        "Total quantities, over all levels",
    )
    press(page, "Sort by Quantity")
    expect(page.locator("[aria-sort=ascending]")).to_be_visible()
    expect(column(page, title, 3).first).to_have_text("0.9 m")
    press(page, "Sort by Quantity")
    expect(column(page, title).first).to_have_text("N250")
    follow(page, "BOM")
    expect(cells(page, "Bill of materials", "CORD")).to_contain_text(["900 mm"])
    workbench.visit(page, "part", part="N7", tab="cost")
    expect(card(page, "Cost breakdown").locator(".figure").first).to_have_text("not priced")


def test_a_part_has_its_drawings_and_the_changes_under_it(workbench, store):
    page = workbench.open("design", "part", part="ARM", tab="changes")
    changes = column(page, "Changes on any date, newest first")
    expect(changes).not_to_contain_text(["ECO-1"])
    page.get_by_label("Anywhere under it").click()
    expect(changes).to_contain_text(["ECO-1", "LAMP-1"])
    follow(page, "Revisions and drawings")
    drawing = {"name": "arm.html", "mimeType": "text/html", "buffer": b"<script>console.error(1)</script>"}
    page.get_by_label("Attach a drawing").set_input_files(drawing)
    page.get_by_label("Give it its next revision").check()
    expect(card(page, "Redline")).to_contain_text("Revision: A")
    press(page, "Record")
    expect(column(page, "Revisions")).to_have_text(["A"])
    with page.expect_download() as download:
        follow(page, "arm.html")
    assert download.value.path().read_bytes() == drawing["buffer"]
    follow(page, "Picture")
    expect(page.get_by_role("img", name="The structure of ARM")).not_to_have_js_property("naturalWidth", 0)
    workbench.visit(page, "part", part="JOINT", tab="lines")
    expect(card(page, "Lines over time")).to_contain_text("SPRING-40 × 1 each, from 2025-01-06 to 2025-02-28")


def test_an_auditor_verifies_the_store_and_checks_a_proof(workbench, store, tmp_path):
    page = workbench.open("audit", "change", id="ECO-1")
    with page.expect_download() as download:
        press(page, "Download a proof")
    follow(page, "Audit")
    expect(cells(page, "Event log", "ECO-1")).to_contain_text(
        ["design", "main", "change", "ECO-1", "Arm sags"]
    )
    press(page, "Verify")
    expect(card(page, "Verify the store")).to_contain_text(store.verify().head)
    fill(page, "A head hash noted earlier", "f" * 16)
    press(page, "Verify")
    expect(page.get_by_role("alert")).to_contain_text("is not in the chain")
    page.get_by_label("Proof or checkpoint").set_input_files(download.value.path())
    fill(page, "Public key", (tmp_path / "public.key").read_text().split()[-1])
    press(page, "Check the proof")
    expect(card(page, "Proofs and checkpoints")).to_contain_text("ECO-1 was recorded without approval")


def test_an_admin_adds_a_user_gives_them_a_group_and_sets_the_policy(workbench, store):
    page = workbench.open("it", "users")
    fill(page, "Name", "safety")
    press(page, "Add the user")
    token = page.get_by_role("status").locator("code").inner_text()
    press(page, "Change safety")
    page.get_by_label("New role").select_option("approver")
    fill(page, "New groups", "safety, quality")
    press(page, "Save")
    expect(card(page, "Groups")).to_contain_text("quality, safety")
    assert (store.user_of(token).role, store.user_of(token).groups) == ("approver", ("quality", "safety"))
    follow(page, "Policies")
    fill(page, "Groups that must sign", "safety")
    press(page, "Set the policy")
    expect(card(page, "Its policies, oldest first")).to_contain_text("safety")
    assert store.policies()[-1].require == ("safety",)


def test_a_feature_model_is_grouped_and_its_order_shows_what_was_taken(workbench, cli, shared_data):
    cli("import", shared_data / "feature-models" / "pc-richmond.uvl", "--parent", "PC")
    page = workbench.open("design", "configure", item="PC")
    page.get_by_label("Find an option").fill("processor 7700")
    press(page, "i7-7700K Kaby Lake")
    expect(page.get_by_role("group", name="Intel Core i7 Prozessoren")).to_contain_text(
        "You chose i7-7700K Kaby Lake."
    )
    expect(card(page, "This configuration").locator(".figure")).to_have_text("not priced")
    press(page, "Fill in defaults")
    fill(page, "Order name", "SO-2")
    press(page, "Create order")
    for place in (None, "families"):
        if place:
            workbench.visit(page, place)
        expect(page.locator("main")).to_contain_text(re.compile("i7-7700K Kaby Lake.*options not taken"))
        assert not re.search(r'=no|[{}]|"no"', page.locator("main").inner_text())


def test_axe_finds_nothing_on_any_page_and_a_review_fits_a_phone(workbench, cli):
    cli("request 'The feet scratch' --id REQ-1 --part FOOT --author audit")
    cli(
        "propose --id ECO-2 --replace FOOT FELT --set BASE PLATE 2 --part FELT cost=1 --resolves REQ-1 --author design"
    )
    cli("branch create study")
    cli("record --branch study --set BASE FOOT 6")
    tabs = (
        "bom",
        "total",
        "used",
        "cost",
        "picture",
        "lines",
        "documents",
        "sourcing",
        "findings",
        "blame",
        "changes",
    )
    reviews = [
        ("home", {}),
        ("proposal", {"id": "ECO-2"}),
        ("proposals", {}),
        ("request", {"id": "REQ-1"}),
        ("requests", {}),
    ]
    demand = '[{"part": "LAMP", "quantity": "50", "due": "2031-03-01"}]'
    places = [
        *reviews,
        *(
            (it, {})
            for it in ("parts", "changes", "branches", "import", "families", "audit", "policies", "users")
        ),
        *(("part", {"part": "JOINT", "tab": it}) for it in tabs),
        ("part", {"part": "FOOT", "tab": "used", "replacing": 1}),
        ("part", {"part": "DESK-LAMP"}),
        *(("change", {"id": it}) for it in ("ECO-1", "FAMILY-1")),
        ("redline", {"from_branch": "study"}),
        ("merge", {"name": "study"}),
        ("draft", {"part": "BASE"}),
        ("configure", {"item": "DESK-LAMP", "steps": '[{"reach": "900"}]'}),
        ("definition", {"item": "CLAMP"}),
        ("requirements", {"demands": demand, "phased": 1, "method": "mrp"}),
    ]
    shown = {path.stem for path in (PACKAGE / "web" / "static" / "pages").iterdir()}
    assert shown == {"sign-in", *(place for place, _ in places)}
    assert faults(workbench.open(None, refusals=[401])) == []
    page, phone = workbench.open("it"), workbench.open("quality", size=PHONE)
    workbench.visit(page, "draft", part="JOINT")
    fill(page, "Quantity of BOLT-M5", "2")  # so that every page has the strip of unrecorded work
    for place, query in places:
        workbench.visit(page, place, **query)
        assert (faults(page), page.get_by_role("alert").count()) == ([], 0), (place, query)
    for place, query in reviews:
        workbench.visit(phone, place, **query)
        assert scrolls_sideways(phone) == [], place
    workbench.visit(phone, "proposal", id="ECO-2")
    press(phone, "Go to your decision")
    expect(phone.get_by_role("button", name="Approve", exact=True)).to_be_in_viewport()
    press(phone, "Approve")
    expect(card(phone, "Signatures")).to_contain_text("1 of 1 (quality)")

"""A page records what it showed, and shows all that decides a number."""

from playwright.sync_api import expect
from workbench import card, cells, column, fill, follow, press, upload

from ecstore import Draft

BY = {"author": "design"}


def test_a_line_that_is_not_fitted_says_so_wherever_its_quantity_is(workbench, store):
    draft = Draft(effective="2025-01-01").set_line("BOARD", "R1", 2, {"fitted": "no"}, position="10")
    store.record(draft.set_line("BOARD", "R1", 5, position="20"), **BY)
    page = workbench.open("design", "part", part="BOARD")
    expect(card(page, "Bill of materials").locator("td.number")).to_have_text(["not fitted 2", "5"])
    workbench.visit(page, "draft", part="BOARD")
    expect(column(page, "Lines of BOARD")).to_have_text(["R1 not fitted", "R1"])
    workbench.visit(page, "part", part="R1", tab="used", replacing=1)
    uses = cells(page, "Replace R1", "BOARD").locator("div")
    expect(uses).to_have_text(["position 10: not fitted 2", "position 20: 5"])


def test_an_order_is_of_the_bom_that_was_shown(workbench, store):
    text = "component KIT is size(s|l); end component;"
    text += "body KIT is include PEG with quantity({}); end include; end body;"
    store.record(Draft(effective="2025-01-01").set_part("PEG").define("KIT", text.format(4)), **BY)
    page = workbench.open("design", "configure", item="KIT")
    press(page, "l")
    pegs = cells(page, "Bill of materials of this variant", "PEG")
    expect(pegs).to_contain_text(["4"])
    store.record(Draft().define("KIT", text.format(6)), author="tooling")
    fill(page, "Order name", "SO-1")
    press(page, "Create order")
    expect(page.get_by_role("alert")).to_contain_text("have changed since you last looked")
    expect(pegs).to_contain_text(["6"])
    assert "SO-1" not in [it.name for it in store.orders()]
    store.record(Draft().set_part("SHADE", {"finish": "matt"}), author="tooling")
    press(page, "Create order")
    expect(column(page, "Bill of materials")).to_have_text(["PEG"])
    assert store.version(branch="SO-1").total_bom("KIT") == {"PEG": 6}


def test_no_verdict_or_rework_falls_on_a_round_that_was_not_read(workbench, store):
    def propose(feet, **how):
        store.record(Draft(id="P").set_line("BASE", "FOOT", feet), propose=True, **how, **BY)

    propose(6)
    store.approve("P", author="quality")
    page, author = (
        workbench.open(name, "proposal", id="P", refusals=[400]) for name in ("tooling", "design")
    )
    expect(cells(page, "Redline", "FOOT")).to_contain_text(["4 → 6"])
    press(author, "Rework")
    fill(author, "Quantity of FOOT", "7")
    expect(cells(author, "Redline", "FOOT")).to_contain_text(["4 → 7"])
    propose(60, rework="P")
    store.approve("P", author="quality")
    press(page, "Release")
    expect(page.get_by_role("alert")).to_contain_text("P has changed since this page showed it")
    press(author, "Propose")
    expect(author.get_by_role("alert").first).to_contain_text("is now in round 2")
    assert (store.proposal("P").status, store.proposal("P").round) == ("open", 2)
    press(author, "Put mine in its place")
    press(author, "Propose")
    expect(author.get_by_role("heading", level=1)).to_have_text("P")
    assert store.proposal("P").round == 3


def test_a_preview_gives_its_limits_and_keeps_the_changes_of_a_history_apart(workbench):
    page = workbench.open("design", "draft", part="BASE")
    fill(page, "Serials", "5..9")
    fill(page, "Quantity of FOOT", "6")
    expect(page.get_by_text("only for serials 5..9.")).to_be_visible()
    workbench.visit(page, "import")
    history = (
        "change,effective,parent,component,quantity\nH1,2031-01-01,BASE,FOOT,5\nH2,2031-02-01,BASE,FOOT,8\n"
    )
    upload(page, "File to import", "history.csv", history)
    expect(cells(page, "Redline", "FOOT")).to_contain_text(["4 → 5", "2031-01-01", "5 → 8", "2031-02-01"])


def test_a_column_that_is_not_read_stays_out_and_another_file_starts_afresh(workbench, store):
    page = workbench.open("design", "import")
    upload(page, "File to import", "kit.csv", "Part,Qty,Per kit,Unit price\nPEG,200,8,0.5\n")
    page.get_by_label("Column Per kit is").select_option("Quantity")
    expect(cells(page, "Redline", "8").first).to_be_visible()
    for name in ("Unit price", "Qty"):
        page.get_by_label(f"Column {name} is").select_option("Not read")
        expect(card(page, "How kit.csv was read").locator(".note")).to_contain_text([f"ignored: '{name}'"])
    expect(card(page, "The rows of kit.csv").locator("td.unread")).to_have_text(["200", "0.5"])
    press(page, "Record")
    expect(page.get_by_role("link", name="Withdraw…")).to_be_visible()
    (line,) = store.version().bom("kit")
    assert (line.quantity, dict(line.fields), dict(store.version().part("PEG"))) == (8, {}, {})

    workbench.visit(page, "import")
    upload(page, "File to import", "one.csv", "Part,Qty,Per kit\nPEG,200,8\n")
    fill(page, "Parent, if the file names none", "BASE")
    page.get_by_label("Column Per kit is").select_option("Quantity")
    upload(page, "File to import", "two.csv", "Part,Qty,Per kit\nPIN,3,70\n")
    expect(cells(page, "Redline", "PIN")).to_contain_text(["two", "PIN", "3"])


def test_two_tabs_share_one_draft_and_one_user(workbench, store):
    page = workbench.open("design", "draft", part="BASE", refusals=[401])
    other = workbench.another_tab(page)
    expect(other.get_by_label("Quantity of FOOT")).to_be_visible()
    fill(page, "Quantity of FOOT", "6")
    expect(other.get_by_label("Quantity of FOOT")).to_have_value("6")
    fill(other, "Quantity of PLATE", "2")
    expect(card(page, "Redline")).to_contain_text("2 lines changed")
    other.goto(f"{workbench.address}/#token={workbench.tokens['tooling']}")
    expect(page.locator("#user b")).to_have_text("tooling")


def test_a_second_replacement_of_a_part_adds_to_the_first(workbench, store):
    draft = Draft(effective="2025-01-01").set_part("NEW").set_part("OTHER")
    for parent in "ABC":
        draft.set_line(parent, "OLD", 1)
    store.record(draft, **BY)
    page = workbench.open("design")
    for parent, new in (("A", "NEW"), ("B", "NEW"), ("C", "OTHER")):
        workbench.visit(page, "part", part="OLD", tab="used", replacing=1)
        press(page, "Tick none")
        page.get_by_label(f"Replace in {parent}").check()
        fill(page, "With the part", new)
        press(page, "Add to the draft")
    expect(page.get_by_role("alert")).to_contain_text("already replaces OLD with NEW")
    follow(page, "Draft")
    expect(card(page, "Redline")).to_contain_text("2 lines replaced")


def test_a_plan_names_what_its_link_does_not_carry_and_orders_that_overlap(workbench, cli):
    cli("record --effective 2025-01-01 --part FOOT lead_time=30")
    page = workbench.open("design", "requirements", phased=1)
    for due in ("2031-03-17", "2031-03-20"):
        for label, text in (("Part", "FOOT"), ("Quantity", "1000"), ("Due", due)):
            fill(page, label, text)
        press(page, "Add demand")
    expect(card(page, "Schedule").locator("text.strong")).to_have_text(["2 orders"])
    page.locator("summary").get_by_text("Stock", exact=True).click()
    upload(page, "Or a file of stock", "stock.csv", "part,stock\nFOOT,3\n")
    expect(page.get_by_text("This plan uses 1 stock count")).to_be_visible()
    colleague = workbench.open("audit")
    colleague.goto(page.url)
    expect(colleague.get_by_text("that this browser does not hold")).to_be_visible()


def test_a_replaced_use_that_is_not_there_on_the_day_is_marked_for_its_reviewer(workbench, cli):
    cli("record --effective 2040-01-01 --set SHADE FOOT 3")
    cli("record --replace FOOT PAD --id P --propose --author design")
    said = "the use of FOOT that PAD replaces in SHADE is scheduled"
    expect(workbench.open("quality", "proposal", id="P").get_by_text(said)).to_be_visible()
    cli("approve P --author quality")
    cli("release P")
    assert said in cli("show P").stderr

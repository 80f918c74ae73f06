"""The API gives the command line's answers, and records what the store would."""

import csv
import io
import json
import mimetypes
import sqlite3
import tempfile
from contextlib import closing
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import openpyxl
import pytest
from conftest import CommandLine
from served import answer, refusal, served

import ecstore
from ecstore import Draft

DAY = "2025-06-01"
LAMP = {"item": "DESK-LAMP"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with served(tmp_path_factory.mktemp("web") / "store.db") as it:
        draft = Draft(id="EC/2", effective="2025-03-01", reason="Longer").set_line("LAMP", "CORD", "2.25")
        it.store.record(draft.set_line("LAMP", "GLUE", "AR"), author="design")
        it.store.create_branch("study", author="design")
        it.store.tag("launch", as_of="2025-02-01", author="design")
        waiting = Draft(id="P-1", effective=DAY).set_part("SHADE", {"cost": "9"})
        it.store.record(waiting, author="design", propose=True)
        yield it


def printed(site, command):
    return json.loads(CommandLine()(f"{command} --format json --store {site.location}").stdout)


def branch(site, name):
    answer(site.design.post("/branches", json={"name": name}))
    return {"branch": name}


@pytest.mark.parametrize(
    ("command", "address"),
    [
        ("bom LAMP", "/bom?part=LAMP"),
        ("bom LAMP --levels 1 --as-of 2025-02-01", "/bom?part=LAMP&levels=1&as_of=2025-02-01&serial="),
        ("bom LAMP --total", "/bom?part=LAMP&total=true"),
        ("bom LAMP --tag launch", "/bom?part=LAMP&branch=launch"),
        ("bom LAMP --known-at FIRST", "/bom?part=LAMP&position=1"),
        ("where-used JOINT", "/where-used?part=JOINT"),
        ("where-used JOINT --total", "/where-used?part=JOINT&total=true"),
        ("parts arm", "/parts?search=arm"),
        ("cost", "/cost"),
        ("cost LAMP --breakdown", "/cost?part=LAMP&breakdown=true"),
        ("blame LAMP", "/blame?part=LAMP"),
        ("impact JOINT", "/impact?name=JOINT"),
        ("impact P-1", "/impact?name=P-1"),
        (f"diff 2025-02-01 {DAY} LAMP", f"/diff?part=LAMP&from_as_of=2025-02-01&as_of={DAY}"),
        (f"diff launch {DAY} --total", f"/diff?from_branch=launch&as_of={DAY}&total=true"),
        ("log CORD --effective-from 2025-02-01", "/changes?part=CORD&effective_from=2025-02-01"),
        ("log --events", "/events"),
        ("show EC/2", "/change?id=EC/2"),
        ("show P-1", "/proposal?id=P-1"),
        ("branch list", "/branches"),
        ("proposals", "/proposals?status=open"),
    ],
)
def test_rows_are_the_command_lines(site, command, address):
    expected, rows = printed(site, command), answer(site.sales.get(address))["rows"]
    assert expected
    assert [{name: row[name] for name in expected[0]} for row in rows] == expected


@pytest.mark.parametrize(
    ("options", "body"),
    [
        ("", {}),
        ("--shortages", {"shortages": True}),
        (
            "--method net --time-phased --workdays mon-fri",
            {"method": "net", "time_phased": True, "workdays": "mon-fri"},
        ),
        ("--method net --why JOINT", {"method": "net", "why": "JOINT"}),
    ],
)
def test_plans_are_the_command_lines(site, options, body):
    expected = printed(site, f"requirements --demand LAMP=500@2099-03-02 {options}")
    read = site.sales.post(
        "/requirements/demands?name=d.csv&time_phased=true",
        content="part,quantity,due\nLAMP,500,2099-03-02\n",
    )
    plan = answer(site.sales.post("/requirements", json={"demands": answer(read)["demands"], **body}))
    assert expected
    apart = {"source": "", "description": "", "part_unit": ""}
    assert [row | apart for row in plan["rows"]] == [row | apart for row in expected]
    described = {row["part"]: row["description"] for row in printed(site, "parts")}
    assert all(row["description"] == described[row["part"]] for row in plan["rows"])
    assert any("as required" in note for note in plan["notes"]) or "why" in body


def test_pages_of_one_position_join_up_though_a_write_comes_between(site):
    where = branch(site, "paging") | {"part": "LAMP"}
    whole = answer(site.sales.get("/bom", params=where))
    first = answer(site.sales.get("/bom", params=where | {"limit": 4}))
    site.store.record(Draft().set_line("LAMP", "AAA", 1), author="design", branch="paging")
    rest = answer(
        site.sales.get(
            "/bom", params=where | {"offset": first["next"], "position": first["version"]["position"]}
        )
    )
    assert (first["rows"] + rest["rows"], rest["next"]) == (whole["rows"], None)
    assert answer(site.sales.get("/bom", params=where))["rows"][0]["part"] == "AAA"


def test_downloads_hold_the_whole_table_and_keep_text_as_text(site):
    draft = Draft().set_line("KIT", "007", "0.5").set_line("KIT", "=1+1", 2)
    site.store.record(draft, author="design", **(where := branch(site, "files")))
    asked = where | {"part": "KIT", "limit": 1}
    reply = site.sales.get("/bom", params=asked | {"format": "csv"})
    assert reply.headers["content-disposition"] == 'attachment; filename="bom.csv"'
    assert [row["part"] for row in csv.DictReader(io.StringIO(reply.text))] == ["007", "'=1+1"]
    book = openpyxl.load_workbook(
        io.BytesIO(site.sales.get("/bom", params=asked | {"format": "xlsx"}).content)
    )
    cells = [(row[2].value, row[2].data_type, row[3].value) for row in book.active.iter_rows(min_row=3)]
    assert cells == [("007", "s", 0.5), ("=1+1", "s", 2)]


def test_a_repeated_key_records_once_and_the_feed_shows_it(site):
    body = branch(site, "keys") | {"set": [{"parent": "LAMP", "part": "CORD", "quantity": "0.1"}]}
    start, key = answer(site.sales.get("/session"))["position"], {"Idempotency-Key": "erp-1"}
    first, again = (answer(site.design.post("/changes", json=body, headers=key)) for _ in range(2))
    assert (first["repeated"], again["repeated"], again["changes"]) == (False, True, first["changes"])
    assert [(row["before"], row["after"]) for row in first["redline"]["rows"]] == [("2.25", "0.1")]
    assert refusal(site.design.post("/changes", json=body | {"reason": "Other"}, headers=key)) == (
        400,
        "input",
    )
    seen = []
    while (page := answer(site.sales.get("/events", params={"after": start, "limit": 1})))["rows"]:
        seen, start = seen + page["rows"], page["position"]
    assert [(row["event"], row["author"]) for row in seen] == [("change", "design"), ("key", "design")]


def test_an_upload_is_proposed_approved_and_released_under_the_users_own_names(site):
    where = branch(site, "guarded")
    site.store.set_policy(1, author="admin", **where)
    file = "change,effective,parent,component,quantity,author\nU-1,2025-04-01,LAMP,CORD,3,somebody\n"
    asked = where | {"name": "history.csv"}
    assert refusal(site.quality.post("/imports", params=asked, content=file)) == (409, "approval")
    receipt = answer(site.quality.post("/imports", params=asked | {"propose": True}, content=file))
    assert (receipt["proposal"], receipt["readings"][0]["file"]) == ("U-1", "history.csv")
    assert "author column is not used" in receipt["readings"][0]["notes"][-1]
    assert site.quality.post("/proposals/approve", json={"id": "U-1"}).status_code == 400
    site.store.approve("U-1", author="second")
    answer(site.design.post("/proposals/release", json={"id": "U-1"}))
    assert site.store.change("U-1").author == "quality"


def test_conflicts_are_listed_and_then_resolved(site):
    branch(site, "ours")
    answer(site.design.post("/branches", json={"name": "theirs", "parent": "ours"}))
    for name, quantity in (("ours", 4), ("theirs", 5)):
        line = {"parent": "LAMP", "part": "CORD", "quantity": quantity}
        answer(site.design.post("/changes", json={"branch": name, "effective": DAY, "set": [line]}))
    merge = {"name": "theirs", "effective": DAY}
    (conflict,) = site.design.post("/branches/merge", json=merge).json()["conflicts"]
    assert [conflict[side] for side in ("base", "ours", "theirs")] == ["2.25", "4", "5"]
    answer(site.design.post("/branches/merge", json=merge | {"resolve": {conflict["cell"]: "theirs"}}))
    assert site.store.version(branch="ours").total_bom("LAMP")["CORD"] == 5


def test_each_amendment_reaches_the_store(site):
    where = branch(site, "amended")

    def after(path, body, day="2025-07-01"):
        answer(site.design.post(path, json=body))
        return site.store.version(as_of=day, **where).total_bom("LAMP").get("CORD")

    assert (
        after(
            "/changes", where | {"id": "A", "effective": DAY, "remove": [{"parent": "LAMP", "part": "CORD"}]}
        )
        is None
    )
    assert after("/changes/reschedule", {"id": "A", "effective": "2025-08-01"}) == 2.25
    assert after("/changes/withdraw", {"id": "A"}, "2025-09-01") == 2.25
    assert (
        after("/changes", where | {"id": "B", "effective": DAY, "replace": [{"old": "CORD", "new": "FLEX"}]})
        is None
    )
    assert after("/changes/revert", {"id": "B", "effective": "2025-07-01"}) == 2.25
    answer(site.design.post("/branches/close", json={"name": "amended"}))
    assert [it.closed for it in site.store.branches() if it.name == "amended"] == [True]


def test_the_configurator_gives_reasons_and_the_cost_of_the_order_that_it_leads_to(site):
    def state(**choices):
        return answer(site.sales.post("/configuration", json=LAMP | {"choices": choices}))

    values = {
        it["name"]: {one["value"]: one for one in it["values"]} for it in state(reach=900)["parameters"]
    }
    assert [values["mount"][it]["status"] for it in ("base", "clamp")] == ["excluded", "implied"]
    assert "tip the base over" in values["mount"]["base"]["reason"]
    assert values["reach"]["500"]["status"] == "open"
    assert refusal(
        site.sales.post("/configuration", json=LAMP | {"choices": {"reach": 900, "mount": "base"}})
    ) == (400, "specification")
    choices = answer(site.sales.post("/configuration/completion", json=LAMP | {"choices": {"reach": 900}}))[
        "specification"
    ]
    done = state(**choices)
    order = answer(site.design.post("/orders", json=LAMP | {"name": "order-1", "choices": choices}))
    assert (done["complete"], done["number"]) == (True, order["number"])
    (cost,) = printed(site, "cost DESK-LAMP --branch order-1")
    assert done["cost"] == {"least": cost["cost"], "greatest": cost["cost"]}
    variant = answer(site.sales.post("/variant", json=LAMP | {"choices": choices}))
    expected = printed(site, "generate DESK-LAMP --set reach=900")
    assert [{name: row[name] for name in expected[0]} for row in variant["rows"]] == expected


def test_a_definition_comes_with_pick_lists_and_compiles_with_errors_in_place(site):
    arm = answer(site.sales.get("/definition?item=LONG-ARM"))
    assert arm["attributes"][0] == {
        "name": "length",
        "values": ["500", "600", "700", "800", "900"],
        "default": None,
    }
    assert [it["part"] for it in arm["components"]] == ["TUBE-12", "JOINT"]
    assert arm["used_by"] == [{"item": "DESK-LAMP", "use": "includes"}]
    text = arm["text"].replace("quantity(length)", "quantity(lenght)")
    (problem,) = site.design.post("/changes", json={"definitions": text, "dry_run": True}).json()["problems"]
    assert text.split("\n")[problem["line"] - 1][problem["column"] - 1 :].startswith("lenght")
    assert answer(site.design.post("/changes", json={"definitions": arm["text"]}))["empty"]


@pytest.mark.parametrize(
    ("address", "body", "expected", "cause"),
    [
        ("/bom?part=LAMPP", None, (404, "not_found"), "did you mean LAMP"),
        ("/bom?part=LAMP&asof=2025-01-01", None, (400, "input"), "asof"),
        ("/bom?part=LAMP&part=ARM", None, (400, "input"), "give it once"),
        ("/bom?part=LAMP&as_of=soon", None, (400, "input"), "soon"),
        ("/events?after=99999", None, (404, "not_found"), "no event 99999"),
        ("/nothing", None, (404, "not_found"), "openapi.json"),
        ("/changes", {"author": "quality"}, (400, "input"), "author"),
        ("/changes?dry_run=true", {"parts": [{"part": "X"}]}, (400, "input"), "JSON body"),
        ("/changes", {"set": [{"parent": "A", "part": "B", "quantity": 0.1}]}, (400, "input"), "quantity"),
        ("/changes", {"set": [{"parent": "ARM", "part": "LAMP", "quantity": 1}]}, (409, "cycle"), "LAMP"),
        ("/changes", "{}", (400, "input"), "Content-Type"),
        ("/imports?name=a.csv&encoding=%00", "part,qty\nA,1", (400, "input"), "encoding"),
        ("/imports?name=../bom.csv", "part,qty\nA,1", (400, "input"), "no folder"),
        ("/imports?name=bom.csv", "parent,part,qty\nA,B,many", (400, "input"), "bom.csv, row 2"),
        ("/imports?name=x.gbom", "component X is is", (400, "model"), "x.gbom:1"),
    ],
)
def test_a_refusal_names_its_cause_and_no_path_and_records_nothing(site, address, body, expected, cause):
    before = site.store.position()
    sent = {"json" if isinstance(body, dict) else "content": body}
    reply = site.design.request("GET" if body is None else "POST", address, **sent)
    assert refusal(reply) == expected
    assert cause in reply.json()["message"]
    assert tempfile.gettempdir() not in reply.text
    assert site.store.position() == before


def test_a_field_that_is_given_twice_is_refused(site):
    body = '{"set": [{"parent": "A", "part": "B", "quantity": 1, "quantity": 2}]}'
    reply = site.design.post("/changes", content=body, headers={"Content-Type": "application/json"})
    assert (reply.status_code, reply.json()["message"]) == (400, "quantity is given 2 times; give it once")


def test_status_a_picture_and_the_history_are_served(tmp_path):
    with served(tmp_path / "own.db") as own:
        own.store.record(
            ecstore.Draft(id="LATER", effective="2090-01-01").set_line("LAMP", "ARM", 2), author="design"
        )
        assert [it["name"] for it in answer(own.sales.get("/status"))["rows"]] == ["LATER"]
        picture = own.sales.get("/graph?part=LAMP&as_of=2090-01-01&from=2025-01-01")
        assert "1 → 2" in picture.text and picture.headers["content-disposition"].startswith("attachment")
        (tmp_path / "history.sqlite").write_bytes(own.sales.get("/history?part=LAMP").content)
        with closing(sqlite3.connect(tmp_path / "history.sqlite")) as history:
            assert history.execute("SELECT quantity FROM lines WHERE part = 'ARM'").fetchall() == [
                (1,),
                (2,),
            ]


def test_a_refusal_reaches_a_client_that_sends_its_whole_body_first(tmp_path):
    with served(tmp_path / "own.db") as own:
        for token, status in ((own.tokens["design"], 413), ("wrong", 401)):
            request = Request(
                f"{own.url}/api/imports?name=a.csv", bytes(20_000_001), {"Authorization": f"Bearer {token}"}
            )
            with pytest.raises(HTTPError) as refused:
                build_opener(ProxyHandler({})).open(request)
            with refused.value as reply:
                assert reply.status == status


def test_scripts_are_served_as_scripts_whatever_the_system_says(tmp_path):
    mimetypes.add_type("text/plain", ".js")  # as Windows' registry may
    with served(tmp_path / "own.db") as own:
        assert (
            own.nobody.get(f"{own.url}/static/shell.js").headers["content-type"].startswith("text/javascript")
        )

"""Every reading command that has a route gives the rows and notes that the route gives."""

import json
import re

import pytest
from bikes import DRIVES, SHEET, by_hand
from conftest import CommandLine
from served import EXAMPLES, answer, served

from ecstore import Draft
from ecstore.web.routes import ROUTES

DAY = "2025-06-01"
LAMP = {"item": "DESK-LAMP", "choices": {"reach": "900"}}
ORDERED = {"part": "DESK-LAMP", "quantity": "3", "branch": "order-1"}

# A command, its route, and the body if that is a POST.
QUESTIONS = [
    ("bom LAMP", "/bom?part=LAMP", None),
    ("bom LAMP --serial 150 --levels 2", "/bom?part=LAMP&serial=150&levels=2", None),
    ("bom LAMP --total --branch study", "/bom?part=LAMP&total=true&branch=study", None),
    ("bom LAMP --boolean --tag launch", "/bom?part=LAMP&boolean=true&tag=launch", None),
    ("bom KIT", "/bom?part=KIT", None),
    ("status --as-of 2025-01-15", "/status?as_of=2025-01-15", None),
    ("bom DESK-LAMP --generic", "/bom?part=DESK-LAMP&generic=true", None),
    ("bom DESK-LAMP[reach=900]", "/bom?part=DESK-LAMP[reach%3D900]", None),
    ("orders DESK-LAMP[reach=700]", "/orders?item=DESK-LAMP[reach%3D700]", None),
    ("where-used JOINT", "/where-used?part=JOINT", None),
    ("where-used WASHER-M5 --total", "/where-used?part=WASHER-M5&total=true", None),
    ("parts", "/parts", None),
    ("parts arm --branch study", "/parts?search=arm&branch=study", None),
    ("cost", "/cost", None),
    ("cost LAMP ARM --check", "/cost?part=LAMP&part=ARM&check=true", None),
    ("cost LAMP --breakdown --serial 150", "/cost?part=LAMP&breakdown=true&serial=150", None),
    ("cost DESK-LAMP --set reach=900", "/cost?part=DESK-LAMP&choices=reach%3D900", None),
    ("cost KIT --set reach=700 --breakdown", "/cost?part=KIT&choices=reach%3D700&breakdown=true", None),
    ("blame JOINT", "/blame?part=JOINT", None),
    ("blame LAMP --branch study", "/blame?part=LAMP&branch=study", None),
    ("timeline JOINT --branch study", "/timeline?parent=JOINT&branch=study", None),
    ("impact WASHER-M5", "/impact?name=WASHER-M5", None),
    ("impact NO-BRASS", "/impact?name=NO-BRASS", None),
    ("impact P-1 --kind change", "/impact?name=P-1&kind=change", None),
    (f"diff 2025-02-01 {DAY}", f"/diff?from_as_of=2025-02-01&as_of={DAY}", None),
    ("diff main study LAMP --total", "/diff?from_branch=main&branch=study&part=LAMP&total=true", None),
    ("diff launch main --serial 150", "/diff?from_branch=launch&serial=150", None),
    ("log", "/changes", None),
    ("log JOINT --branch study --last 2", "/changes?part=JOINT&branch=study&last=2", None),
    ("log --events", "/events", None),
    ("log --events --author admin", "/event-log?author=admin", None),
    ("log ARM --under", "/changes?part=ARM&under=true", None),
    ("user list", "/users", None),
    ("show NO-BRASS", "/change?id=NO-BRASS", None),
    ("show P-1", "/proposal?id=P-1", None),
    ("branch list", "/branches", None),
    ("tag", "/tags", None),
    ("profiles", "/profiles", None),
    ("proposals", "/proposals?status=open", None),
    ("proposals --all --branch main", "/proposals?branch=main", None),
    ("generate DESK-LAMP --set reach=900", "/variant", LAMP),
    (
        "generate DESK-LAMP --set reach=900 --total --serial 150",
        "/variant?serial=150",
        LAMP | {"total": True},
    ),
    ("generate DESK-LAMP --set reach=900 --view items", "/variant", LAMP | {"view": "items"}),
    ("sources", "/sources", None),
    ("substitutes JOINT", "/substitutes?part=JOINT", None),
    ("lint", "/lint", None),
    (
        "pick-list KIT --quantity 3 --set reach=900",
        "/pick-list?part=KIT&quantity=3&choices=reach%3D900",
        None,
    ),
    ("bom JOINT --show sources --show cost", "/bom?part=JOINT&show=sources&show=cost", None),
    ("impact WASHER-M5 --closed", "/impact?name=WASHER-M5&closed=true", None),
    (
        "requirements --demand LAMP=5000 --method mrp --substitutions",
        "/requirements",
        {"demands": [{"part": "LAMP", "quantity": 5000}], "method": "mrp", "substitutions": True},
    ),
    ("requests", "/requests", None),
    ("reviews P-1", "/reviews?id=P-1", None),
    ("policy --branch study", "/policies?branch=study", None),
    ("revisions BASE", "/revisions?part=BASE", None),
    ("bom BASE --revision A", "/bom?part=BASE&revision=A", None),
    ("diff rev:A rev:B BASE", "/diff?part=BASE&from_revision=A&revision=B", None),
    ("attachments BASE", "/attachments?name=BASE", None),
    ("requirements --demand LAMP=5", "/requirements", {"demands": [{"part": "LAMP", "quantity": 5}]}),
    (
        "requirements --demand DESK-LAMP=3 --branch order-1 --shortages",
        "/requirements",
        {"demands": [ORDERED], "shortages": True},
    ),
    (
        "requirements --demand DESK-LAMP[finish=black]=10 --mix reach=700:30%,900:70%",
        "/requirements",
        {
            "demands": [{"part": "DESK-LAMP[finish=black]", "quantity": 10}],
            "mix": {"reach": {"700": "30%", "900": "70%"}},
        },
    ),
    (
        "requirements --demand DESK-LAMP=3@2025-07-01 --set reach=900 --time-phased --check",
        "/requirements",
        {
            "demands": [{"part": "DESK-LAMP", "quantity": 3, "due": "2025-07-01"}],
            "choices": LAMP["choices"],
            "time_phased": True,
            "check": True,
        },
    ),
]
WITHOUT_A_COMMAND = {
    *("/part", "/definitions", "/definition", "/imports/rows", "/requirements/supplies"),
    *("/verify", "/users/change", "/users/remove"),  # these give no table
    *("/configuration", "/configuration/completion", "/requirements/demands"),
    *(
        "/attachment",
        "/notice",
        "/graph",
        "/history",
        "/proof",
        "/checkpoint",
        "/proof/check",
        "/checkpoint/check",
    ),  # these are of files
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with served(tmp_path_factory.mktemp("web") / "store.db") as it:
        store, by = it.store, {"author": "design"}
        first = Draft(effective="2025-03-01").set_line("LAMP", "GLUE", "AR").set_line("KIT", "DESK-LAMP", 2)
        store.record(first, **by)
        store.record(
            Draft(effective="2025-03-01", serials="100..199").set_line("JOINT", "WASHER-M5", 7), **by
        )
        store.record(Draft(effective="2025-03-01").revise("BASE"), **by)
        store.record(Draft(effective="2025-03-02").revise("BASE").attach("BASE", __file__), **by)
        sourced = Draft(effective="2025-03-03").set_source("WASHER-M5", "Northwind", "NW-5")
        store.record(
            sourced.set_substitute("JOINT", "WASHER-M5", "SHIM").set_part("SHIM", {"stock": 9}), **by
        )
        store.save_profile("erp", ["ident"], ["dates=dmy"], **by)
        store.request("It tips over", parts=["BASE"], **by)
        store.tag("launch", as_of="2025-02-01", **by)
        store.create_branch("study", **by)
        store.record(Draft(effective="2025-04-01").set_line("JOINT", "WASHER-M5", 3), branch="study", **by)
        store.set_policy(1, branch="study", require=["quality"], strict=True, **by)
        store.order("order-1", "DESK-LAMP", {"reach": 700, "finish": "brass"}, **by)
        text = store.version().definition("DESK-LAMP")
        narrower = text.replace("end component;", "forbid finish = brass;\nend component;", 1)
        store.record(Draft(id="NO-BRASS", effective="2025-05-01").define("DESK-LAMP", narrower), **by)
        store.record(Draft(id="P-1", effective=DAY).set_line("BASE", "FOOOT", 1), propose=True, **by)
        yield it


def bare(note):
    """Without the way that each front end marks a setting or an action."""
    return re.sub(r"^Note: |--|`(ecstore )?", "", note).replace("with set", "with choices")


def ask(site, command, address, body):
    printed = CommandLine().run(f"{command} --format json --store {site.location}")
    assert printed.exit_code == command.startswith("lint"), printed.output
    asker = site.it if address == "/users" else site.sales
    reply = answer(asker.request("GET" if body is None else "POST", address, json=body))
    return json.loads(printed.stdout), printed.stderr.splitlines(), reply


@pytest.mark.parametrize(("command", "address", "body"), QUESTIONS, ids=[it for it, _, _ in QUESTIONS])
def test_the_same_rows_and_notes(site, command, address, body):
    rows, said, reply = ask(site, command, address, body)
    assert rows
    assert [{name: row[name] for name in rows[0]} for row in reply["rows"]] == rows
    if command.startswith("show"):  # its heading is the reply's `change` or `proposal`
        said = said[said.index("") + 1 :]
    assert sorted(map(bare, reply.get("notes", []))) == sorted(map(bare, said))
    assert not re.search(r"--[a-z]", str(reply.get("notes")))


def test_the_questions_cover_every_reading_route_and_every_kind_of_note(site):
    reading = {route.path.removeprefix("/api") for route in ROUTES.values() if not route.writes}
    assert {address.partition("?")[0] for _, address, _ in QUESTIONS} == reading - WITHOUT_A_COMMAND
    replies = [ask(site, *question)[2] for question in QUESTIONS]
    said = str([reply.get("notes") for reply in replies])
    kinds = ("some units differ", "depends on a specification", "as required", "is taken as", "marked late")
    assert [kind for kind in (*kinds, "leaves out the generic", "did you mean") if kind not in said] == []
    assert {"kind": "invalid order", "name": "order-1"} in (row for it in replies for row in it["rows"])


def test_the_configurator_says_when_some_units_differ(site):
    said = CommandLine()(f"options DESK-LAMP --store {site.location}").stderr.splitlines()
    (note,) = answer(site.sales.post("/configuration", json={"item": "DESK-LAMP"}))["notes"]
    assert bare(note) in map(bare, said)


def test_definitions_for_some_serials_are_compared_with_those_serials(site):
    site.store.create_branch("units", author="design")
    text = (EXAMPLES / "desk-lamp.gbom").read_text(encoding="utf-8")
    asked = {"branch": "units", "serials": "100..199", "effective": "2025-02-01"}
    altered = text.replace("  include JOINT with", "  include FOOT;\n  include JOINT with", 1)

    def feet_after(definitions):
        answer(site.design.post("/changes", json=asked | {"definitions": definitions}))
        return "FOOT" in site.store.version(branch="units", serial="150", as_of="2025-02-01").definition(
            "LONG-ARM"
        )

    assert (feet_after(altered), feet_after(text)) == (True, False)


def test_a_sheet_and_a_table_are_uploaded_as_a_family(site):
    site.store.create_branch("bikes", author="design")
    answer(site.design.post("/imports?name=bike.csv&branch=bikes&family=BIKE", content=SHEET))
    answer(site.design.post("/imports?name=drives.csv&branch=bikes&rule=BIKE", content=DRIVES))
    asked = {"item": "BIKE", "choices": {"drive": "motor"}, "total": True}
    rows = answer(site.sales.post("/variant?branch=bikes", json=asked))["rows"]
    assert by_hand("L", "motor", "yes").items() <= {it["part"]: float(it["quantity"]) for it in rows}.items()


def test_a_replacement_is_narrowed_picked_and_guarded_by_the_base_of_its_preview(site):
    for name in ("swaps", "takes"):
        site.store.create_branch(name, author="design")
    swap = {"branch": "swaps", "id": "SWAP", "replace": [{"old": "CORD", "new": "FLEX"}], "in": ["LAMP"]}
    edit = {"branch": "swaps", "set": [{"parent": "LAMP", "part": "CORD", "quantity": 3}]}
    base = answer(site.design.post("/changes", json=edit | {"dry_run": True}))["base"]
    answer(site.design.post("/changes", json=swap | {"base": base}))
    assert "see SWAP" in site.design.post("/changes", json=edit | {"base": base}).json()["message"]
    file = site.design.post(f"/imports?name=LAMP.csv&branch=swaps&base={base}", content="part,qty\nCORD,1\n")
    assert "see SWAP" in file.json()["message"]
    answer(site.design.post("/changes/pick", json={"id": "SWAP", "branch": "takes"}))
    assert "FLEX" in site.store.version(branch="takes").total_bom("LAMP")
    assert "FLEX" not in site.store.version(branch="takes").definition("DESK-LAMP")


@pytest.mark.parametrize(
    ("address", "sent", "words"),
    [
        ("/imports?name=a.csv", {"content": "part,qty\n"}, "give `header` false"),
        ("/imports?name=a.csv&header_row=9", {"content": "part,qty\nA,1\n"}, "`header_row` 9"),
        ("/branches/merge", {"json": {"name": "study", "into": "study"}}, "with `into`"),
        ("/branches/merge", {"json": {"name": "main", "into": "study"}}, "`branch update` takes in"),
        ("/changes", {"json": {"define": ["lamp.gbom"]}}, "Extra inputs"),
        ("/variant", {"json": LAMP | {"spec": "lamp.toml"}}, "Extra inputs"),
    ],
)
def test_a_refusal_names_fields_and_no_flag_and_no_field_names_a_file(site, address, sent, words):
    message = site.design.post(address, **sent).json()["message"]
    assert words in message
    assert "--" not in message

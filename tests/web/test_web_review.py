"""From a request to its proof, over HTTP."""

import random
from hashlib import sha256

import pytest
from served import answer, refusal, served

import ecstore
from ecstore.web import limits

MODEL = random.Random(1).randbytes(limits.UPLOAD_BYTES + 1)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    public = ecstore.create_key(folder / "key")
    with served(folder / "store.db", signing_key=folder / "key") as it:
        it.public = public
        yield it


def test_a_request_is_resolved_and_proved(site):
    request = answer(site.sales.post("/requests", json={"text": "It sags", "parts": ["JOINT"]}))["request"]
    change = {
        "id": "ECO",
        "effective": "on-release",
        "propose": True,
        "resolves": [request],
        "revise": ["JOINT"],
    }
    answer(
        site.design.post("/changes", json=change | {"replace": [{"old": "SPRING-40", "new": "SPRING-60"}]})
    )
    answer(site.design.post("/attachments", params={"to": "ECO", "name": "model.html"}, content=MODEL))
    answer(site.sales.post("/comments", json={"id": "ECO", "text": "When?"}))
    answer(site.quality.post("/proposals/return", json={"id": "ECO", "reason": "Test it"}))
    answer(site.design.post("/changes", json={"id": "ECO", "again": True}))
    shown = answer(site.quality.get("/proposal", params={"id": "ECO"}))["proposal"]
    answer(site.quality.post("/proposals/approve", json={"id": "ECO", "hash": shown["hash"]}))
    answer(site.design.post("/proposals/release", json={"id": "ECO"}))
    assert [it["status"] for it in answer(site.sales.get("/requests"))["rows"]] == ["resolved"]
    assert [it["change"] for it in answer(site.sales.get("/revisions?part=JOINT"))["rows"]] == ["ECO"]

    (file,) = answer(site.sales.get("/attachments?name=ECO"))["rows"]
    reply = site.sales.get("/attachment", params={"sha256": file["sha256"], "name": file["name"]})
    assert sha256(reply.content).digest() == sha256(MODEL).digest()
    assert reply.headers["content-type"] == "application/octet-stream"
    assert reply.headers["content-disposition"] == 'attachment; filename="model.html"'
    assert site.sales.get("/notice?id=ECO").content.startswith(b"%PDF")

    proof, query = site.sales.get("/proof?id=ECO").content, {"name": "p", "public_key": site.public}
    proved = answer(site.sales.post("/proof/check", params=query, content=proof))
    assert [it["author"] for it in proved["reviews"] if it["action"] == "approved"] == ["quality"]
    assert refusal(site.sales.post("/proof/check", params=query, content=proof[:-9])) == (400, "input")
    kept = site.sales.get("/checkpoint").content
    assert answer(site.sales.post("/checkpoint/check", params=query, content=kept))["holds"]


def test_no_route_takes_a_path_on_the_server(site):
    for method, route, query in (
        ("GET", "/attachments", {"name": "LAMP", "save": "out"}),
        ("GET", "/proof", {"id": "FIRST", "signing_key": "key"}),
        ("GET", "/notice", {"id": "FIRST", "fonts": "."}),
        ("POST", "/attachments", {"part": "LAMP", "name": "../a"}),
    ):
        assert refusal(site.design.request(method, route, params=query)) == (400, "input")
    assert refusal(site.design.post("/changes", json={"attach": [["LAMP", "key"]]})) == (400, "input")

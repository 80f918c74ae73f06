"""Who may do what, and how much."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from http.client import HTTPConnection
from pathlib import Path
from types import SimpleNamespace

import pytest
from served import USERS, answer, client, refusal, served

import ecstore
from ecstore.web import limits
from ecstore.web.serving import running

COOKIE_WRITE = {"X-Requested-With": "ecstore"}
OPEN_TO_VIEWERS = {
    "session",
    "configuration",
    "requests",
    "comments",
    "proof/check",
    "checkpoint/check",
    "configuration/completion",
    "variant",
    "requirements",
    "requirements/demands",
    "requirements/supplies",
}
FOR_APPROVERS = {"proposals/approve", "proposals/reject", "proposals/return", "policies"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with served(tmp_path_factory.mktemp("web") / "store.db", workers=2, hosts=["bom.example"]) as it:
        yield it


def status_without_the_body(site, method, path, token, length=10):
    """The body is announced and never sent, so a server that waited for it would not answer."""
    connection = HTTPConnection(site.url.removeprefix("http://"), timeout=20)
    try:
        headers = {"Content-Length": str(length)} | ({"Authorization": f"Bearer {token}"} if token else {})
        connection.request(method, path, headers=headers)
        return connection.getresponse().status
    finally:
        connection.close()


def test_every_route_refuses_no_token_a_wrong_one_and_too_low_a_role_before_its_body(site):
    paths = answer(site.sales.get("/openapi.json"))["paths"]
    routes = [(method.upper(), path) for path, methods in paths.items() for method in methods]
    routes.remove(("GET", "/api/health"))
    assert len(routes) > 35
    with client(site.url) as browser:
        ended = {
            "Cookie": browser.post("/session", headers=site.it.headers)
            .headers["set-cookie"]
            .partition(";")[0]
        }
        answer(browser.delete("/session", headers=COOKIE_WRITE))
    for method, path in routes:
        name = path.removeprefix("/api/")
        least = 0 if method == "GET" or name in OPEN_TO_VIEWERS else 2 if name in FOR_APPROVERS else 1
        least = 3 if name.startswith("users") else least
        for token in (None, "ecs_wrong", sha256(site.tokens["quality"].encode()).hexdigest()):
            assert status_without_the_body(site, method, path, token) == 401, path
        for user in list(USERS)[:least]:
            assert status_without_the_body(site, method, path, site.tokens[user]) == 403, path
        allowed = getattr(site, list(USERS)[least]).request(method, f"/{name}")
        assert allowed.status_code in (200, 400), path
        stranger = site.nobody.request(method, f"/{name}", headers=COOKIE_WRITE | ended)
        assert stranger.status_code == 401, path
    site.sales.cookies.clear()


def test_pages_need_no_token_and_are_under_a_strict_policy(site):
    shell, deep = (site.nobody.get(site.url + path) for path in ("/", "/part?part=LAMP"))
    assert (shell.status_code, deep.text) == (200, shell.text)
    assert "default-src 'self'" in deep.headers["content-security-policy"]
    assert "unsafe" not in deep.headers["content-security-policy"]
    assert site.nobody.get(f"{site.url}/static/%2e%2e/app.py").status_code == 404


def test_a_session_needs_its_header_to_write_and_ends_on_signing_out(site):
    with client(site.url) as browser:
        cookie = browser.post("/session", headers=site.design.headers).headers["set-cookie"].lower()
        assert "httponly" in cookie and "samesite=strict" in cookie
        assert answer(browser.get("/session"))["name"] == "design"
        assert refusal(browser.post("/tags", json={"name": "t"})) == (403, "forbidden")
        assert answer(browser.post("/tags", json={"name": "t"}, headers=COOKIE_WRITE | {"Origin": site.url}))[
            "recorded"
        ]
        answer(browser.delete("/session", headers=COOKIE_WRITE))
        assert browser.get("/session").status_code == 401


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example:80"}, 403),
        ({"Host": "BOM.example", "Origin": "https://bom.example"}, 200),
        ({"Host": "[::1]:8000"}, 200),
    ],
)
def test_other_sites_and_foreign_host_names_are_refused(site, headers, status):
    assert site.quality.get("/tags", headers=headers).status_code == status


def test_a_cookie_is_no_token_and_its_session_expires_or_is_ended_on_every_server(location, monkeypatch):
    with served(location) as site, running(location) as other, client(other) as there:

        def signed_in():
            site.nobody.cookies.clear()
            (cookie,) = site.nobody.post("/session", headers=site.design.headers).cookies.values()
            return cookie

        def status(cookie):
            return there.get(
                "/session", headers={"Cookie": f"ecstore{other.rpartition(':')[2]}={cookie}"}
            ).status_code

        first, second = signed_in(), signed_in()
        assert [status(it) for it in (first, second, site.tokens["design"])] == [200, 200, 401]
        assert there.get("/session", headers={"Authorization": f"Bearer {first}"}).status_code == 401
        assert first.partition(".")[2] not in "".join(site.store._database.derived_keys("session/"))
        answer(site.nobody.delete("/session", headers=COOKIE_WRITE))
        assert [status(first), status(second)] == [200, 401]
        later = time.time() + limits.SESSION_SECONDS + 1
        monkeypatch.setattr("ecstore.web.sessions.time", SimpleNamespace(time=lambda: later))
        assert [status(first), status(f"{int(first[:12]) + 99_999:012}{first[12:]}")] == [401, 401]
        signed_in()
        assert len(site.store._database.derived_keys("session/")) == 1


def test_an_admin_cannot_lock_themselves_out_and_a_new_role_holds_at_once(site):
    for path, body in (("/users/remove", {}), ("/users/change", {"role": "viewer"})):
        assert "another admin" in site.it.post(path, json={"name": "IT"} | body).json()["message"]
    token = answer(site.it.post("/users", json={"name": "new", "role": "engineer"}))["token"]
    with client(site.url, token) as new:
        assert answer(new.get("/session"))["role"] == "engineer"
        answer(site.it.post("/users/change", json={"name": "new", "role": "viewer"}))
        assert refusal(new.post("/tags", json={"name": "u"})) == (403, "forbidden")


def test_an_attachment_cannot_run_and_an_uploaded_change_file_names_no_file(site):
    answer(site.design.post("/attachments?part=LAMP&name=a.html", content=b"<script>1</script>"))
    (row,) = answer(site.sales.get("/attachments?name=LAMP"))["rows"]
    headers = site.sales.get(f"/attachment?sha256={row['sha256']}&name=a.html").headers
    assert (headers["content-type"], headers["x-content-type-options"]) == (
        "application/octet-stream",
        "nosniff",
    )
    assert "sandbox" in headers["content-security-policy"] and "attachment" in headers["content-disposition"]
    change = f"[[attach]]\npart = 'LAMP'\nfile = '{site.location}'"
    assert "cannot attach" in site.design.post("/imports?name=a.toml", content=change).json()["message"]


def test_a_removal_ends_the_token_and_its_sessions_on_every_server(location):
    with served(location) as site, running(location) as other, client(other, site.tokens["design"]) as there:
        answer(site.nobody.post("/session", headers=site.design.headers))
        answer(site.design.post("/changes", json={"parts": [{"part": "NEW", "fields": {"cost": "1.10"}}]}))
        assert answer(there.get("/part?part=NEW"))["fields"] == {"cost": "1.1"}
        site.store.remove_user("Design", author="admin")
        site.store.add_user("design", "engineer", author="admin")
        assert [it.get("/session").status_code for it in (site.design, site.nobody, there)] == [401] * 3


def test_only_a_hash_is_kept_and_it_is_never_served(site, tmp_path):
    site.store.dump(tmp_path / "dump")
    token, dump = site.tokens["sales"], (tmp_path / "dump").read_text()
    hashed = sha256(token.encode()).hexdigest()
    assert hashed in dump and token not in dump
    feed = site.quality.get("/events").text
    assert '"admit"' in feed and hashed not in feed
    ecstore.restore(tmp_path / "dump", tmp_path / "copy.db")
    with ecstore.open(tmp_path / "copy.db") as copy:
        assert copy.user_of(token)[:2] == ("sales", "viewer")


def test_the_user_commands_need_no_approval_and_refuse_a_name_in_another_case(cli, store):
    cli("policy --approvals 1")
    (token,) = cli("user add quality --role approver").stdout.splitlines()
    assert store.user_of(token).role == "approver"
    assert "already" in cli.refused("user add Quality --role viewer")
    assert cli.rows("user list", "user", "role") == [("quality", "approver")]
    assert "did you mean quality" in cli.refused("user remove qualty")
    cli("user remove quality")
    assert store.user_of(token) is None


def test_the_owners_link_works_until_there_is_a_user(store, tmp_path):
    words = [sys.executable, "-m", "ecstore", "serve", "--port", "0", "--store", tmp_path / "ecstore.db"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout.readline().startswith("Serving on http://127.0.0.1:")
            url, token = server.stdout.readline().split()[-1].split("/#token=")
            with client(url, token) as owner:
                assert answer(owner.get("/branches"))["rows"][0]["branch"] == "main"
                store.add_user("sales", "viewer", author="admin")
                assert owner.get("/session").status_code == 401
        finally:
            server.terminate()


def test_bodies_and_uploads_have_limits(site):
    token = site.tokens["design"]
    assert status_without_the_body(site, "POST", "/api/changes", token, limits.BODY_BYTES + 1) == 413
    assert (
        status_without_the_body(site, "POST", "/api/imports?name=a.csv", token, limits.UPLOAD_BYTES + 1)
        == 413
    )
    unannounced = iter([b" " * limits.BODY_BYTES, b"{}"])
    assert refusal(site.design.post("/changes", content=unannounced)) == (413, "too_large")


def test_a_tree_with_a_trillion_paths_is_paged_and_cannot_be_downloaded(site):
    draft = ecstore.Draft()
    for level in range(40):
        draft.set_line(f"L{level}", f"L{level + 1}", 1, position="1").set_line(
            f"L{level}", f"L{level + 1}", 1, position="2"
        )
    site.store.record(draft, author="design")
    assert answer(site.sales.get("/bom?part=L0"))["next"] == 1_000
    assert refusal(site.sales.get("/bom?part=L0&format=csv")) == (413, "too_large")


def test_a_stuck_request_holds_up_nobody_else_and_is_stopped_at_its_limit(site, monkeypatch):
    """Requests are stuck here by a pipe that never has an answer, until the test lets their time run out."""
    from multiprocessing.connection import Connection
    from threading import Event

    stuck, over = Event(), Event()

    def never(pipe, seconds):
        if stuck.is_set() and not over.is_set():
            return poll(pipe, seconds)
        stuck.set()
        return not over.wait(30)

    poll = Connection.poll
    monkeypatch.setattr(Connection, "poll", never)
    monkeypatch.setattr(limits, "QUEUE_SECONDS", 0.2)
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(site.sales.get, "/cost")
        assert stuck.wait(30)
        assert refusal(site.sales.get("/cost")) == (429, "busy")
        assert answer(site.design.get("/part?part=LAMP"))["part"] == "LAMP"
        assert not slow.done()
        over.set()
        assert refusal(slow.result()) == (422, "undecided")
    monkeypatch.undo()
    answer(site.sales.get("/cost"))


def test_a_store_that_has_gone_is_reported_without_its_path(tmp_path):
    with served(tmp_path / "store.db") as site:
        Path(site.location).rename(tmp_path / "moved.db")
        reply = site.sales.get("/tags")
        assert refusal(reply) == (503, "store")
        assert "store.db" not in json.dumps(reply.json())

"""The manual's nginx settings and `serve` command, run for real on loopback."""

import re
import shlex
import socket
import ssl
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import httpx
import pytest
from certificates import write_certificate
from conftest import ROOT, need
from playwright.sync_api import expect
from postgres_server import free_port, program
from served import answer
from workbench import PATIENCE, fill, follow, press

MANUAL = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
PASSWORD = "from-the-directory"


@contextmanager
def started(command, port, log):
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 30
        while True:
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.02)
        yield
    finally:
        process.terminate()
        process.wait()


@pytest.fixture
def site(cli, store, tmp_path):
    need("nginx")
    cli("record --effective 2025-01-06 --set WHEEL SPOKE 36")
    token = store.add_user("erp", "viewer", author="it")
    store.add_user("design", "engineer", author="it")
    store.add_user("it", "admin", author="it")
    (tmp_path / "people").write_text("".join(f"{it}:{{PLAIN}}{PASSWORD}\n" for it in ("Design", "visitor")))
    (certificate, key), outer, inner = write_certificate(tmp_path), free_port(), free_port()
    settings = re.search(r"```nginx\n(.*?)```", MANUAL, re.S)[1]
    for shown, used in {
        "listen 443": f"listen 127.0.0.1:{outer}",
        ":8000": f":{inner}",
        "/etc/nginx/bom.crt": certificate,
        "/etc/nginx/bom.key": key,
        "/etc/nginx": tmp_path,
    }.items():
        assert shown in settings
        settings = settings.replace(shown, str(used))
    folders = "".join(f"{it}_temp_path {it};" for it in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (tmp_path / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}"
        f"http {{ access_log off; {folders} {settings} }}"
    )
    serve = [
        sys.executable,
        "-m",
        *shlex.split(re.search(r"^ecstore serve .*--root-path.*", MANUAL, re.M)[0]),
    ]
    serve += ["--port", str(inner), "--store", str(tmp_path / "ecstore.db")]
    nginx = [program("nginx"), "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]
    with started(serve, inner, log := tmp_path / "serve.log"), started(nginx, outer, tmp_path / "nginx.log"):
        trust = ssl.create_default_context(cafile=certificate)
        yield SimpleNamespace(
            url=f"https://127.0.0.1:{outer}/bom", inner=inner, token=token, log=log, trust=trust
        )


def test_a_user_is_signed_in_by_the_proxy_and_by_nobody_else(site, browser, store):
    signed_in = {"username": "Design", "password": PASSWORD}
    with browser.new_context(ignore_https_errors=True, http_credentials=signed_in) as context:
        page, failed = context.new_page(), []
        page.set_default_timeout(PATIENCE)
        page.on("response", lambda it: it.status in (200, 304) or failed.append(it.url))
        page.goto(site.url)
        expect(page.get_by_role("heading", name="Home design")).to_be_visible()
        follow(page, "Draft")
        fill(page, "Assembly", "WHEEL")
        press(page, "Open")
        fill(page, "Quantity of SPOKE", "32")
        fill(page, "Change id", "EC-2")
        press(page, "Record")
        expect(page.get_by_role("heading", level=1)).to_have_text("EC-2")
        assert page.url.startswith(f"{site.url}/#/change")
        assert [it for it in failed if it != site.url] == []
    assert store.change("EC-2").author == "design"

    with httpx.Client(base_url=f"{site.url}/api", verify=site.trust, trust_env=False, timeout=60) as outside:
        design, claim = ("Design", PASSWORD), {"X-Remote-User": "it"}
        assert outside.get("/session", headers=claim).status_code == 401
        assert answer(outside.get("/session", auth=design, headers=claim))["name"] == "design"
        assert outside.get("/users", auth=design, headers=claim).status_code == 403
        assert "no user visitor" in outside.get("/session", auth=("visitor", PASSWORD)).json()["message"]
        assert outside.post("/tags", auth=design, json={"name": "forged"}).status_code == 403
        begun = outside.post("/session", auth=design, headers={"X-Ecstore-Token": site.token})
        assert answer(begun)["name"] == "erp"
        assert {"Path=/bom/api", "Secure", "HttpOnly"} <= set(begun.headers["set-cookie"].split("; "))

    elsewhere = httpx.HTTPTransport(local_address="127.0.0.2")
    with httpx.Client(
        base_url=f"http://127.0.0.1:{site.inner}/api", transport=elsewhere, trust_env=False
    ) as direct:
        assert direct.get("/session", headers=claim | {"X-Forwarded-For": "127.0.0.1"}).status_code == 401
        assert answer(direct.get(f"/health?token={site.token}")) == {"status": "ok"}

    logged = site.log.read_text()
    assert "127.0.0.1 design POST /api/changes 200" in logged
    assert "127.0.0.2 - GET /api/session 401" in logged
    assert [it for it in (site.token, PASSWORD, *begun.cookies.values()) if it in logged] == []

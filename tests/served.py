"""A server on loopback, with a client for each role."""

from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import httpx
from conftest import ROOT

import ecstore
from ecstore.web.serving import running

EXAMPLES = ROOT / "ecstore" / "examples"
USERS = {"sales": "viewer", "design": "engineer", "quality": "approver", "it": "admin"}


def client(url, token=None):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return httpx.Client(base_url=f"{url}/api", headers=headers, timeout=60, trust_env=False)


@contextmanager
def served(location, **options):
    """A new store that holds the example lamp and its family from 2025-01-01, as change FIRST."""
    with ecstore.create(location) as store, ExitStack() as stack:
        files = [EXAMPLES / name for name in ("lamp-parts.csv", "lamp-bom.csv", "desk-lamp.gbom")]
        ecstore.import_files(store, files, author="design", effective="2025-01-01", id="FIRST")
        tokens = {name: store.add_user(name, role, author="admin") for name, role in USERS.items()}
        url = stack.enter_context(running(location, **options))
        clients = {name: stack.enter_context(client(url, token)) for name, token in tokens.items()}
        nobody = stack.enter_context(client(url))
        yield SimpleNamespace(
            store=store, location=location, url=url, tokens=tokens, nobody=nobody, **clients
        )


def answer(reply):
    assert reply.status_code == 200, reply.text
    return reply.json()


def refusal(reply):
    return reply.status_code, reply.json()["error"]

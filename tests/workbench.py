"""Driving the workbench in headless Chromium, as its users do.

Any console error fails a test, except the browser's own report of a refusal that the test said to expect.
"""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

import ecstore
from ecstore.web.serving import running

AXE = Path(__file__).parent.parent / "node_modules" / "axe-core" / "axe.min.js"
PHONE = {"width": 360, "height": 740}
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
USERS = {
    "design": ("engineer",),
    "tooling": ("engineer",),
    "quality": ("approver", "quality"),
    "plant": ("approver", "manufacturing"),
    "audit": ("viewer",),
    "it": ("admin",),
}
PATIENCE = 20_000


@contextmanager
def chromium():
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

    def open(self, user, place="parts", *, refusals=(), size=None, **query):
        """A browser of this user's own, signed in, and showing a page."""
        page = self.browser.new_context(
            viewport=size or {"width": 1366, "height": 768}, locale="en-US"
        ).new_page()
        page.context.set_default_timeout(PATIENCE)
        self.pages.append(page)
        expected = tuple(f"responded with a status of {status}" for status in refusals)

        def hear(message):
            if message.type == "error" and not any(text in message.text for text in expected):
                self.errors.append(message.text)

        page.on("console", hear)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.goto(f"{self.address}/#token={self.tokens[user]}" if user else self.address)
        if user:
            expect(page.get_by_role("heading", name=f"Home {user}")).to_be_visible()
        self.visit(page, place, **query)
        return page

    def another_tab(self, page):
        other = page.context.new_page()
        other.goto(page.url)
        return other

    def visit(self, page, place, **query):
        page.goto(f"{self.address}/#/{place}?{urlencode(query)}")


@contextmanager
def opened(browser, store, location, **options):
    tokens = {
        name: store.add_user(name, role, groups=groups, author="it")
        for name, (role, *groups) in USERS.items()
    }
    with running(location, workers=2, **options) as address:
        bench = Workbench(browser, address, tokens)
        yield bench
        for page in bench.pages:
            page.context.close()
    assert bench.errors == [], bench.errors


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def fill(page, label, text):
    page.get_by_label(label, exact=True).fill(text)


def upload(page, label, name, text):
    page.get_by_label(label).set_input_files(
        {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    )


def card(page, title):
    return page.get_by_role("region", name=title, exact=True)


def column(page, title, number=1):
    return card(page, title).locator(f"tbody td:nth-child({number})")


def cells(page, title, part):
    return card(page, title).get_by_role("row").filter(has=page.get_by_text(part, exact=True)).locator("td")


def settled(page):
    expect(page.get_by_role("heading", level=1)).to_be_visible()
    expect(page.locator("[aria-busy], .loading")).to_have_count(0)


def faults(page):
    """What axe-core finds on the page as it stands."""
    if not AXE.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("axe-core is installed by `make lint`")
    settled(page)
    page.evaluate(f"window.axe || (() => {{{AXE.read_text(encoding='utf-8')}}})(), null")
    return [
        (it["id"], it["nodes"][0]["html"])
        for it in page.evaluate("axe.run({resultTypes: ['violations']})")["violations"]
    ]


def scrolls_sideways(page):
    settled(page)
    return page.evaluate(
        """[document.documentElement, ...document.querySelectorAll("main *:not(input, textarea)")]
        .filter((it) => it.clientWidth && it.scrollWidth > it.clientWidth + 1)
        .map((it) => it.outerHTML.slice(0, 80))"""
    )

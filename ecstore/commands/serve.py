"""The command that serves a store over HTTP."""

import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import click

import ecstore
from ecstore.commands import terminal
from ecstore.commands.output import note, say
from ecstore.commands.screen import ACTIVITY


@click.command(params=[terminal.store_option()])
@click.option("--host", default="127.0.0.1", metavar="ADDRESS", help="Where to listen. Default: 127.0.0.1.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    metavar="N",
    help="Default: 8000. 0 picks a free one.",
)
@click.option(
    "--allow-host", "names", multiple=True, metavar="NAME", help="Another name by which it is reached."
)
@click.option(
    "--workers",
    type=click.IntRange(2, 64),
    default=4,
    metavar="N",
    help="How many requests run at once. Default: 4.",
)
@click.option(
    "--signing-key", type=click.Path(path_type=Path), metavar="FILE", help="To sign proofs and checkpoints."
)
@click.option("--root-path", default="", metavar="/PATH", help="The sub-path under which a proxy serves it.")
@click.option(
    "--proxy", "proxies", multiple=True, metavar="ADDRESS", help="Believe forwarded headers from here alone."
)
@click.option("--user-header", metavar="NAME", help="The header in which that proxy names the user.")
@click.option("--access-log/--no-access-log", default=True, help="A line on standard error for each request.")
def serve(
    host: str,
    port: int,
    names: tuple[str, ...],
    workers: int,
    signing_key: Path | None,
    root_path: str,
    proxies: tuple[str, ...],
    user_header: str | None,
    access_log: bool,
    store: str | None,
) -> None:
    """Serve the web workbench and the HTTP API, until Ctrl-C.

    While the store has no users, it prints a link that signs you in. See `ecstore user`.

    \b
    Example:
      ecstore serve --port 8000
    """
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        raise ecstore.InputError("serving needs the web extra; install it with: pip install 'ecstore[web]'")
    from ecstore.history.review.users import new_token
    from ecstore.web import serving
    from ecstore.web.app import create_app
    from ecstore.web.callers import Owner
    from ecstore.web.proxies import Proxy

    proxy = Proxy(proxies, user_header, root_path)
    if access_log:
        serving.log_requests()
    if signing_key:
        from ecstore.history.audit.signed_notes import Signer

        Signer(signing_key)
    location = terminal.location(store)
    with ecstore.open(location) as opened:
        owner = None if opened.users() else Owner(terminal.author_name(None), new_token())
    with serving.listening(host, port) as listener:
        app = create_app(
            location, hosts=(host, *names), owner=owner, workers=workers, signing_key=signing_key, proxy=proxy
        )
        say(f"Serving on {serving.url(listener)}{proxy.root}")
        if owner:
            say(f"Sign in: {serving.url(listener)}{proxy.root}/#token={owner.token}")
        if not (proxies or serving.is_private(listener)):
            note("Note: tokens cross the network unencrypted; serve it through a proxy that has TLS")
        sys.stdout.flush()
        ACTIVITY.stop()
        with suppress(KeyboardInterrupt):
            serving.server(app).run([listener])

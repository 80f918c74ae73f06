"""Putting the application on a socket."""

import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from ipaddress import ip_address
from os import PathLike
from threading import Thread
from typing import Any

import uvicorn
from fastapi import FastAPI

from ecstore.errors import InputError
from ecstore.web import access_log
from ecstore.web.app import create_app


def listening(host: str, port: int) -> socket.socket:
    """Connections are taken from now on, and wait until the server runs."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=512)
    except (OSError, TypeError) as error:
        raise InputError(
            f"cannot listen on {host}, port {port}: {error}; give another --port or --host"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each reply's body waits 40 ms
    return listener


def url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = "localhost" if ip_address(host).is_unspecified else f"[{host}]" if ":" in host else host
    return f"http://{host}:{port}"


def is_private(listener: socket.socket) -> bool:
    return ip_address(listener.getsockname()[0]).is_loopback


def log_requests() -> None:
    """To standard error."""
    access_log.log.addHandler(logging.StreamHandler())
    access_log.log.setLevel(logging.INFO)
    access_log.log.propagate = False


def server(app: FastAPI) -> uvicorn.Server:
    return uvicorn.Server(
        uvicorn.Config(
            app, log_config=None, access_log=False, server_header=False, ws="none", proxy_headers=False
        )
    )


@contextmanager
def running(location: str | PathLike[str], **options: Any) -> Iterator[str]:
    """Serve on a free loopback port from a thread, and give the address. The options are `create_app`'s."""
    with listening("127.0.0.1", 0) as listener:
        address, serving = url(listener), server(create_app(location, **options))
        thread = Thread(target=serving.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield address
        finally:
            serving.should_exit = True
            thread.join()

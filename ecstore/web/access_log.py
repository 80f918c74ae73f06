"""A line for each request. It has no query, header or body, since any of those may hold a secret."""

import logging
import re
from datetime import UTC, datetime
from urllib.parse import quote

from starlette.types import Scope

log = logging.getLogger("ecstore.web.access")

_SECRET = re.compile(r"ecs_\w+|[0-9a-f]{40,}")


def record(scope: Scope, status: int, seconds: float) -> None:
    if log.isEnabledFor(logging.INFO):
        client, caller = (scope.get("client") or ["-"])[0], scope.get("user")
        path = quote(_SECRET.sub("...", scope["path"])[:200], errors="replace")
        user = quote(caller.name, safe="@\\") if caller else "-"
        moment = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
        log.info(
            "%s %s %s %s %s %d %.0fms", moment, client, user, scope["method"], path, status, seconds * 1000
        )

"""Where a store is: a file, or a PostgreSQL URL. A URL may hold a password, so it is never shown as given."""

import os
import re
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import unquote

from ecstore.errors import InputError

Location = str | os.PathLike[str]

DEFAULT_SCHEMA = "ecstore"

# Wider than what is accepted, so that a mistyped URL is not taken for a path and repeated in a message.
_LIKE_URL = (
    r"""(?is)[\s"'`<]*([a-z][\w+.:-]+://|postgres(ql)?:|[a-z][\w+.-]+:/[^/]*:.*@)"""
    r"""|(.*[\s;?&"'])?(password|pwd)\s*="""
)
_SECRETS = (r"(?s)(?::/+[^/:@]*|^[^/\\:@]+)(?!:\\)(:(?!//).+@)", r"(?is)(?:password|pwd)(\s*=[^;&]+)")
_HOST = r"(?:\[[\w:.%]+\]|[^@/?:,=\[\s]*)(?::\d*)?"
_URL = (
    rf"(?P<scheme>postgres(?:ql)?://)(?:(?P<user>[^@/?:]*)(?::(?P<password>[^@/?]*))?@)?"
    rf"(?P<place>{_HOST}(?:,{_HOST})*(?:/[^@?=]*)?)(?:\?(?P<options>[^@]*))?"
)
BAD_URL = (
    "the store's URL cannot be read; write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE?OPTION=VALUE, "
    "with any of @ / ? & = % or a space inside a value percent-encoded (@ is %40)"
)


class Address(NamedTuple):
    url: str  # for libpq, which knows no `schema`
    schema: str
    shown: str  # without the password, and without options, some of which are secrets too


def is_url(location: Location) -> bool:
    written = os.fspath(location)
    # Most paths are told without the pattern, which is slow to compile.
    return (":" in written or "=" in written) and re.match(_LIKE_URL, written) is not None


def address(location: Location) -> Address:
    url = os.fspath(location)
    if not (parts := re.fullmatch(_URL, url)):
        quoted = "; and leave out the quotes around it, which cmd's `set` keeps" * url.startswith(('"', "'"))
        raise InputError(BAD_URL + quoted)
    options = [option for option in (parts["options"] or "").split("&") if option]
    schemas = [unquote(option.partition("=")[2]) for option in options if option.startswith("schema=")]
    if len(schemas) > 1 or not all(re.fullmatch(r"(?!pg_)[a-z_][a-z0-9_]{0,62}", name) for name in schemas):
        raise InputError(
            "the store's URL takes one schema, of up to 63 lower-case letters, digits and underscores, "
            "that starts with neither a digit nor pg_"
        )
    others = "&".join(option for option in options if not option.startswith("schema="))
    user = f"{parts['user']}@" if parts["user"] else ""
    return Address(
        url[: parts.end("place")] + (f"?{others}" if others else ""),
        schemas[0] if schemas else DEFAULT_SCHEMA,
        parts["scheme"] + user + parts["place"] + (f"?schema={schemas[0]}" if schemas else ""),
    )


def shown(location: Location) -> str:
    return address(location).shown if is_url(location) else os.fspath(location)


def without_passwords(message: str, typed: Iterable[str]) -> str:
    """A message may repeat any word that was typed, and a URL in the wrong place is still a secret."""
    for word in typed:
        for secret in (it for pattern in _SECRETS for it in re.findall(pattern, word)):
            masked = ":***@" if secret.startswith(":") else "=***"
            for spelt in (secret, repr(secret)[1:-1], re.sub("/+", "/", secret), secret.rstrip("\"' ")):
                message = message.replace(spelt, masked)
    return message

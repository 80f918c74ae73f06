"""Ed25519 keys and signed notes, as c2sp.org/signed-note defines them."""

import os
import re
from base64 import b64decode, b64encode
from hashlib import sha256
from os import PathLike
from pathlib import Path

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from ecstore.errors import InputError
from ecstore.values import fields
from ecstore.wording import action

_ED25519 = b"\1"
_SECRET = "PRIVATE+KEY+"
_KEY = re.compile(r"([^\s+]+)\+([0-9a-f]{8})\+([A-Za-z0-9+/]{44})")


def create_key(file: str | PathLike[str], name: str = "ecstore") -> str:
    """Write a new signing key to a file that only its owner can read, and return its public key."""
    if not re.fullmatch(r"[^\s+]+", name := fields.name(name, "key's name")):
        raise InputError(f"the key's name {name!r} may hold no space and no +")
    key = Ed25519PrivateKey.generate()
    public = key.public_key().public_bytes_raw()
    opening = f"{name}+{_id(name, public).hex()}+"
    try:
        with os.fdopen(os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as stream:
            stream.write(f"{_SECRET}{opening}{encoded(_ED25519 + key.private_bytes_raw())}\n".encode())
            stream.flush()
            os.fsync(stream.fileno())
    except OSError as error:
        raise InputError(f"cannot create {file}: {error.strerror}") from None
    return opening + encoded(_ED25519 + public)


class Signer:
    """The holder of a key file."""

    def __init__(self, file: str | PathLike[str]) -> None:
        try:
            with Path(file).open("rb") as stream:
                written = stream.read(4096).decode("utf-8-sig", "replace").strip()
        except OSError as error:
            raise InputError(f"cannot read {file}: {error.strerror}") from None
        match = _KEY.fullmatch(written.removeprefix(_SECRET)) if written.startswith(_SECRET) else None
        if match:
            self._name, self._key = match[1], Ed25519PrivateKey.from_private_bytes(b64decode(match[3])[1:])
            self._id = _id(self._name, self._key.public_key().public_bytes_raw())
        if not match or self._id.hex() != match[2]:
            raise InputError(f"{file} is not a signing key; {action('key create')} makes one")

    def signed(self, text: str) -> str:
        """`text` ends with a line break."""
        return f"{text}\n— {self._name} {encoded(self._id + self._key.sign(text.encode()))}\n"


def opened(note: str, public_key: str) -> str:
    """The text of a note. Raises InputError unless this key has signed it. Other signatures are passed over."""
    name, key = _public(public_key)
    text, _, signatures = note.rpartition("\n\n")
    text, wanted = text + "\n", _id(name, key)
    for line in signatures.split("\n"):
        signature = decoded(line.removeprefix(f"— {name} ")) if line.startswith(f"— {name} ") else None
        if signature and signature.startswith(wanted):
            try:
                Ed25519PublicKey.from_public_bytes(key).verify(signature[len(wanted) :], text.encode())
            except (InvalidSignature, UnicodeError):
                raise InputError("its signature does not hold, so it has been altered") from None
            return text
    raise InputError(f"it is not signed with the key {name}+{wanted.hex()}")


def encoded(data: bytes) -> str:
    return b64encode(data).decode()


def decoded(text: str) -> bytes | None:
    """None unless it is base64 in its one spelling."""
    try:
        data = b64decode(text, validate=True)
    except ValueError:
        return None
    return data if encoded(data) == text else None


def _public(written: str) -> tuple[str, bytes]:
    written = fields.text(written, "the public key")
    if written.startswith(_SECRET):
        raise InputError("this is a signing key, which is to be kept secret; give its public key")
    match = _KEY.fullmatch(written)
    key = b64decode(match[3]) if match else b""
    if not (match and key.startswith(_ED25519) and _id(match[1], key[1:]).hex() == match[2]):
        raise InputError(
            f"{written!r:.100} is not a public key; give the line that {action('key create')} printed"
        )
    return match[1], key[1:]


def _id(name: str, public: bytes) -> bytes:
    return sha256(f"{name}\n".encode() + _ED25519 + public).digest()[:4]

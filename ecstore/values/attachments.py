"""A file that is to be attached: its name, its hash, and its bytes in pieces."""

import re
from collections.abc import Iterator
from functools import partial
from hashlib import sha256
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from ecstore.errors import InputError
from ecstore.values import fields

PIECE_BYTES = 4 * 2**20
MOST_BYTES = 2 * 10**9
LONGEST_NAME = 200  # bytes, as file systems count

_UNFIT = re.compile(r'[/\\:*?"<>|]|\.$|^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)', re.IGNORECASE)


class Attachment(NamedTuple):
    """A file that the store keeps for a part or a proposal."""

    name: str
    sha256: str
    bytes: int


def file_name(written: object) -> str:
    """A name that is that of a file inside a folder, on every system."""
    name = fields.name(written, "attachment's name")
    if _UNFIT.search(name) or len(name.encode()) > LONGEST_NAME:
        raise InputError(
            f"{name!r:.80} cannot be an attachment's name; give a short one that Windows allows too, with no folder"
        )
    return name


class Upload(NamedTuple):
    """A file as it was when it was named. It is read again to be stored, and never held whole."""

    path: Path
    name: str
    sha256: str
    size: int
    hashes: list[bytes]  # of its pieces

    @staticmethod
    def of(file: str | PathLike[str], name: str | None = None) -> "Upload":
        if not isinstance(file, str | PathLike):
            raise InputError(f"{file!r:.80} must be the path of a file")
        path, whole, size, hashes = Path(file), sha256(), 0, []
        for piece in _pieces(path):
            whole.update(piece)
            size += len(piece)
            hashes.append(sha256(piece).digest())
        return Upload(path, file_name(path.name if name is None else name), whole.hexdigest(), size, hashes)

    def pieces(self) -> Iterator[bytes]:
        """Each is checked before it is given, so that nothing else is ever stored under this hash."""
        pieces = _pieces(self.path)
        for wanted in self.hashes:
            if sha256(piece := next(pieces, b"")).digest() != wanted:
                raise InputError(f"{self.path} changed while it was being attached; attach it again")
            yield piece


def _pieces(path: Path) -> Iterator[bytes]:
    try:
        if (size := path.stat().st_size) > MOST_BYTES:
            raise InputError(f"{path} has {size:,} bytes, and an attachment may have {MOST_BYTES:,}")
        if not path.is_file():
            raise InputError(f"{path} is not a file; attach one file at a time")
        with path.open("rb") as file:
            yield from iter(partial(file.read, PIECE_BYTES), b"")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None

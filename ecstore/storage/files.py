"""The bytes of attachments, kept once under their SHA-256, and apart from the events.

A file is its pieces, numbered from 1. Piece 0 holds its size and is written last, so a file that has it is whole.
"""

import hashlib
from collections.abc import Iterable, Iterator

from ecstore.errors import StoreError
from ecstore.storage.database import Database
from ecstore.values.attachments import PIECE_BYTES


def put(database: Database, sha256: str, pieces: Iterable[bytes]) -> None:
    """A file that is there already is not read."""
    if database.piece(sha256, 0) is None:
        size = 0
        for number, piece in enumerate(pieces, 1):
            database.put_piece(sha256, number, piece)
            size += len(piece)
        database.put_piece(sha256, 0, b"%d" % size)


def size(database: Database, sha256: str) -> int:
    written = database.piece(sha256, 0)
    if not (written and written.isdigit() and len(written) < 20):
        raise _damaged(sha256, "is missing")
    return int(written)


def pieces(database: Database, sha256: str) -> Iterator[bytes]:
    """Raises StoreError, in the place of the last piece, unless they are the file that has this hash."""
    total, whole = size(database, sha256), hashlib.sha256()
    if not total and whole.hexdigest() != sha256:
        raise _damaged(sha256, "does not match its hash")
    for number, left in enumerate(range(total, 0, -PIECE_BYTES), 1):
        piece = database.piece(sha256, number)
        if piece is None or len(piece) != min(left, PIECE_BYTES):
            raise _damaged(sha256, "is not whole")
        whole.update(piece)
        if left <= PIECE_BYTES and whole.hexdigest() != sha256:
            raise _damaged(sha256, "does not match its hash")
        yield piece


def _damaged(sha256: str, fault: str) -> StoreError:
    return StoreError(f"the attachment with SHA-256 {sha256} {fault}; restore the store from a backup")

"""The Merkle tree of RFC 6962, section 2.1.

A leaf is SHA-256(0x00 ‖ data), and a node SHA-256(0x01 ‖ left ‖ right). The RFC splits n leaves at the largest power
of two below n. Pairing them from the left, and lifting an odd one to the next level, gives the same tree.
"""

from collections.abc import Iterable, Sequence
from hashlib import sha256


class Tree:
    def __init__(self, entries: Iterable[bytes]) -> None:
        self._levels = [list(map(_leaf, entries))]
        self.size = len(self._levels[0])
        while len(level := self._levels[-1]) > 1:
            self._levels.append([*map(_node, level[::2], level[1::2]), *level[len(level) // 2 * 2 :]])

    @property
    def root(self) -> bytes:
        return self._levels[-1][0] if self.size else sha256().digest()

    def path(self, index: int) -> list[bytes]:
        """The audit path of a leaf, from its sibling up."""
        siblings = ((level, (index >> height) ^ 1) for height, level in enumerate(self._levels))
        return [level[at] for level, at in siblings if at < len(level)]


def root_from(entry: bytes, index: int, size: int, path: Sequence[bytes]) -> bytes | None:
    """The root that an audit path leads to. None if it is not of the length that this leaf's has."""
    digest, left, last = _leaf(entry), list(path), size - 1
    if not 0 <= index < size:
        return None
    while last:
        if index % 2 or index < last:
            if not left:
                return None
            digest = _node(left.pop(0), digest) if index % 2 else _node(digest, left.pop(0))
        index, last = index // 2, last // 2
    return None if left else digest


def _leaf(entry: bytes) -> bytes:
    return sha256(b"\0" + entry).digest()


def _node(left: bytes, right: bytes) -> bytes:
    return sha256(b"\1" + left + right).digest()

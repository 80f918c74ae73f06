"""Near matches, to catch a typo."""

from collections.abc import Collection, Iterable
from unicodedata import normalize


def near(name: str, names: Collection[str], most: int = 3) -> list[str]:
    """The closest other names: those a slip or two away, whatever their case."""
    if not names:
        return []
    from rapidfuzz import distance, process

    slips = 0 if len(name) < 3 else 1 if len(name) < 6 else 2
    found = process.extract(
        name,
        sorted(names),
        scorer=distance.OSA.distance,
        processor=str.casefold,
        score_cutoff=slips,
        limit=most + 1,
    )
    others = [(match, score) for match, score, _ in found if match != name]
    return [match for match, score in others if score == others[0][1]][:most]


def lookalikes(names: Iterable[str]) -> list[list[str]]:
    """Groups that differ only in case, letter width or closing punctuation."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(normalize("NFKC", name).casefold().rstrip(".,;"), []).append(name)
    return [group for group in groups.values() if len(group) > 1]

"""Revisions in letters or in numbers. The letters leave out those that can be taken for digits or for each other."""

import re

LETTERS = "ABCDEFGHJKLMNPRTUVWY"
FIRST_RELEASE = "-"

_LETTERS, _DIGITS = re.compile("[A-Z]{1,2}|[a-z]{1,2}"), re.compile("[0-9]{1,18}")


def following(revision: str) -> str | None:
    """A after none, AA after Y, and 02 after 01. None after any other text, and after YY."""
    if revision in ("", FIRST_RELEASE):
        return LETTERS[0]
    if _DIGITS.fullmatch(revision):
        return str(int(revision) + 1).zfill(len(revision))
    if not _LETTERS.fullmatch(revision):
        return None
    later = (it for it in (*LETTERS, *(a + b for a in LETTERS for b in LETTERS)) if precedes(revision, it))
    found = next(later, None)
    return found and (found.lower() if revision.islower() else found)


def precedes(one: str, other: str) -> bool:
    """False unless both are letters or both are numbers: a change from one kind to the other is in no order."""
    if _DIGITS.fullmatch(one) and _DIGITS.fullmatch(other):
        return int(one) < int(other)
    letters = all(map(_LETTERS.fullmatch, (one, other)))
    return letters and (len(one), one.upper()) < (len(other), other.upper())

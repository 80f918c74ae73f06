"""A row's values as text, the same in every format."""

import re
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from ecstore.values import exact

Row = Sequence[object]

FORMULA_LIKE = re.compile(r"'*[=+\-@\t\r]")  # text that a spreadsheet would run


def text(value: object) -> str:
    """A number is written in full, a time as UTC, and True as `yes`. None and False are empty."""
    if isinstance(value, str):
        return value
    if type(value) is Decimal or isinstance(value, exact.Number):
        return exact.text(value)
    if isinstance(value, datetime):
        return value.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    if isinstance(value, bool):
        return "yes" if value else ""
    return "" if value is None else str(value)

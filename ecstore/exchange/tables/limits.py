"""How large a file may be. Each limit is far above real use, and is checked before the work it guards."""

from ecstore.errors import InputError

FILE_BYTES = 500_000_000
UNPACKED_BYTES = 1_000_000_000
ROWS = 5_000_000
COLUMNS = 16_384
CELLS = 50_000_000  # rows times columns, empty cells included


def check(file: object, found: int, limit: int, what: str) -> None:
    if found > limit:
        raise InputError(
            f"{file} has {found:,} {what}, and the limit is {limit:,}; "
            "delete whatever lies outside the table, or split the file"
        )


def check_area(file: object, rows: int, columns: int) -> None:
    check(file, rows, ROWS, "rows")
    check(file, columns, COLUMNS, "columns")
    check(file, rows * columns, CELLS, f"cells in its {rows:,} rows and {columns:,} columns")

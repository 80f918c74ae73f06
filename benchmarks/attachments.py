"""The peak memory of each command that a large attachment passes through, on both databases.

python benchmarks/attachments.py [MEGABYTES]

The file must come out as it went in, and `verify` must then find one altered byte of it.
"""

import filecmp
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg
from timing import ECSTORE, run

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from postgres_server import Server


def journey(folder: Path, model: Path, first: str, second: str) -> dict[str, float]:
    folder.mkdir()
    steps = {
        "init": ("init", "--store", first),
        "record": ("record", "--set", "LAMP", "SHADE", 1, "--store", first),
        "attach": ("attach", model, "--part", "LAMP", "--store", first),
        "backup": ("backup", folder / "copy.db", "--store", first),
        "dump": ("dump", folder / "log.jsonl", "--store", first),
        "restore": ("restore", folder / "log.jsonl", "--store", second),
        "verify": ("verify", "--store", second),
        "attachments --save": ("attachments", "LAMP", "--save", folder, "--store", second),
    }
    peaks = {name: run(*ECSTORE, *words).megabytes for name, words in steps.items()}
    if not filecmp.cmp(model, folder / model.name, shallow=False):
        raise SystemExit(f"{second} gave another file back")
    alter_one_byte(second)
    said = subprocess.run([*ECSTORE, "verify", "--store", second], capture_output=True, text=True).stderr
    if "does not match its hash" not in said:
        raise SystemExit(f"verify did not find the altered byte in {second}")
    return peaks


def alter_one_byte(location: str) -> None:
    if location.startswith("postgresql:"):
        url, _, schema = location.partition("?schema=")
        with psycopg.connect(url) as connection:
            flipped = "set_byte(data, 9, get_byte(data, 9) # 1)"
            connection.execute(f"UPDATE {schema}.files SET data = {flipped} WHERE piece = 1")
    else:
        with closing(sqlite3.connect(location)) as connection:
            ((row,),) = connection.execute("SELECT rowid FROM files WHERE piece = 1")
            with connection.blobopen("files", "data", row) as blob:
                blob[9] ^= 1


def main(megabytes: int) -> None:
    with TemporaryDirectory() as scratch, Server() as server:
        with (model := Path(scratch, "model.step")).open("wb") as file:
            file.writelines(os.urandom(10**6) for _ in range(megabytes))
        sqlite = journey(Path(scratch, "sqlite"), model, f"{scratch}/1.db", f"{scratch}/2.db")
        postgres = journey(Path(scratch, "postgres"), model, server.location(), server.location())
    print("| command | SQLite | PostgreSQL |\n|---|--:|--:|")
    for name in list(sqlite)[2:]:
        print(f"| `{name}` | {sqlite[name]:.0f} MB | {postgres[name]:.0f} MB |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)

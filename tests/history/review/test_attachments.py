"""Files on parts and proposals."""

import random
import sqlite3
from contextlib import closing
from hashlib import sha256
from pathlib import Path

import pytest
from lamps import APR, BY, JAN, JUL, JUN, MAR

import ecstore
from ecstore import ConflictError, Draft, InputError, StoreError
from ecstore.values import attachments

LARGE = random.Random(1).randbytes(attachments.PIECE_BYTES + 5)


def attach(cli, name, text, how):
    Path(name).write_text(text)
    return cli(f"attach {name} {how}")


def held(store, day, name="LAMP", **where):
    found = store.attachments(name, store.version(as_of=day, **where))
    return {it.name: b"".join(store.attached(it.sha256)).decode() for it in found}


def test_each_name_is_a_cell_of_its_own(lamp, cli, store):
    attach(cli, "a.pdf", "late", f"--part LAMP --effective {JUN}")
    store.create_pivot(as_of=JUL)
    attach(cli, "b.pdf", "other", f"--part LAMP --effective {MAR}")
    assert "Overridden later" in attach(cli, "a.pdf", "early", f"--part LAMP --effective {MAR}").stdout
    attach(cli, "a.pdf", "", f"--part LAMP --effective {JUL} --serials 5..")
    cli(f"attach b.pdf --remove --part LAMP --effective {JUL}")
    store.create_pivot(as_of=JUL)
    assert [held(store, day) for day in (JAN, APR, JUL)] == [
        {},
        {"a.pdf": "early", "b.pdf": "other"},
        {"a.pdf": "late"},
    ]
    assert held(store, JUL, serial="5") == {"a.pdf": ""}
    assert cli.rows(f"diff {APR} {JUN}", "field", "action") == [("attachment a.pdf", "changed")]
    assert ("attachment a.pdf",) in cli.rows(f"blame LAMP --as-of {JUL}", "fields")
    assert store.version(as_of=JUL).part("LAMP") == {}
    store.verify()


def test_two_drawings_of_one_name_conflict_and_others_merge(lamp, cli, store):
    lamp.branch("study")
    for name, branch in (("a.pdf", "main"), ("a.pdf", "study"), ("b.pdf", "study")):
        attach(cli, name, branch, f"--part LAMP --effective {MAR} --branch {branch}")
    with pytest.raises(ConflictError, match=r"LAMP:attachment a\.pdf"):
        store.merge("study", **BY)
    store.merge("study", resolve={"LAMP:attachment a.pdf": "ours"}, **BY)
    assert held(store, APR) == {"a.pdf": "main", "b.pdf": "study"}


def test_a_change_file_attaches_what_lies_beside_it(lamp, cli, store):
    Path("eco").mkdir()
    Path("eco/d.pdf").write_text("drawing")
    Path("eco/c.toml").write_text('[[attach]]\npart = "LAMP"\nfile = "d.pdf"\n[[revise]]\npart = "LAMP"\n')
    cli(f"record eco/c.toml --effective {MAR}")
    assert cli.rows("attachments LAMP --revision A", "name", "bytes") == [("d.pdf", "7")]


def test_a_proposals_files_are_covered_by_its_approvals_and_stay_with_its_change(lamp, cli, store):
    cli("propose --id ECO --set LAMP SHADE 3 --author design")
    attach(cli, "test.txt", "failed", "--to ECO --author lab")
    assert "their own" in cli.refused("approve ECO --author lab")
    cli("approve ECO --author quality")
    assert "voids 1 approval" in attach(cli, "test.txt", "passed", "--to ECO --author lab").stderr
    assert "0 of the 1" in cli.refused("release ECO")
    cli("approve ECO --author quality")
    cli("release ECO")
    assert held(store, JUL, "ECO") == {"test.txt": "passed"}
    assert "already released" in cli.refused("attach test.txt --to ECO")


@pytest.mark.parametrize("name", ["../a", "a/b", "a\\b", "..", "C:a", "nul.txt", "a.", "é" * 101])
def test_a_name_that_is_no_plain_file_name_is_refused(lamp, cli, name):
    Path("a").write_text("x")
    assert "cannot be an attachment's name" in cli.refused("attach", "a", "--part", "LAMP", "--name", name)


def test_saving_writes_over_nothing_and_follows_no_link(lamp, cli, store, monkeypatch):
    attach(cli, "a.pdf", "drawing", f"--part LAMP --effective {JAN}")
    save = f"attachments LAMP --as-of {MAR} --save out"
    cli(save)
    cli(save)
    Path("out/a.pdf").unlink()
    Path("out/a.pdf").symlink_to(Path("outside").absolute())
    assert "already there" in cli.refused(save)
    monkeypatch.setattr(attachments, "file_name", str)  # as another program might have recorded it
    store.record(Draft(effective=JAN).attach("CORD", "a.pdf", name="../outside"), **BY)
    assert "cannot be" in cli.refused(save.replace("LAMP", "CORD"))
    assert not Path("outside").exists()


def test_a_refused_write_stores_no_file_and_a_changed_file_is_refused(lamp, cli, store, monkeypatch):
    Path("a.pdf").write_bytes(b"one")
    draft = Draft().attach("LAMP", "a.pdf")
    assert "no part LMAP" in cli.refused("attach a.pdf --part LMAP")
    cli("attach a.pdf --part LAMP --dry-run")
    Path("a.pdf").write_bytes(b"two")
    with pytest.raises(InputError, match="changed while"):
        store.record(draft, **BY)
    assert store._database.piece(sha256(b"one").hexdigest(), 1) is None
    monkeypatch.setattr(attachments, "MOST_BYTES", 2)
    assert "may have 2" in cli.refused("attach a.pdf --part LAMP")


def test_files_go_through_backup_dump_and_restore(location, tmp_path):
    (file := tmp_path / "model.step").write_bytes(LARGE)
    (empty := tmp_path / "empty").touch()
    with ecstore.create(tmp_path / "first.db") as store:
        store.record(Draft(id="ECO").set_part("LAMP", {"cost": 1}).attach("LAMP", file), propose=True, **BY)
        store.attach("ECO", empty, **BY)
        store.dump(tmp_path / "log.jsonl")
    ecstore.restore(tmp_path / "log.jsonl", location)
    with ecstore.open(location) as store:
        store.backup(tmp_path / "copy.db")
    with ecstore.open(tmp_path / "copy.db") as copy:
        assert [b"".join(copy.attached(it.sha256)) for it in copy.attachments("ECO")] == [b"", LARGE]
    lines = (tmp_path / "log.jsonl").read_text().splitlines(keepends=True)
    altered = [it.replace("A", "B", 1) if len(it) > 10_000 else it for it in lines]
    for spoilt, cause in ((lines[:-1], "cut short"), (altered, "does not match its hash")):
        (tmp_path / "bad.jsonl").write_text("".join(spoilt))
        with pytest.raises(InputError, match=cause):
            ecstore.restore(tmp_path / "bad.jsonl", tmp_path / "bad.db")


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE files SET data = CAST('x' || substr(data, 2) AS BLOB) WHERE piece = 2",
        "UPDATE files SET data = CAST('5' AS BLOB) WHERE piece = 0",
        "DELETE FROM files WHERE piece = 1",
        "DROP TABLE files",
    ],
)
def test_a_damaged_file_is_found_and_never_saved(tmp_path, cli, damage):
    Path("model.step").write_bytes(LARGE[:-5] + b"abcde")
    with ecstore.create("s.db") as store:
        store.record(Draft().set_part("LAMP", {"cost": 1}).attach("LAMP", "model.step"), **BY)
    with closing(sqlite3.connect("s.db")) as database, database:
        database.execute(damage)
    with ecstore.open("s.db") as store:
        assert store.version().part("LAMP") == {"cost": 1}
        for check in (store.verify, lambda: store.backup("copy.db"), lambda: store.dump("log.jsonl")):
            with pytest.raises(StoreError, match="the attachment"):
                check()
    assert "the attachment" in cli.refused("attachments LAMP --save out --store s.db")
    assert not list(Path().glob("out/*"))

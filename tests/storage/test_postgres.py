"""What only PostgreSQL has: URLs, roles, schemas, and a connection that can break."""

import random
import re
import select
import socket
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from threading import Event, Thread

import pytest
from conftest import ROOT
from history.branching import test_branch_histories
from history.versions import test_histories
from storage.test_storage import chain

import ecstore
from ecstore import Draft, StoreError
from ecstore.storage.connecting import connect
from ecstore.storage.database import LostRace


def record(store, spokes):
    store.record(Draft(effective="2025-01-06").set_line("WHEEL", "SPOKE", spokes), author="engineer")


def spokes(store):
    return store.version().total_bom("WHEEL")["SPOKE"]


@pytest.fixture
def url(postgres):
    with ecstore.create(location := postgres.location()) as store:
        record(store, 36)
    return location


@pytest.mark.parametrize("kind", [test_histories.History, test_branch_histories.Tree])
def test_a_random_history_equals_the_model(postgres, monkeypatch, kind):
    chance = random.Random(1)
    sys.modules[kind.__module__].shrink(monkeypatch, chance)
    monkeypatch.setattr(sys.modules[kind.__module__], "WRITES", 20)
    with closing(kind(postgres.location(), chance)) as history:
        history.run()


def test_schemas_hold_separate_stores(postgres, url):
    with (
        ecstore.create(postgres.url().replace("postgresql:", "postgres:")) as other,
        ecstore.open(url) as store,
    ):
        record(other, 32)
        assert (spokes(store), spokes(other)) == (36, 32)
    assert postgres.sql("", "SELECT count(*) FROM ecstore.stored_events") == [(1,)]


def test_someone_elses_tables_are_left_alone(postgres):
    postgres.sql("", "CREATE SCHEMA erp; CREATE TABLE erp.stored_events (id int)")
    with pytest.raises(StoreError, match="is not an ecstore store"):
        ecstore.open(postgres.url() + "?schema=erp")
    with pytest.raises(StoreError, match="holds other tables"):
        ecstore.create(postgres.url() + "?schema=erp")
    assert postgres.sql("", "SELECT tablename FROM pg_tables WHERE schemaname = 'erp'") == [
        ("stored_events",)
    ]


def test_a_creation_that_fails_leaves_nothing(postgres, monkeypatch):
    monkeypatch.setattr("ecstore.storage.postgres._DERIVED_TABLE", "SELECT 1 / 0")
    with pytest.raises(StoreError, match="division by zero"):
        ecstore.create(postgres.url() + "?schema=half")
    assert postgres.sql("", "SELECT 1 FROM pg_namespace WHERE nspname = 'half'") == []


def test_a_newer_format_is_refused(postgres, url):
    postgres.sql(url, "UPDATE ecstore_format SET format = 99")
    with pytest.raises(StoreError, match="format 99, from a newer release"):
        ecstore.open(url)


def test_derived_keys_sort_as_bytes_whatever_the_locale(postgres, url):
    statement = (
        "SELECT collation_name FROM information_schema.columns WHERE (table_name, column_name) = (%s, %s)"
    )
    assert set(postgres.sql(url, statement, "derived", "key")) == {("C",)}


def test_a_dropped_table_of_derived_data_is_made_again(postgres, url):
    postgres.sql(url, "DROP TABLE derived")
    with ecstore.open(url) as store:
        assert spokes(store) == 36
        store.create_pivot()
        assert store.verify().pivots == 1


def test_the_roles_in_the_manual_can_do_their_work_and_no_more(postgres, tmp_path):
    page = (ROOT / "docs" / "operations.md").read_text(encoding="utf-8")
    ecstore.create(postgres.url() + "?schema=plant").close()
    postgres.sql("", re.search(r"```sql\n(.*?)```", page, re.S)[1])
    for role in ("engineering", "reports"):
        postgres.sql("", f"ALTER ROLE {role} PASSWORD '{postgres.password}'")
    with ecstore.open(postgres.url("engineering") + "?schema=plant") as store:
        record(store, 32)
        store.rebuild_pivots()
        store.create_pivot()
    with ecstore.open(postgres.url("reports") + "?schema=plant") as store:
        with pytest.raises(StoreError, match="permission denied for table stored_events"):
            record(store, 28)
        assert (spokes(store), store.verify().pivots, store.backup(tmp_path / "copy.db").events) == (32, 1, 1)
    may_alter = "SELECT has_table_privilege('engineering', 'plant.stored_events', 'UPDATE, DELETE, TRUNCATE')"
    assert postgres.sql("", may_alter) == [(False,)]


@pytest.mark.parametrize(
    ("default", "used"), [("off", "local"), ("local", "local"), ("on", "on"), ("remote_apply",) * 2]
)
def test_a_commit_is_on_disk_whatever_the_default_and_waits_for_no_more(postgres, url, default, used):
    postgres.sql(url, "ALTER TABLE stored_events ADD how text DEFAULT current_setting('synchronous_commit')")
    with ecstore.open(f"{url}&options=-csynchronous_commit%3D{default}") as store:
        record(store, 32)
    assert postgres.sql(url, "SELECT how FROM stored_events WHERE originator_version = 2") == [(used,)]


@pytest.mark.parametrize("schema", ["order", "user"])
def test_a_schema_may_be_a_reserved_word(postgres, schema):
    with ecstore.create(f"{postgres.url()}?schema={schema}") as store:
        record(store, 36)
        assert (spokes(store), store.verify().events) == (36, 1)


def test_a_copy_of_the_tables_alone_takes_writes(postgres, url):
    schema = url.partition("schema=")[2]
    postgres.run("pg_dump", "-d", postgres.url(), "-t", f"{schema}.*", "-f", "tables.sql")
    postgres.sql("", f"DROP SCHEMA {schema} CASCADE; CREATE SCHEMA {schema}")
    postgres.run("psql", "-d", postgres.url(), "-v", "ON_ERROR_STOP=1", "-f", "tables.sql")
    with ecstore.open(url) as store:
        record(store, 32)
        assert (spokes(store), store.verify().events) == (32, 2)


def test_a_sequence_that_was_left_behind_stops_no_writer(postgres, url):
    with ecstore.open(url) as store:
        record(store, 32)
        postgres.sql(url, "ALTER SEQUENCE stored_events_notification_id_seq RESTART")
        store.record_all([Draft().set_line("WHEEL", "SPOKE", it) for it in (28, 24)], author="engineer")
    ids = postgres.sql(url, "SELECT notification_id FROM stored_events ORDER BY originator_version")
    assert ids == [(1,), (2,), (3,), (4,)]


@pytest.mark.parametrize(("preset", "used"), [(None, "10"), ("77", "77")])
def test_the_users_own_connect_timeout_holds(url, monkeypatch, preset, used):
    monkeypatch.setenv("PGCONNECT_TIMEOUT", preset) if preset else monkeypatch.delenv(
        "PGCONNECT_TIMEOUT", False
    )
    with closing(connect(url)) as database:
        assert database._datastore.connection.info.get_parameters()["connect_timeout"] == used


def test_a_lock_held_too_long_stops_writers_but_not_readers(postgres, url, monkeypatch):
    monkeypatch.setattr("ecstore.storage.postgres.LOCK_SECONDS", 0.05)
    with ecstore.open(url) as store:
        with postgres.connect(url) as other, other.transaction():
            other.execute("LOCK TABLE stored_events IN EXCLUSIVE MODE")
            with pytest.raises(StoreError, match="locked for too long"):
                record(store, 32)
            assert spokes(store) == 36
        record(store, 28)
        assert spokes(store) == 28


def test_an_open_store_outlives_a_restart(postgres, url):
    rows = chain("ab")
    with ecstore.open(url) as store, closing(connect(postgres.location(), create=True)) as database:
        database.append(rows[:1])
        record(store, 32)
        postgres.crash()
        with pytest.raises(StoreError, match="Connection refused"):
            spokes(store)
        postgres.start()
        assert spokes(store) == 32
        record(store, 28)
        database.append(rows[1:])  # the first that it learns of the restart
        assert (store.verify().events, database.after(0, 9)) == (3, rows)


@pytest.mark.parametrize(
    ("method", "arguments", "answer"),
    [
        ("after", (0, 1), []),
        ("at", ([1],), []),
        ("count", (), 0),
        ("hash_at", (1,), None),
        ("derived", ("a",), None),
        ("derived_keys", ("",), []),
        ("put_derived", ({"a": b"1"},), None),
    ],
)
def test_every_call_replaces_a_dead_connection(postgres, method, arguments, answer):
    with closing(connect(postgres.location() + "&application_name=doomed", create=True)) as database:
        end = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'doomed'"
        assert (True,) in postgres.sql("", end)
        assert getattr(database, method)(*arguments) == answer


def test_a_log_that_was_cut_short_is_not_written_past(postgres):
    rows = chain("abc")
    with closing(connect(url := postgres.location(), create=True)) as database:
        database.append(rows[:2])
        postgres.sql(url, "DELETE FROM stored_events WHERE originator_version = 2")
        with pytest.raises(StoreError, match="event 2 has gone"):
            database.append(rows[2:])
        assert database.count() == 1


@contextmanager
def broken_at_commit(postgres, url, *, delivered, meanwhile=lambda: None, comes_back=True):
    """A URL by way of a relay, which cuts the connection at the first COMMIT, before or after passing it on."""
    listener, cut, done = socket.create_server(("127.0.0.1", 0)), Event(), Event()

    def relay(client, server):
        while data := (sender := select.select([client, server], [], [])[0][0]).recv(65536):
            if sender is client and b"COMMIT\0" in data and not cut.is_set():
                cut.set()
                if delivered:
                    server.sendall(data)
                    server.recv(65536)
                server.close()
                meanwhile()
                return
            (server if sender is client else client).sendall(data)

    def serve():
        with listener:
            while not done.is_set() and (comes_back or not cut.is_set()):
                if select.select([listener], [], [], 0.01)[0]:
                    with (
                        listener.accept()[0] as client,
                        socket.create_connection(("127.0.0.1", postgres.port)) as server,
                        suppress(ConnectionError),
                    ):
                        relay(client, server)

    through = url.replace(f":{postgres.port}/", f":{listener.getsockname()[1]}/") + "&sslmode=disable"
    (thread := Thread(target=serve, daemon=True)).start()
    try:
        yield through
    finally:
        done.set()
        thread.join()
    assert cut.is_set()


@pytest.mark.parametrize("delivered", [True, False])
def test_a_write_whose_commit_goes_unanswered_is_recorded_once(postgres, url, delivered):
    with broken_at_commit(postgres, url, delivered=delivered) as through, ecstore.open(through) as store:
        record(store, 32)
    with ecstore.open(url) as store:
        assert (store.verify().events, spokes(store)) == (2, 32)


def test_a_rival_in_its_place_is_not_taken_for_an_unanswered_commit(postgres):
    theirs = chain("a", "planner")
    with closing(connect(url := postgres.location(), create=True)) as rival:
        with (
            broken_at_commit(
                postgres, url, delivered=False, meanwhile=lambda: rival.append(theirs)
            ) as through,
            closing(connect(through)) as database,
            pytest.raises(LostRace),
        ):
            database.append(chain("a"))
        assert rival.after(0, 9) == theirs


@pytest.mark.parametrize("delivered", [True, False])
def test_an_outcome_that_cannot_be_learnt_is_called_unknown(postgres, url, monkeypatch, delivered):
    monkeypatch.setattr("ecstore.storage.postgres.RECONNECT_SECONDS", 0.2)
    with (
        broken_at_commit(postgres, url, delivered=delivered, comes_back=False) as through,
        ecstore.open(through) as store,
        pytest.raises(StoreError, match="the outcome of this write is unknown"),
    ):
        record(store, 32)
    with ecstore.open(url) as store:
        assert spokes(store) == (32 if delivered else 36)


@pytest.mark.parametrize(
    ("written", "reason"),
    [
        ("postgresql://owner:s3cret@HERE/postgres", "password authentication failed"),
        ("postgresql://HERE/postgres?user=owner&password=s3cret", "password authentication failed"),
        ("postgresql://owner:RIGHT@HERE/plant", 'database "plant" does not exist'),
        ("postgresql://owner:RIGHT@HERE/postgres?sslmode=verify-full&sslrootcert=/none", "certificate"),
        ("postgresql://owner:RIGHT@HERE/postgres?sslmod=require", 'parameter: "sslmod"'),
        ("postgresql://owner:RIGHT@HERE/postgres?schema=Plant", "lower-case"),
        ("postgresql://owner:RIGHT@HERE/postgres?schema=none", "there is no store at postgresql://owner@127"),
        ("postgresql://owner:a@s3cret@HERE/postgres", "percent-encoded"),
        ("postgresql://owner:s3cret/a@HERE/postgres", "percent-encoded"),
        ("postgresql://owner:s3cret?a@HERE/postgres", "percent-encoded"),
        ("postgresql://owner:s3cret%zz@HERE/postgres", "percent-encoded"),
        ("postgresql://owner:s3cret%ff@HERE/postgres", "percent-encoded"),
        ("postgresql://HERE/postgres?password=a&s3cret=b", "percent-encoded"),
        ("postgresql://HERE/postgres&password=s3cret", "percent-encoded"),
        ("postgresql+psycopg://owner:s3cret@HERE/postgres", "write it as postgresql://"),
        ("postgresql:/owner:s3cret@HERE/postgres", "write it as postgresql://"),
        ('"postgresql://owner:s3cret@HERE/postgres"', "leave out the quotes"),
        ("Host=HERE;Pwd=s3cret", "write it as postgresql://"),
        ("user=owner password=s3cret", "write it as postgresql://"),
    ],
)
def test_a_failure_gives_its_reason_and_no_password(cli, postgres, written, reason):
    url = written.replace("HERE", f"127.0.0.1:{postgres.port}").replace("RIGHT", postgres.password)
    message = cli.refused("log", "--store", url)
    assert reason in message
    assert "s3cret" not in message and postgres.password not in message


def test_no_command_prints_the_password(cli, postgres):
    url = postgres.location()
    printed = [
        cli("init", "--store", url).output,
        cli.refused("init", "--store", url),
        cli.refused("backup", url, "--store", url),
        cli("restore", url, "--store", postgres.location()).output,
        cli("demo", "--store", postgres.location()).output,
    ]
    assert printed[0] == f"Created an empty store at {url.replace(':' + postgres.password, '')}\n"
    assert postgres.password not in "".join(printed)


def test_without_the_driver_sqlite_works_and_a_url_names_the_extra(postgres, tmp_path):
    program = "import sys; sys.modules['psycopg'] = None; from ecstore.cli import main; main()"
    file, url = (
        subprocess.run(
            [sys.executable, "-c", program, "init", "--store", place], capture_output=True, text=True
        )
        for place in (tmp_path / "plain.db", postgres.location())
    )
    assert (file.returncode, url.returncode) == (0, 1)
    assert "ecstore[postgres]" in url.stderr

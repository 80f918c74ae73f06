"""PostgreSQL as a company runs it: behind a transaction pooler, over TLS, and with two servers and a standby."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psycopg
import pytest
from certificates import write_certificate
from postgres_server import Server
from served import answer, client, refusal, served
from storage.test_postgres import record, spokes
from trials import kills, race

import ecstore
from ecstore import StoreError
from ecstore.web.serving import running

SESSION = "SELECT current_setting('lock_timeout'), (SELECT count(*) FROM pg_prepared_statements)"


def test_clients_of_a_pooler_take_turns_on_its_sessions(pooler, tmp_path):
    url = pooler.location()
    with ExitStack() as stack:
        others = [stack.enter_context(psycopg.connect(pooler.url())) for _ in range(3)]
        for step in ("SELECT 1", "COMMIT"):  # all three sessions now exist
            for it in others:
                it.execute(step)
        stores = [
            stack.enter_context(it(url)) for it in (ecstore.create, ecstore.open, ecstore.open, ecstore.open)
        ]
        for number in range(1, 25):
            record(stores[number % 4], number)
            assert spokes(stores[number % 3]) == number
        stores[0].create_pivot()
        assert [it.verify().events for it in stores] == [24] * 4
        assert stores[1].backup(tmp_path / "copy.db").events == 24
        assert [it.execute(SESSION).fetchone() for it in others] == [("0", 0)] * 3


def test_writers_race_and_are_killed_behind_a_pooler(pooler, tmp_path):
    race(pooler.location(), 4, 10)
    assert kills(pooler.location(), tmp_path, 4, 1).total() == 4


def test_a_store_behind_a_pooler_outlives_a_crash_of_the_server(postgres, pooler):
    with ecstore.create(pooler.location()) as store:
        record(store, 36)
        postgres.crash()
        postgres.start()
        record(store, 32)
        assert (spokes(store), store.verify().events) == (32, 2)


@pytest.mark.parametrize("way", ["postgres", "pooler"])
def test_tls_is_used_and_a_strangers_certificate_is_refused(postgres, way, request, tmp_path):
    url = request.getfixturevalue(way).location() + "&sslmode=verify-full&sslrootcert="
    with ecstore.create(url + str(postgres.certificate)) as store:
        record(store, 36)
        assert spokes(store) == 36
        assert store._database._datastore.connection.pgconn.ssl_in_use
    with pytest.raises(StoreError, match="certificate verify failed"):
        ecstore.open(url + str(write_certificate(tmp_path)[0]))


def test_two_servers_share_a_store_and_a_third_reads_from_a_standby():
    def change(part):
        return {"effective": "2025-02-01", "set": [{"parent": "KIT", "part": part, "quantity": "1"}]}

    def kit(asking):
        return {it["part"] for it in answer(asking.get("/bom", params={"part": "KIT"}))["rows"]}

    with ExitStack() as stack:
        primary = stack.enter_context(Server())
        standby = stack.enter_context(Server(primary=primary))
        first = stack.enter_context(served(url := primary.location(), workers=2))
        standby.catch_up()
        second, reading = (
            stack.enter_context(client(stack.enter_context(running(it, workers=2)), first.tokens["design"]))
            for it in (url, standby.same(url))
        )
        parts = [f"P{number}" for number in range(20)]
        with ThreadPoolExecutor(2) as threads:
            sent = threads.map(
                lambda it, part: it.post("/changes", json=change(part)), [first.design, second] * 10, parts
            )
            assert all(answer(it)["recorded"] for it in sent)
        standby.catch_up()
        assert kit(first.design) == kit(second) == kit(reading) == set(parts)
        assert refusal(reading.post("/changes", json=change("LOST")))[1] == "store"

        primary.crash()
        assert kit(reading) == set(parts)
        with ecstore.open(standby.same(url)) as store:
            with pytest.raises(StoreError, match="read-only; write to the primary"):
                record(store, 32)
            standby.sql("", "SELECT pg_promote()")
            assert answer(reading.post("/changes", json=change("LATER")))["recorded"]
            assert kit(reading) == {*parts, "LATER"}
            store.verify()

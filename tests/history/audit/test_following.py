"""An ordinary `eventsourcing` follower on a store, and the manual's example of one on both databases."""

import re
from typing import ClassVar

import pytest
from conftest import ROOT
from eventsourcing.system import Follower, NotificationLogReader
from frozen_store import FIXTURES
from test_docs import run_blocks

import ecstore


class Collector(Follower):
    follow_topics: ClassVar = ["ecstore:Recorded"]

    def policy(self, event, processing_event):
        vars(self).setdefault("seen", []).append(event)


def test_the_manuals_example_keeps_a_read_model(location, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "export.md").read_text(encoding="utf-8")
    example, replaced = re.subn('"plant.db"', repr(location), page[page.index("## Following a store") :])
    assert replaced
    run_blocks(example, "export.md")


@pytest.mark.parametrize("format", [1, 2])
def test_every_kind_of_event_arrives_decoded(tmp_path, format):
    (path := tmp_path / "plant.db").write_bytes((FIXTURES / f"format-{format}.ecstore").read_bytes())
    with ecstore.open(path) as store:
        (follower := Collector()).follow("plant", store.notification_log())
        follower.pull_and_process("plant")
        assert [
            (it.position, it.timestamp, it.author, it.reason, it.branch, it.topic, it.subject)
            for it in follower.seen
        ] == [it[:7] for it in store.events()]
        assert all(it.fact["branch"] == it.branch for it in follower.seen)
        assert all(
            it.change.lines == store.change(it.subject).lines for it in follower.seen if it.topic == "change"
        )
        read = NotificationLogReader(store.notification_log(), section_size=7).read(start=3)
        assert [it.id for it in read] == list(range(3, store.position() + 1))


def test_a_follower_that_is_ahead_of_the_log_is_told(lamp):
    (follower := Collector()).follow("plant", lamp.store.notification_log())
    with pytest.raises(ecstore.StoreError, match="has seen event 5, and the log has only 1"):
        follower.pull_and_process("plant", start=5)

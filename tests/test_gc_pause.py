"""Pausing the cycle collector, which all threads share."""

import gc
from contextlib import contextmanager
from threading import Event, Thread

import pytest

from ecstore.gc_pause import collector_paused

SECONDS = 10


@pytest.fixture(params=[True, False], ids=["on", "off"])
def was_on(request):
    before = gc.isenabled()
    (gc.enable if request.param else gc.disable)()
    yield request.param
    (gc.enable if before else gc.disable)()


@contextmanager
def pausing_thread():
    """A thread that is inside a pause until the function that this gives is called."""
    entered, released = Event(), Event()

    def pause():
        with collector_paused():
            entered.set()
            released.wait(SECONDS)

    def leave():
        released.set()
        thread.join(SECONDS)

    thread = Thread(target=pause)
    thread.start()
    try:
        assert entered.wait(SECONDS)
        yield leave
    finally:
        leave()


def test_overlapping_pauses_end_with_the_last_and_leave_the_collector_as_it_was(was_on):
    with pausing_thread() as first_leaves, pausing_thread() as second_leaves:
        first_leaves()
        assert not gc.isenabled()
        second_leaves()
        assert gc.isenabled() == was_on


def test_a_pause_that_begins_as_another_ends_does_not_leave_the_collector_off(was_on, monkeypatch):
    """The second may find the collector off just before the first turns it on, and must not turn it off again."""
    with pausing_thread() as first_leaves:
        disable = gc.disable
        monkeypatch.setattr(gc, "disable", lambda: (first_leaves(), disable()))
        with collector_paused():
            first_leaves()
        monkeypatch.undo()
    assert gc.isenabled() == was_on


def test_a_failure_ends_nested_pauses(was_on):
    @collector_paused()
    def fail():
        assert not gc.isenabled()
        raise KeyError

    with pytest.raises(KeyError), collector_paused():
        fail()
    assert gc.isenabled() == was_on

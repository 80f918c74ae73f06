"""The one way by which every method of a Store writes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, TypedDict

from ecstore.history.reader import Reader

if TYPE_CHECKING:
    from ecstore.history.versions.pivot_upkeep import Progress
    from ecstore.history.writer import Plan, Writer
    from ecstore.history.writing.receipts import Receipt


class How(TypedDict, total=False):
    reason: str
    dry_run: bool  # validate and describe the write, but do not record it
    key: str | None  # an idempotency key: repeating the write with it records nothing more


class HowOrProposed(How, total=False):
    propose: bool  # record it as a proposal, to take effect when approved and released
    rework: str | None  # the id of the proposal that this takes the place of
    resolves: Sequence[str]  # the requests that its release resolves
    on_release: bool  # its changes take effect on the day of its release


class Recorder(Reader):
    """The writer is loaded by the first write."""

    _only_at: int | None = None

    @cached_property
    def _writer(self) -> "Writer":
        from ecstore.history.writer import Writer

        return Writer(self._replay)

    def _write(
        self,
        action: str,
        branch: str,
        author: str,
        how: How,
        plan: "Plan",
        asked: tuple[object, ...] = (),
        progress: "Progress | None" = None,
        *,
        whole: bool = False,
    ) -> "Receipt":
        """`asked` is what a repeat must match, besides the action and branch unless it is `whole`."""
        from ecstore.history.writer import Request, checked
        from ecstore.history.writing.idempotency import fingerprint

        request, self._only_at = Request(action, branch, author, only_at=self._only_at, **how), None
        if request.key is not None:
            asked = asked if whole else (action, branch, *asked)
            reviewed = (request.rework, request.resolves, request.on_release)
            asked += reviewed if any(reviewed) else ()
            request = request._replace(
                fingerprint=fingerprint(author, request.reason, request.propose, asked)
            )
        if self._unchecked:
            self._renew()
        return self._writer.run(checked(request), plan, progress)


@contextmanager
def only_at(store: Recorder, position: int | None) -> Iterator[None]:
    """Have a store's next write raise StaleError unless the log still ends there. For the rest of ecstore."""
    store._only_at = position
    try:
        yield
    finally:
        store._only_at = None

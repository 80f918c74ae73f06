"""A writer's own state, kept between writes and moved forward, so that a run of changes opens one version."""

from ecstore import pivots
from ecstore.events import Delta
from ecstore.history import timeline
from ecstore.history.replay import Replay
from ecstore.pivots import Cut, Pivot
from ecstore.projections.cells import POSITION_MASK
from ecstore.projections.state import State
from ecstore.serials import Serial


class Bench:
    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        self._state: State | None = None
        self._cut: Cut = ()
        self._serial: Serial | None = None
        self._limited: set[int] = set()
        self._pivot = replay.nothing  # what the state's revisions apply to
        self._behind = 0  # the weight applied since that pivot
        self._taken = 0  # how much of it this write has added
        self._made: list[Pivot] = []

    @property
    def known(self) -> int:
        return self._cut[-1].known if self._state else 0

    def at(self, cut: Cut, serial: Serial | None) -> State:
        if self._state is not None and cut == self._cut and serial == self._serial:
            return self._state
        journal, state = self._replay.journal, self._state
        self._state = None
        limited = timeline.limited_seen(journal, cut, serial)
        if state is not None and self._limited <= limited and timeline.contains(journal, cut, self._cut):
            changes = dict(timeline.beyond(journal, cut, self._cut))
            self._behind += sum(changes.values())
            self._replay.apply(state, [*changes, *(limited - self._limited)])
        else:
            if state is not None and len(cut) > 1:
                self._replay.hold_in_memory(
                    cut[:1]
                )  # whoever writes to branch after branch replays main once
            state, self._pivot, self._behind = self._replay.unlimited_state(cut)
            self._taken = 0
            self._replay.apply(state, limited)
        self._state, self._cut, self._serial, self._limited = state, cut, serial, limited
        return state

    def take(self, at: int, delta: Delta, limited: bool) -> None:
        """Apply the change that is about to be staged, to the state that `at` last returned."""
        assert self._state is not None
        self._state.apply(at, delta)
        self._cut = (*self._cut[:-1], self._cut[-1]._replace(known=at & POSITION_MASK))
        if limited:
            self._limited.add(at)
        else:
            self._behind += pivots.weight(delta)
            self._taken += pivots.weight(delta)

    def make_pivot_if_due(self) -> None:
        """A large write makes its pivots as it goes, which spares replaying it all afterwards."""
        due = self._taken >= pivots.spacing(self._pivot.size)
        if due and self._state and not self._limited and len(self._cut) <= pivots.DEEPEST:
            self._state.levels.repair()
            earlier = self._pivot
            self._pivot = earlier.revised(self._cut, self._behind, self._state.take_revisions())
            self._behind = self._taken = 0
            self._made.append(self._pivot)
            earlier.unload(keep=self._pivot)

    def finish(self) -> list[Pivot]:
        """End a write. The pivots returned are to be saved if it was recorded."""
        made, self._made, self._taken = self._made, [], 0
        if made:
            self.clear()  # it has read much of the store, and would keep it all in memory
        return made

    def clear(self) -> None:
        self._state, self._pivot = None, self._replay.nothing

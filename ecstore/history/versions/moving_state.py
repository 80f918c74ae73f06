"""A writer's own state, kept between writes and moved forward, so that a run of changes opens one version."""

from dataclasses import dataclass, field

from ecstore import pivots
from ecstore.deltas import Delta
from ecstore.events import FOREVER
from ecstore.history.log import keys
from ecstore.history.versions import visibility
from ecstore.history.versions.ceilings import Ceilings
from ecstore.history.versions.histories import Histories
from ecstore.history.versions.replay import Replay
from ecstore.pivots import Cut, Layer, Pivot
from ecstore.projections.cell_precedence import POSITION_MASK
from ecstore.projections.state import State
from ecstore.values.serials import Serial

# In the weight of edits replayed:
OPENING = 500  # what it costs to open a pivot
LEAST_SPENT = 10_000  # what a writer spends on opening versions before it turns to the histories,
CEILINGS_SHARE = 4  # and one more for so much of the store's weight, as it must then find the ceilings


@dataclass(slots=True)
class _Piece:
    """A state, and the version that it stands for."""

    state: State
    cut: Cut
    pivot: Pivot | None  # what the state's revisions apply to. None for a state that reads the histories
    behind: int  # the weight applied since that pivot
    taken: int = 0  # how much of it this write has added
    serial: Serial | None = None
    limited: set[int] = field(default_factory=set)
    final: bool = False


class MovingState:
    """A state cannot move back, so a back-dated change opens a second one, and the later one is set aside.

    Nor can it drop a limited change. A writer that keeps opening versions for either reason reads the histories
    instead, in which each change costs the same however many there are.
    """

    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        self._piece: _Piece | None = None
        self._aside: _Piece | None = None
        self._made: list[Pivot] = []
        self._spent = 0
        self._weight = 0  # of the largest version opened
        self._ceilings: Ceilings | None = None

    @property
    def known(self) -> int:
        return max((piece.cut[-1].known for piece in (self._piece, self._aside) if piece), default=0)

    @property
    def final(self) -> bool:
        """Whether the state that `at` last returned is also that of every later day, and of every serial."""
        return self._piece is not None and self._piece.final

    def at(self, cut: Cut, serial: Serial | None) -> State:
        piece = self._piece
        if piece and cut == piece.cut and serial == piece.serial:
            return piece.state
        if piece and piece.final and _only_later(cut, piece.cut):
            piece.cut, piece.serial = cut, serial
            return piece.state
        held = [it for it in (piece, self._aside) if it and it.pivot]
        held.sort(key=lambda it: it.cut[-1].day, reverse=True)
        self.clear()  # a piece that is left half moved must not be used again
        piece = self._moved(held, cut, serial) or _Piece(
            self._from_histories(cut, serial), cut, None, 0, serial=serial
        )
        self._piece, self._aside = piece, next((it for it in held if it is not piece), None)
        return piece.state

    def take(self, at: int, delta: Delta, limited: bool) -> None:
        """Apply the change that is about to be staged, to the state that `at` last returned."""
        piece = self._piece
        assert piece is not None
        piece.state.apply(at, delta)
        branch, _, day = piece.cut[-1]
        piece.cut = (*piece.cut[:-1], Layer(branch, at & POSITION_MASK, day))
        if limited:
            piece.limited.add(at)
            piece.final = False
        else:
            weight = pivots.weight(delta)
            piece.behind += weight
            piece.taken += weight

    @property
    def pivot_due(self) -> bool:
        """A large write makes its pivots as it goes, which spares replaying it all afterwards."""
        piece = self._piece
        if piece is None or piece.pivot is None or piece.taken < pivots.SPACING:
            return False
        return not piece.limited and len(piece.cut) <= pivots.DEEPEST

    def make_pivot(self) -> None:
        piece = self._piece
        assert piece is not None and piece.pivot is not None
        piece.state.levels.repair()
        earlier = piece.pivot
        piece.pivot = earlier.revised(piece.cut, piece.behind, piece.state.take_revisions())
        piece.behind = piece.taken = 0
        self._made.append(piece.pivot)
        earlier.unload(keep=piece.pivot)

    def finish(self) -> list[Pivot]:
        """End a write. The pivots returned are to be saved if it was recorded."""
        made, self._made, journal = self._made, [], self._replay.journal
        if self._ceilings is not None:  # other events may take the positions of those that are still staged
            self._ceilings.known = min(self._ceilings.known, journal.head - len(journal.staged))
        if made:
            self.clear()  # it has read much of the store, and would keep it all in memory
        for piece in filter(None, (self._piece, self._aside)):
            piece.taken = 0
        return made

    def clear(self) -> None:
        self._piece = self._aside = None

    def _moved(self, held: list[_Piece], cut: Cut, serial: Serial | None) -> _Piece | None:
        """One of these moved forward, or else a new one from a pivot. None if the histories are the quicker way."""
        journal, thrifty = self._replay.journal, self._spent > LEAST_SPENT + self._weight // CEILINGS_SHARE
        if thrifty and visibility.any_limited(journal, cut):
            return None
        limited, final = visibility.limited_seen(journal, cut, serial), self._is_final(cut)
        self._spent += sum(len(journal.index.get(keys.LIMITED + it.branch)) for it in cut) // 8
        usable = (it for it in held if it.limited <= limited and visibility.contains(journal, cut, it.cut))
        piece = next(usable, None)
        if piece is None or not self._catch_up(piece, cut):
            if thrifty and not final and held and _branches(held[0].cut) == _branches(cut):
                return None
            if held and len(cut) > 1:
                self._replay.hold_in_memory(cut[:1])  # so that writing to many branches replays main once
            state, pivot, behind = self._replay.unlimited_state(cut)
            piece = _Piece(state, cut, pivot, behind)
            self._weight = max(self._weight, pivot.weight + behind)
            self._spent += (OPENING + behind + pivots.EVENT_WEIGHT * len(limited)) * bool(held)
        self._replay.apply(piece.state, limited - piece.limited)
        piece.cut, piece.serial, piece.limited, piece.final = cut, serial, limited, final
        return piece

    def _from_histories(self, cut: Cut, serial: Serial | None) -> State:
        if self._ceilings is None or self._ceilings.branches != _branches(cut):
            self._ceilings = Ceilings(self._replay.journal, _branches(cut))
        ceilings, self._ceilings = self._ceilings, None  # likewise, if it is left half done
        ceilings.catch_up()
        self._ceilings = ceilings
        return State(Histories(self._replay, cut, serial, ceilings))

    def _catch_up(self, piece: _Piece, cut: Cut) -> bool:
        """False if it is far behind, and a pivot is nearer."""
        assert piece.pivot is not None
        changes = dict(visibility.beyond(self._replay.journal, cut, piece.cut))
        weight, reached = sum(changes.values()), piece.pivot.weight + piece.behind
        far = pivots.SPACING
        if weight > far and self._replay.best_pivot(cut).weight > reached + far:
            return False
        piece.behind += weight
        self._replay.apply(piece.state, changes)
        return True

    def _is_final(self, cut: Cut) -> bool:
        journal = self._replay.journal
        if visibility.any_limited(journal, cut):
            return False
        every_day = tuple(layer._replace(day=FOREVER) for layer in cut)
        return not any(visibility.beyond(journal, every_day, cut))


def _branches(cut: Cut) -> list[str]:
    return [layer.branch for layer in cut]


def _only_later(cut: Cut, earlier: Cut) -> bool:
    """Whether two cuts know the same events, and the first is on no earlier day."""
    for one, other in zip(cut, earlier, strict=False):
        if one[:2] != other[:2] or one.day < other.day:
            return False
    return len(cut) == len(earlier)

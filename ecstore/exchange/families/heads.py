"""The heads that the items of a 150% BOM need for their conditions."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from ecstore.definitions.joining import joined
from ecstore.definitions.matching import name_in
from ecstore.definitions.splitting import split
from ecstore.definitions.statements import LEAD, TEXT, WRITTEN, Statement
from ecstore.definitions.words import bare
from ecstore.errors import InputError, located
from ecstore.exchange.boms.entries import Entry
from ecstore.exchange.families.conditions import named_values
from ecstore.generation.language.heads import head_of
from ecstore.generation.language.model import NO, YES, Value, listed, spelled
from ecstore.projections.level_order import reach
from ecstore.wording import setting


class Heads:
    """The family's head has every attribute, and a subassembly inherits those that its own head lacks.

    A family whose head has no attribute yet gets the ones that the conditions name, with the values that they name.
    """

    def __init__(self, item: str, given: Callable[[str], str], users: Mapping[str, Sequence[str]]) -> None:
        self._item, self._given, self._users = item, given, users
        self._named: defaultdict[str, dict[Value, Entry]] = defaultdict(dict)
        self._first: dict[str, Entry] = {}
        self._inheriting: defaultdict[str, dict[str, str]] = defaultdict(
            dict
        )  # attribute: the item that has it
        self._is_open = not self._attributes(item)
        self.notes: list[str] = []

    def need(self, row: Entry, condition: str) -> None:
        """Take in one row's condition. Raises InputError, with the row."""
        try:
            named = list(named_values(condition))
        except InputError as error:
            raise located(error, row.where) from None
        for name, values in named:
            owner = self._owner(row.parent, name)
            if owner == self._item and self._is_open:
                self._first.setdefault(name, row)
                self._named[name] = self._named[name] | {
                    it: row for it in values if it not in self._named[name]
                }
            if owner != row.parent and (self._is_open or name in self._attributes(owner)):
                self._inheriting[row.parent][name] = owner

    def text(self, item: str) -> str:
        """Call it once all the conditions are known."""
        own = self._inferred() if item == self._item else {}
        for name, owner in self._inheriting[item].items():
            held = self._attributes(item).get(name) or ()
            values = self._attributes(owner)[name] if name in self._attributes(owner) else self._values(name)
            if name not in self._attributes(item) or not set(values or ()) <= set(held):
                own[name] = _attribute(name, values and [*dict.fromkeys((*held, *values))], " inherited")
        head, *_ = split(self._given(item) or f"component {bare(item)};")
        places = {name_in(it): at for at, it in enumerate(head.children)}
        for number, (name, text) in enumerate(own.items()):
            if (at := places.get(f"attribute {name}")) is not None:
                head.children[at].cells |= {TEXT: text, WRITTEN: ""}
            else:
                head.children.insert(number, Statement("attribute", {TEXT: text, LEAD: "\n  "}))
                places = {name_in(it): at for at, it in enumerate(head.children)}
        return joined(item, [head])

    def _attributes(self, item: str) -> dict[str, tuple[Value, ...] | None]:
        text = self._given(item)
        return {name: it.values for name, it in head_of(item, text).attributes.items()} if text else {}

    def _owner(self, parent: str, name: str) -> str:
        """The nearest item at or above an assembly that has such a parameter of its own, or else the family."""
        for item in reach([parent], lambda it: self._users.get(it, ())):
            head = head_of(item, text) if (text := self._given(item)) else None
            if head and (
                name in head.derived or (name in head.attributes and not head.attributes[name].inherited)
            ):
                return item
        return self._item

    def _values(self, name: str) -> tuple[Value, ...]:
        values = tuple(self._named[name])
        return (YES, NO) if values and set(values) <= {YES, NO} else values

    def _inferred(self) -> dict[str, str]:
        found = {}
        for name, row in self._first.items():
            values, folded = self._values(name), dict[str, Value]()
            if not values:
                raise InputError(
                    f"{row.where}: no condition names a value of {name}; "
                    f"give {self._item} a head that lists them, with {setting('define')} or in a .gbom file"
                )
            for value in values:
                if (other := folded.setdefault(spelled(value).casefold(), value)) != value:
                    where = self._named[name][value].where
                    raise InputError(
                        f"{where}: {name} is {spelled(value)} here and {spelled(other)} above; spell it one way"
                    )
            if len(values) == 1:
                self.notes.append(
                    f"warning: the conditions name only one value of {name}, so every {self._item} has {name} = "
                    f"{spelled(values[0])}; if it has others, add them to its head"
                )
            found[name] = _attribute(name, values)
        if found:
            attributes = ", ".join(f"{name}({listed(self._values(name))})" for name in found)
            self.notes.append(f"the values of {self._item} are those that the conditions name: {attributes}")
        return found


def _attribute(name: str, values: Sequence[Value] | None, after: str = "") -> str:
    return f"{bare(name)}({'|'.join(bare(spelled(it)) for it in values) if values else 'any'}){after};"

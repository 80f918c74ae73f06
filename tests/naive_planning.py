"""A random factory, and planning done the slow and obvious way: dense matrices and a diary of stock."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction

from ecstore import Draft

SIZES = {"each": {"each": 1, "dozen": 12}, "m": {"m": 1, "mm": Fraction(1, 1000), "ft": Fraction("0.3048")}}
LAUNCH = date(2020, 1, 1)
MONDAY = date(2024, 3, 4)


def exact(number):
    return Fraction(*number.as_integer_ratio())


@dataclass
class Edit:
    parent: str
    component: str
    quantity: str
    first: date = LAUNCH
    last: date | None = None
    branch: str = "main"
    serial: str | None = None


class Factory:
    """Parts go only into parts before them in `parts`, whose names are in no useful order."""

    def __init__(self, draw, size=8, phantoms=True):
        self.draw, pick = draw, draw.choice
        self.parts = draw.sample([f"P{number}" for number in range(size)], size)
        self.pairs = [(top, part) for at, top in enumerate(self.parts[:-3]) for part in self.parts[at + 1 :]]
        self.edits = [Edit(*pair, self.amount()) for pair in self.pairs if draw.random() < 0.5]
        made = {edit.parent for edit in self.edits}
        self.data = {
            part: {
                "unit": pick(["each", "each", "m"]),
                "cost": pick(["0", "0.07", "1.5", "12"]),
                "labor": pick(["0", "0.25", "2"]),
                "batch": pick([1, 1, 3, 7]),
                "lead_time": draw.randrange(5),
                "stock": (stock := pick([0, 0, 4, 30])),
                "reorder_point": min(stock, pick([0, 3, 10])),
                "reorder_quantity": pick([0, 10, 100]),
                "phantom": phantoms and part in made and draw.random() < 0.25,
            }
            for part in self.parts
        }
        self.fields = {
            (top, part): {
                "unit": pick(list(SIZES[self.data[part]["unit"]])),
                "scrap": pick(["0", "0", "0.05"]),
            }
            for top, part in self.pairs
        }

    def amount(self):
        return self.draw.choice(["1", "1", "2", "3", "0.5", "1.75"])

    def record(self, store):
        draft = Draft(effective=LAUNCH)
        for part, data in self.data.items():
            draft.set_part(part, data)
        for edit in self.edits:
            draft.set_line(
                edit.parent, edit.component, edit.quantity, self.fields[edit.parent, edit.component]
            )
        store.record(draft, author="engineer")
        return self

    def change(self, store, first, last=None, branch="main", serial=None):
        """Add, alter or remove a line that no other change touches."""
        pair = self.pairs.pop(self.draw.randrange(len(self.pairs)))
        siblings = [edit for edit in self.edits if edit.parent == pair[0] and edit.first == LAUNCH]
        removable = any(edit.component == pair[1] for edit in siblings[1:])
        quantity = "0" if removable and self.draw.random() < 0.5 else self.draw.choice(["4", "5"])
        draft = Draft(effective=first, until=last, serials=serial)
        draft.set_line(*pair, quantity, None if quantity == "0" else self.fields[pair])
        store.record(draft, author="engineer", branch=branch)
        self.edits.append(Edit(*pair, quantity, first, last, branch, serial))

    def column(self, parent, day=MONDAY, variant=("main", None)):
        column = {}
        for edit in self.edits:
            seen = edit.branch in ("main", variant[0]) and edit.serial in (None, variant[1])
            if edit.parent == parent and seen and edit.first <= day <= (edit.last or date.max):
                fields = self.fields[parent, edit.component]
                size = SIZES[self.data[edit.component]["unit"]][fields["unit"]]
                column[edit.component] = (
                    Fraction(edit.quantity)
                    * size
                    * (1 + Fraction(fields["scrap"]))
                    / self.data[parent]["batch"]
                )
        return {part: amount for part, amount in column.items() if amount}

    def total_matrix(self):
        """T[part][top], as the inverse of I − N by Gauss-Jordan elimination."""
        names = sorted(self.parts)
        rows = [
            [Fraction(i == j) - self.column(j).get(i, 0) for j in names] + [Fraction(i == j) for j in names]
            for i in names
        ]
        for at, pivot in enumerate(rows):
            pivot[:] = [cell / pivot[at] for cell in pivot]
            for row in rows:
                if row is not pivot and (times := row[at]):
                    row[:] = [cell - times * other for cell, other in zip(row, pivot, strict=True)]
        return {
            i: dict(zip(names, row[len(names) :], strict=True)) for i, row in zip(names, rows, strict=True)
        }

    def simulate(self, demands, receipts=(), method="net", *, back=None, bom_day=lambda start: MONDAY):
        """Orders by (part, start, due) and closing stock, for demands of (part, quantity, due, variant).

        Each part's shelf is watched one period at a time. Without `back`, nothing takes any time.
        """
        wanted, orders, closing = defaultdict(Counter), Counter(), {}
        variants = list(dict.fromkeys(variant for *_, variant in demands))
        for part, quantity, due, variant in demands:
            wanted[part][due, variant] += quantity
        first, last = min(row[2] for row in demands), max(row[2] for row in [*demands, *receipts])
        step = timedelta(1) if isinstance(first, date) else 1
        for part in self.parts:
            data = self.data[part]
            shelf = 0 if method == "simple" else data["stock"]
            reorders = method == "reorder" and not data["phantom"]
            floor, least = (data["reorder_point"], data["reorder_quantity"]) if reorders else (0, 0)
            now = min([first, *(due for due, _ in wanted[part]), *(row[2] for row in receipts)])
            while now <= last:
                shelf += sum(quantity for name, quantity, due in receipts if (name, due) == (part, now))
                for variant in variants:
                    shelf -= wanted[part][now, variant]
                    if shelf < floor:
                        quantity = max(floor - shelf, least)
                        shelf += quantity
                        start = now if data["phantom"] or not back else back(now, data["lead_time"])
                        if not data["phantom"]:
                            orders[part, start, now] += quantity
                        for component, amount in self.column(part, bom_day(start), variant).items():
                            wanted[component][start, variant] += amount * quantity
                now += step
            closing[part] = shelf
        return dict(orders), closing

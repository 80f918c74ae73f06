"""A lamp with a history, for tests of changes that overlap."""

import ecstore
from ecstore import Draft

JAN, FEB, MAR, APR, MAY, JUN, JUL, AUG = (f"2031-{month:02}-01" for month in range(1, 9))
BY = {"author": "design"}


class Lamp:
    """Two shades and a cord from January, as change FIRST."""

    def __init__(self, store, folder, first="LAMP SHADE 2, LAMP CORD 1"):
        self.store, self.folder = store, folder
        if first:
            self.set(JAN, first, id="FIRST")

    def record(self, draft, **how):
        return self.store.record(draft, **BY, **how)

    def set(self, day, lines, *, branch="main", fields=None, base=None, **heading):
        """`lines` is like 'A B 2, A C 0', with - for no quantity."""
        draft = Draft(effective=day, **heading)
        for parent, part, quantity in map(str.split, lines.split(",")):
            draft.set_line(parent, part, None if quantity == "-" else quantity, fields)
        return self.record(draft, branch=branch, base=base)

    def data(self, day, part, *, branch="main", id=None, **fields):
        return self.record(Draft(effective=day, id=id).set_part(part, fields), branch=branch)

    def replace(self, day, old, new, *, branch="main", within=(), base=None, **heading):
        return self.record(
            Draft(effective=day, **heading).replace(old, new, within=within), branch=branch, base=base
        )

    def load(self, day, rows, name="bom.csv", **how):
        (self.folder / name).write_text(rows, encoding="utf-8")
        how = {"parent": "LAMP"} | how if name.endswith(".csv") else how
        return ecstore.import_files(self.store, [self.folder / name], effective=day, **BY, **how)

    def branch(self, *names, **how):
        for name in names:
            self.store.create_branch(name, **BY, **how)

    def on(self, day, part="LAMP", **where):
        return dict(self.store.version(as_of=day, **where).total_bom(part))

    def lines(self, day, **where):
        return [
            (it.component, it.position, it.quantity, it.fields)
            for it in self.store.version(as_of=day, **where).bom("LAMP")
        ]


def said(receipt):
    return "\n".join(receipt.notes)

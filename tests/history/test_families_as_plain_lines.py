"""A family with nothing to choose, against the same product kept as plain lines, through random histories."""

import tempfile
from pathlib import Path

import pytest
from naive_places import POINTS
from test_overlapping_changes import (
    ASSEMBLIES,
    LEAVES,
    MEMORY,
    Difference,
    Tally,
    dated,
    explore,
    read,
    write,
)

import ecstore
from ecstore.projections.version import lasting

BY = {"author": "engineer"}


def definition(item, includes):
    return f"component {item};\nbody {item} is\n" + "".join(f"  {it}\n" for it in includes) + "end body;"


def include(part, quantity, note, position=""):
    data = f'quantity({quantity}); note("{note}");' if note else f"quantity({quantity});"
    return f"include {part}{position and ' at ' + position} with {data} end include;"


def write_family(store, folder, step, resolve=None):
    """A line is added by editing the text, and edited or removed by its name. An import is a .gbom file."""
    if step.do == "import":
        held = (
            store.version(branch=step.branch, as_of=dated(step.day)).definition(step.within).replace(";", " ")
        )
        rows = sorted(step.rows, key=lambda row: held.find(f"include {row[1]} ") % (len(held) + 1))
        rows = [include(part, quantity, note, position) for position, part, quantity, note in rows]
        (path := folder / "model.gbom").write_text(definition(step.within, rows), encoding="utf-8")
        how = {"id": step.id, "effective": dated(step.day), "branch": step.branch}
        return ecstore.import_files(store, [path], **how, **BY)
    if not step.lines:
        return write(store, folder, step, resolve)
    serials = ",".join(map(str, step.units)) or None
    draft = ecstore.Draft(id=step.id, effective=dated(step.day), until=dated(step.until), serials=serials)
    version = store.version(branch=step.branch, as_of=dated(step.day), serial=serials and serials[0])
    texts = {}
    for parent, part, quantity, note in step.lines:
        if not parent:
            draft.set_part(part, {"description": note})
        elif quantity and f"include {part} " not in version.definition(parent).replace(";", " "):
            text = texts.get(parent, version.definition(parent)).removesuffix("end body;")
            texts[parent] = f"{text}  {include(part, quantity, note)}\nend body;"
        else:
            draft.set_line(parent, part, quantity, None if note is None else {"note": note or None})
    for parent, text in texts.items():
        draft.define(parent, text)
    return store.record(draft, branch=step.branch, **BY)


def read_family(store, branch):
    boms = {}
    for day, unit in POINTS:
        version = store.version(branch=branch, as_of=dated(day), serial=unit and str(unit))
        lines = (row.line for item in ASSEMBLIES for row in ecstore.generate(version, item).bom_tree(1))
        boms[day, unit] = sorted(
            (it.parent, it.component, it.quantity, it.fields.get("note", "")) for it in lines
        )
    return boms


def outcome(writer, store, folder, step):
    """How a step went: recorded, recorded after a conflict, or refused."""
    for resolve in (None, step.side):
        try:
            writer(store, folder, step, resolve)
            return "conflict" if resolve else "recorded"
        except ecstore.ConflictError:
            continue
        except ecstore.EcstoreError:
            break
    return "refused"


def has_a_part_twice(boms):
    """Such lines are told apart by position on a plain BOM, and by editing the text in a family."""
    return any(len({line[:2] for line in lines}) < len(lines) for lines in boms.values())


def as_numbered(store, step):
    """A plain import records nothing for a new position or order of rows, and a definition does. So files keep both."""
    lines = lasting(store.version(branch=step.branch, as_of=dated(step.day))).bom(step.within)
    held = {it.component: it.position for it in lines}
    return step._replace(rows=tuple((held.get(part, at), part, *rest) for at, part, *rest in step.rows))


def compare(steps):
    """Returns how many steps were compared."""
    with (
        tempfile.TemporaryDirectory(dir=MEMORY) as folder,
        ecstore.create(f"{folder}/plain.db") as plain,
        ecstore.create(f"{folder}/family.db") as family,
    ):
        for store in (plain, family):
            draft = ecstore.Draft(effective="2031-01-01")
            for part in (*ASSEMBLIES, *LEAVES, "H"):
                draft.set_part(part)
            for item in ASSEMBLIES if store is family else ():
                draft.define(item, definition(item, ()))
            store.record(draft, **BY)
        for number, step in enumerate(steps, 1):
            step = as_numbered(plain, step) if step.rows else step
            story = "\n".join(map(repr, steps[:number]))
            went = outcome(write, plain, Path(folder), step)
            assert outcome(write_family, family, Path(folder), step) == went, story
            wanted = read(plain, step.branch, False, (1, 2))
            assert read_family(family, step.branch) == wanted, story
            if has_a_part_twice(wanted):
                return number
    return len(steps)


def history(seed):
    try:
        return explore(seed, Tally())
    except Difference as difference:
        return difference.steps


@pytest.mark.parametrize("seed", range(25))
def test_a_family_with_nothing_to_choose_changes_as_plain_lines_do(seed):
    assert compare(history(seed))

// The API gives a difference for each cell. People read a BOM by its lines.

const keyOf = (one, part = one.part, position = one.position) => JSON.stringify([one.change, one.effective, one.serials, one.parent, part, position || ""]);

function line(cells) {
  const [first] = cells;
  const quantity = cells.find((one) => one.field === "quantity");
  const others = cells.filter((one) => one !== quantity);
  const isWhole = quantity && ["added", "removed"].includes(quantity.action);
  const action = isWhole ? quantity.action : cells.every((one) => one.action === "unchanged") ? "unchanged" : "changed";
  return { ...first, ...quantity, action, before: quantity?.before, after: quantity?.after, quantity: quantity?.after || quantity?.before, others };
}

/** What differs between a removed line and the one that took its place. */
function replacement(old, now) {
  const cells = (one, side) => Object.fromEntries(one.others.map((cell) => [cell.field, cell[side]]));
  const [was, is] = [cells(old, "before"), cells(now, "after")];
  const others = Object.keys({ ...was, ...is }).map((field) =>
    ({ field, before: was[field] ?? "", after: is[field] ?? "", action: was[field] === is[field] ? "unchanged" : "changed" }));
  return { ...now, action: "replaced", old: old.part, before: old.before, others };
}

/** A row for each line, and one for each replacement. */
export function markedLines(differences, replacements = []) {
  const lines = new Map([...Map.groupBy(differences, (one) => keyOf(one))].map(([key, cells]) => [key, line(cells)]));
  const byOld = Map.groupBy(replacements, (one) => JSON.stringify([one.parent, one.old, one.position]));
  for (const [key, old] of lines) {
    for (const swap of old.action === "removed" ? byOld.get(JSON.stringify([old.parent, old.part, old.position || ""])) ?? [] : []) {
      const next = keyOf(old, swap.new, swap.new_position);
      if (lines.get(next)?.action !== "added") continue;
      lines.set(key, replacement(old, lines.get(next)));
      lines.delete(next);
      break;
    }
  }
  return [...lines.values()];
}

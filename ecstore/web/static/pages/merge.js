// Merging a branch, updating it from its parent, or closing it.

import { amended, go, href } from "../pieces/address.js";
import { post, session, source } from "../pieces/api.js";
import { conflictsCard } from "../pieces/conflicts.js";
import { put } from "../pieces/dom.js";
import { choice, field, filled, form, values } from "../pieces/forms.js";
import { card, heading, linkButton, note, pad, stack } from "../pieces/layout.js";
import { lacking, recorder } from "../pieces/recording.js";

export default async function merge({ name, kind = "merge", into }) {
  const { rows } = await source("branches").all();
  const branch = rows.find((one) => one.branch === name);
  if (!branch?.parent || !["merge", "update", "close"].includes(kind)) throw new Error("Choose a branch to merge, update or close on the Branches page.");
  const target = kind === "merge" ? into ?? branch.parent : name;
  const [verb, title, about] = {
    merge: ["Merge", `Merge ${name} into ${target}`, "Its unmerged changes are copied. Each takes effect on its own date or the one below, whichever is later."],
    update: ["Update", `Update ${name} from ${branch.parent}`, "It takes in its parent's newer changes, and keeps its own."],
    close: ["Close the branch", `Close ${name}`, "Nothing more can ever be recorded on it. It can still be read, tagged and merged."],
  }[kind];
  const top = heading(title, { about, actions: linkButton("Cancel", "branches") });
  const barred = lacking("engineer", `${kind} a branch`);
  if (barred) return [top, barred];

  const targets = rows.filter((one) => one !== branch && one.status !== "closed").map((one) => one.branch);
  const fields = form(() => {}, kind === "merge" && [
    choice("Into", "into", target, targets, { onchange: (event) => go(amended({ into: event.target.value })) }),
    field("Effective", "effective", session.today, { type: "date", max: "9999-12-31" }),
  ], kind === "update" && branch.frozen && field("Frozen at", "as_of", branch.frozen, { type: "date", max: "9999-12-31" }));
  const conflicts = stack();
  let resolve = {};
  const writing = await recorder({
    branch: target, verb, then: href("branches"),
    send: (flags, how) => post(`branches/${kind}`, {}, { name, ...filled(values(fields)), ...(kind !== "close" && { resolve }), ...flags }, how),
    refused(error) {
      if (!error.conflicts) return null;
      const listed = conflicts.querySelectorAll("input").length > 0 && error.conflicts.every((one) => conflicts.cells.has(one.cell));
      if (!listed) {
        conflicts.cells = new Set(error.conflicts.map((one) => one.cell));
        const names = { ours: target, theirs: kind === "merge" ? name : branch.parent };
        put(conflicts, conflictsCard(error.conflicts, names, resolve, () => writing.changed()));
      }
      return note(`Choose a side for each conflict: ${error.conflicts.length} to go. The redline then shows the result.`, "warn");
    },
  });
  fields.addEventListener("input", () => {
    resolve = {};
    put(conflicts);
    writing.changed();
  });
  return [top, fields.firstChild && card(null, pad(fields)), conflicts, writing.element];
}

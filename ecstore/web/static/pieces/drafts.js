// Each branch's draft, and the bar that keeps unrecorded work in sight.
//
// An edit is {parent, part, position, removed, cells}. One with no parent is of a part's own data.
// `base` is the position in the log at which the first thing edited was read.

import { here, href, on } from "./address.js";
import { h, put } from "./dom.js";
import { count } from "./figures.js";
import { filled } from "./forms.js";
import { keep, kept } from "./keeping.js";

const blank = () => ({ terms: {}, reason: "", edits: [], replace: [], revise: [], resolves: [] });
const size = ({ edits, replace, revise }) => edits.length + replace.length + revise.length;
const isBegun = (draft) => size(draft) > 0 || draft.resolves.length > 0 || Boolean(draft.reason || draft.rework);

export const draftOf = (branch) => ({ ...blank(), ...kept("drafts")[branch || "main"] });
export const hasEdits = (draft) => size(draft) > 0;

/** With no draft, it is discarded. */
export const keepDraft = (branch, draft) => keep("drafts", { ...kept("drafts"), [branch || "main"]: draft });

/** Notes that something read at this position is now being edited. */
export function restOn(draft, position) {
  draft.base = hasEdits(draft) ? Math.min(draft.base ?? position, position) : undefined;
}

export function requestOf({ terms, edits, replace, revise, resolves, rework, base, use_up }) {
  const line = (edit) => ({ parent: edit.parent, part: edit.part, position: edit.position ?? "" });
  return {
    ...filled({ ...terms, rework, base }), replace, revise, resolves, use_up: Boolean(use_up && replace.length),
    set: edits.filter((edit) => edit.parent && !edit.removed).map(({ cells: { quantity, ...fields }, ...edit }) => ({ ...line(edit), quantity, fields })),
    remove: edits.filter((edit) => edit.removed).map(line),
    parts: edits.filter((edit) => !edit.parent).map(({ part, cells }) => ({ part, fields: cells })),
  };
}

/** The inverse, for a proposal's `edits`. */
export function draftFrom({ set = [], remove = [], parts = [], replace = [], revise = [] }) {
  const edits = [
    ...set.map(({ quantity, fields, ...line }) => ({ ...line, cells: { ...filled({ quantity }), ...fields } })),
    ...remove.map((line) => ({ ...line, removed: true, cells: {} })),
    ...parts.map(({ part, fields }) => ({ part, cells: fields })),
  ];
  return { ...blank(), edits, replace, revise, part: edits[0]?.parent ?? edits[0]?.part };
}

export function draftBar() {
  const element = h("nav.drafts", { "aria-label": "Unrecorded work" });
  function update() {
    const { page, query } = here();
    const item = (name, branch, text, more = {}) => !(page === name && (query.branch ?? "main") === branch)
      && h("a", { href: href(name, { ...on(branch), ...more }) }, text);
    const drafts = Object.keys(kept("drafts")).map((branch) => [branch, draftOf(branch)]).filter(([, draft]) => isBegun(draft));
    const importing = kept("import");
    const items = [
      ...drafts.map(([branch, draft]) => item("draft", branch,
        [draft.rework ? `Rework of ${draft.rework}` : `Draft on ${branch}`, `: ${count(size(draft), "edit")}`, draft.reason && `, “${draft.reason.slice(0, 60)}”`])),
      importing.name && item("import", importing.branch, `Import of ${importing.name}`),
      ...Object.keys(kept("definitions")).map((place) => JSON.parse(place)).map(([branch, name]) =>
        item("definition", branch, `Definition of ${name}`, { item: name })),
    ].filter(Boolean);
    put(element, items.length > 0 && [h("b", {}, "Not yet recorded"), items]).hidden = items.length === 0;
  }
  for (const name of ["kept", "storage"]) addEventListener(name, () => element.isConnected && update());
  return { element, update };
}

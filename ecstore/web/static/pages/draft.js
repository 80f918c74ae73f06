// Drafting a change by editing BOMs. The draft is kept in the browser until it is recorded.

import { amended, go, href, reload } from "../pieces/address.js";
import { get, post, session, source } from "../pieces/api.js";
import { bomEditor } from "../pieces/bom-editor.js";
import { h, put } from "../pieces/dom.js";
import { draftOf, hasEdits, keepDraft, requestOf, restOn } from "../pieces/drafts.js";
import { count } from "../pieces/figures.js";
import { button, debounced, filled, form, submit, values } from "../pieces/forms.js";
import { card, empty, heading, link, note, pad, partLink, region, row, soft, stack, tabs } from "../pieces/layout.js";
import { partField } from "../pieces/part-field.js";
import { changeFields, lacking, recorder, staleCard } from "../pieces/recording.js";

export const draftTabs = (current) => tabs({ draft: "Edit a BOM", import: "Import a file" }, current, (page) => href(page));

const firstUnit = (serials) => serials?.split(",")[0].split("..").map((end) => end.trim()).find(Boolean);

/** Boxes for the open requests that a change may resolve. `resolves` is altered. */
export async function resolving(resolves, changed) {
  const { rows } = await source("requests", { status: "open" }).all();
  const box = (id, text) => h("label.check", {}, h("input", {
    type: "checkbox", checked: resolves.includes(id),
    onchange({ target }) {
      if (target.checked) resolves.push(id);
      else resolves.splice(resolves.indexOf(id), 1);
      changed();
    },
  }), `${id}: ${text.slice(0, 80)}`);
  const boxes = [...rows.map((one) => box(one.request, one.text)), ...resolves.filter((id) => !rows.some((one) => one.request === id)).map((id) => box(id, "no longer open"))];
  return boxes.length > 0 && h("details", { open: resolves.length > 0 }, h("summary", {}, "Requests that it resolves"), h("div.ticks", {}, boxes));
}

/** All that the draft holds, whichever assembly is open. */
function contents(draft, changed) {
  const drop = (list, one, name) => button("Drop", () => {
    draft[list] = draft[list].filter((other) => other !== one);
    changed();
    reload();
  }, ".quiet", { "aria-label": `Drop ${name}` });
  const owners = Map.groupBy(draft.edits, (edit) => edit.parent ?? edit.part);
  const items = [
    ...[...owners].map(([part, own]) => row(h("a", { href: amended({ part }) }, part), soft(count(own.length, "edit")))),
    ...draft.replace.map((one) => row("Replace", partLink(one.old), "with", h("b", {}, one.new),
      soft(one.within.length > 0 ? `in ${count(one.within.length, "assembly", "assemblies")}` : "everywhere"), drop("replace", one, `the replacement of ${one.old}`))),
    ...draft.revise.map((part) => row("Give", partLink(part), "its next revision", drop("revise", part, `the revision of ${part}`))),
  ];
  return items.length > 0 && card("In this draft", pad(items));
}

export default async function draftPage(query) {
  const { branch } = query;
  const draft = draftOf(branch);
  const discard = () => {
    keepDraft(branch, undefined);
    go(amended({ part: "" }));
  };
  const about = `On ${branch ?? "main"}. Nothing is recorded until you say so. One draft may edit several assemblies.`;
  const barred = lacking("engineer", "draft a change");
  const top = [heading(draft.rework ? `Rework ${draft.rework}` : "Draft a change", { about, actions: !barred && button("Discard the draft", discard) }), draftTabs("draft")];
  if (barred) return [top, barred];
  draft.part = query.part ?? draft.part;
  if (!hasEdits(draft) && !draft.rework) draft.terms = { ...filled({ effective: query.as_of }), ...draft.terms };

  const [summary, lines] = [stack(), region()];
  const terms = form(() => {}, changeFields(draft.terms, true));
  if (draft.rework) terms.elements.id.closest("label").hidden = true;
  const goOn = () => button("Go on from what is there now", async () => {
    draft.base = (await get("session")).position;
    keepDraft(branch, draft);
    reload();
  }, ".primary");
  const writing = await recorder({
    branch, ready: () => hasEdits(draft), waiting: "Edit a line, and its redline appears here.",
    send: (flags, how) => post("changes", {}, { ...filled({ branch }), ...requestOf(draft), ...flags }, how),
    refused: (error) => (error.change ? staleCard(error, row(goOn())) : null),
    mustPropose: () => draft.rework || draft.resolves.length > 0,
    done: () => keepDraft(branch, undefined),
    held: draft, kept: () => keepDraft(branch, draft),
  });
  function changed() {
    keepDraft(branch, draft);
    put(summary, contents(draft, changed));
    writing.changed();
  }

  async function assembly() {
    const { part, terms: { effective, serials } } = draft;
    if (!part) return card(null, empty("Open an assembly to edit its lines, or type a new part number."));
    const at = { branch, as_of: effective === "on-release" ? "" : effective, serial: firstUnit(serials), part };
    const found = await get("part", at).catch((error) => (error.error === "not_found" ? null : Promise.reject(error)));
    if (found?.defined && found.generic) return note([`${part} is a family. `, link("Edit its definition", "definition", { item: part }), " instead."]);
    const position = found?.version.position ?? (await get("session")).position;
    const held = found ? (await source("bom", { ...at, position, levels: 1 }).all()).rows : [];
    const when = soft(`as on ${at.as_of || session.today}${at.serial ? `, for serial ${at.serial}` : ""}`);
    return [!found && note(`No part is called ${part} yet. This change would create it.`, "warn"),
      bomEditor(found?.part ?? part, { fields: found?.fields, when }, held, draft.edits, () => {
        restOn(draft, position);
        changed();
      })];
  }
  const reread = debounced(() => lines.refresh(assembly), 300);
  terms.addEventListener("input", ({ target }) => {
    const { effective, ...others } = values(terms);
    // An untouched date stays "today", whichever day that comes to be.
    draft.terms = { ...draft.terms, ...others, ...(target.name === "effective" && { effective }) };
    changed();
    if (["effective", "serials"].includes(target.name)) reread();
  });
  put(summary, contents(draft, changed));
  const [requests] = await Promise.all([resolving(draft.resolves, changed), lines.refresh(assembly)]);
  const chooser = form((chosen) => go(amended(chosen)), partField("Assembly", "part", draft.part, { required: true, autofocus: !draft.part }), submit("Open"));
  const onRelease = draft.terms.effective === "on-release" && soft("It takes effect on the day of its release, unless you give a date.");
  const afresh = draft.rework && !hasEdits(draft) && note(`This draft starts empty, and will take the place of all that ${draft.rework} holds.`, "warn");
  return [top, afresh, card(null, pad(h("div.heading", {}, chooser, terms), onRelease, requests)), lines, summary, writing.element];
}

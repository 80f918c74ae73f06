// Drafting a change by editing BOMs. The edits are kept in the URL until they are recorded.

import { amended, go, href, listed, remember } from "../pieces/address.js";
import { get, post, source } from "../pieces/api.js";
import { h, put } from "../pieces/dom.js";
import { button, field, filled, form, submit, values } from "../pieces/forms.js";
import { card, empty, heading, note, pad, stack, tabs } from "../pieces/layout.js";
import { partField } from "../pieces/part-field.js";
import { changeFields, lacking, recorder } from "../pieces/recording.js";
import { grid, titled } from "../pieces/table.js";

const LINE_FIELDS = ["unit", "scrap", "designators", "note"];
const PART_FIELDS = ["description", "unit", "cost", "labor", "lead_time", "stock"];

export const draftTabs = (current) => tabs({ draft: "Edit a BOM", import: "Import a file" }, current, (page) => href(page));

// An edit is {parent, part, position, added, removed, cells}. One with no parent is of a part's own data.
const same = (a, b) => a.parent === b.parent && a.part === b.part && (a.position ?? "") === (b.position ?? "");
const written = (line, name) => (name === "quantity" && line.quantity === null ? "AR" : String(line[name] ?? ""));

function request(edits) {
  const line = ({ parent, part, position }) => filled({ parent, part, position });
  return {
    set: edits.filter((edit) => edit.parent && !edit.removed).map(({ cells: { quantity, ...fields }, ...edit }) => ({ ...line(edit), quantity, fields })),
    remove: edits.filter((edit) => edit.removed).map(line),
    parts: edits.filter((edit) => !edit.parent).map(({ part, cells }) => ({ part, fields: cells })),
  };
}

function editor(parent, data, lines, edits, changed) {
  const element = stack();
  const outcome = stack();
  const editOf = (line) => edits.find((edit) => same(edit, line));
  function edit(line, alter) {
    const one = editOf(line) ?? edits[edits.push({ parent: line.parent, part: line.part, position: line.position ?? "", cells: {} }) - 1];
    alter(one);
    if (one.added ? one.removed : !one.removed && Object.keys(one.cells).length === 0) edits.splice(edits.indexOf(one), 1);
    changed();
  }
  const cell = (line, name) => ({
    value: editOf(line)?.cells[name] ?? written(line, name),
    "data-edited": editOf(line)?.cells[name] !== undefined,
    oninput: ({ target }) => edit(line, ({ cells }) => {
      if (target.toggleAttribute("data-edited", target.value.trim() !== written(line, name))) cells[name] = target.value.trim();
      else delete cells[name];
    }),
  });
  const input = (name) => ({
    key: name, always: true, style: name === "quantity" ? "number" : null,
    show: (_, line) => h("input", {
      ...cell(line, name), class: name === "quantity" ? "number" : `cell for-${name}`, disabled: editOf(line)?.removed, "aria-label": `${titled(name)} of ${line.part}`,
    }),
  });
  function remover(_, line) {
    const text = editOf(line)?.removed ? "Restore" : "Remove";
    return button(text, () => { edit(line, (one) => { one.removed = !one.removed; }); draw(); }, ".quiet",
      { "aria-label": `${text} ${line.part}`, "data-key": `${line.part}@${line.position}` });
  }
  const rows = () => [...lines, ...edits.filter((one) => one.parent === parent && !lines.some((line) => same(line, one)))];
  const state = (line) => (editOf(line)?.removed ? "removed" : line.added ? "added" : null);
  const name = (part, line) => [h(state(line) === "removed" ? "del" : "b", {}, part), " ", state(line) && h("span.badge", { class: line.added ? "good" : "bad" }, state(line))];
  const draw = () => put(element, rows().length === 0 ? empty(`${parent} has no components yet.`)
    : grid(rows(), [{ key: "part", show: name }, "description", "position", ...["quantity", ...LINE_FIELDS].map(input), { key: "edit", show: remover, always: true }], { label: "Lines", rowClass: state }));
  const adder = form(({ part, quantity, position }) => {
    const line = { parent, part, position };
    if (rows().some((one) => same(one, line))) return put(outcome, note(`${part} is already listed. Edit its line, or give another position.`, "warn"));
    edit(line, (one) => Object.assign(one, { added: true, cells: { quantity } }));
    put(outcome);
    draw();
    adder.reset();
    adder.elements.part.focus();
  }, partField("Component to add", "part", "", { required: true, "data-key": "component" }), field("Quantity", "quantity", "", { required: true, class: "short" }),
  field("Position", "position", "", { class: "short" }), submit("Add line"));
  const own = { ...data, part: parent };
  const ownFields = PART_FIELDS.map((key) =>
    field(titled(key), key, "", { ...cell(own, key), ...(key === "description" ? { wide: true } : { class: "short" }) }));
  return card(`Lines of ${parent}`, [draw(), pad(adder, outcome, h("details", { open: Boolean(editOf(own)) }, h("summary", {}, "The part's own data"), h("div.fields", {}, ownFields)))]);
}

export default async function draft(query) {
  const top = [heading("Draft a change", { about: `On ${query.branch ?? "main"}. Nothing is recorded until you say so. One draft may edit several assemblies.` }), draftTabs("draft")];
  const barred = lacking("engineer", "draft a change");
  if (barred) return [top, barred];
  const edits = listed(query.edits);
  const terms = form(() => {}, changeFields(query, true));
  const writing = await recorder({
    branch: query.branch, based: true, ready: () => edits.length > 0, waiting: "Edit a line, and its redline appears here.",
    send: (flags, key) => post("changes", {}, { ...filled({ branch: query.branch, ...values(terms) }), ...request(edits), ...flags }, key),
  });
  function changed() {
    remember({ ...values(terms), edits: edits.length ? JSON.stringify(edits) : "" });
    writing.changed();
  }
  terms.addEventListener("input", changed);

  async function assembly(part) {
    const at = { branch: query.branch, as_of: query.as_of, serial: query.serial, part };
    const about = await get("part", at).catch((error) => (error.error === "not_found" ? null : Promise.reject(error)));
    if (about?.generic) return note([`${part} is a family. `, h("a", { href: href("definition", { item: part }) }, "Edit its definition"), " instead."]);
    const lines = about ? (await source("bom", { ...at, levels: 1 }).all()).rows : [];
    return [!about && note(`No part is called ${part} yet. This change would create it.`, "warn"), editor(part, about?.fields ?? {}, lines, edits, changed)];
  }
  const chooser = form((chosen) => go(amended(chosen)), partField("Assembly", "part", query.part, { required: true, autofocus: !query.part }), submit("Open"));
  return [
    top, card(null, pad(h("div.heading", {}, chooser, terms))),
    query.part ? await assembly(query.part) : card(null, empty("Open an assembly to edit its lines, or type a new part number.")),
    (query.part || edits.length > 0) && writing.element,
  ];
}

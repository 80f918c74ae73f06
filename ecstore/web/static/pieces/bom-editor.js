// One assembly's lines and its own data, with a draft's edits on them.

import { h, put } from "./dom.js";
import { button, field, form, submit } from "./forms.js";
import { card, empty, note, pad, stack } from "./layout.js";
import { partField } from "./part-field.js";
import { grid, titled, unfitted } from "./table.js";

const LINE_FIELDS = ["unit", "scrap", "designators", "note"];
const PART_FIELDS = ["description", "unit", "cost", "labor", "lead_time", "stock"];

const same = (a, b) => a.parent === b.parent && a.part === b.part && (a.position ?? "") === (b.position ?? "");
const written = (line, name) => (name === "quantity" && line.quantity === null ? "AR" : String(line[name] ?? ""));

/** It alters `edits`, and then calls `changed`. */
export function bomEditor(parent, about, lines, edits, changed) {
  const element = stack();
  const outcome = stack();
  const editOf = (line) => edits.find((one) => same(one, line));
  function edit(line, alter) {
    const one = editOf(line) ?? edits[edits.push({ parent: line.parent, part: line.part, position: line.position ?? "", cells: {} }) - 1];
    alter(one);
    const isNew = line.parent && !lines.includes(line);
    if (one.removed ? isNew : Object.keys(one.cells).length === 0) edits.splice(edits.indexOf(one), 1);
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
      placeholder: name === "unit" && line.part_unit,
    }),
  });
  function remover(_, line) {
    const text = editOf(line)?.removed ? "Restore" : "Remove";
    return button(text, () => { edit(line, (one) => { one.removed = !one.removed; }); draw(); }, ".quiet",
      { "aria-label": `${text} ${line.part}`, "data-key": `${line.part}@${line.position}` });
  }
  const rows = () => [...lines, ...edits.filter((one) => one.parent === parent && !lines.some((line) => same(line, one)))];
  const state = (line) => (editOf(line)?.removed ? "removed" : lines.includes(line) ? null : "added");
  const name = (part, line) => [h(state(line) === "removed" ? "del" : "b", {}, part), " ", unfitted(line), state(line) && h("span.badge", { class: state(line) === "added" ? "good" : "bad" }, state(line))];
  const draw = () => put(element, rows().length === 0 ? empty(`${parent} has no components yet.`)
    : grid(rows(), [{ key: "part", show: name }, "description", "position", ...["quantity", ...LINE_FIELDS].map(input), { key: "edit", show: remover, always: true }], { label: "Lines", rowClass: state, fixed: true }));
  const adder = form(({ part, quantity, position }) => {
    const line = { parent, part, position };
    if (rows().some((one) => same(one, line))) return put(outcome, note(`${part} is already listed. Edit its line, or give another position.`, "warn"));
    edit(line, (one) => Object.assign(one, { cells: { quantity } }));
    put(outcome);
    draw();
    adder.reset();
    adder.elements.part.focus();
  }, partField("Component to add", "part", "", { required: true, "data-key": "component" }), field("Quantity", "quantity", "", { required: true, class: "short" }),
  field("Position", "position", "", { class: "short" }), submit("Add line"));
  const own = { ...about.fields, part: parent };
  const ownFields = PART_FIELDS.map((key) =>
    field(titled(key), key, "", { ...cell(own, key), ...(key === "description" ? { wide: true } : { class: "short" }) }));
  return card(`Lines of ${parent}`, [draw(), pad(adder, outcome, h("details", { open: Boolean(editOf(own)) }, h("summary", {}, "The part's own data"), h("div.fields", {}, ownFields)))], about.when);
}

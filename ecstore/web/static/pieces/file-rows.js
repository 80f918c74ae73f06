// A file's own rows, with a drop-down over each column and the rows that are left out marked.

import { h } from "./dom.js";
import { count } from "./figures.js";
import { names as listOf } from "./forms.js";
import { card } from "./layout.js";
import { mapPairs } from "./reading-options.js";

const FIELDS = {
  component: "Part number", parent: "Parent", level: "Level", quantity: "Quantity", unit: "Unit", position: "Position", description: "Description",
  designators: "Designators", scrap: "Scrap", note: "Note", revision: "Revision", cost: "Cost", labor: "Labor", lead_time: "Lead time", stock: "Stock",
  effective: "Effective from", end: "Effective to", change: "Change id", reason: "Reason", condition: "Condition",
};

/** The `map` and `ignore` by which a column is this field, or is not read. `names` are the column's, the best first. */
function remapped({ map, ignore }, names, field) {
  const pairs = mapPairs(map).map((pair) => pair.split(/=(.*)/s).slice(0, 2).map((side) => side.trim()));
  const others = pairs.filter(([name, where]) => name !== field && !(field === "component" && name === "part") && !names.includes(where));
  return {
    map: [...others, ...(field ? [[field, names[0]]] : [])].map((pair) => pair.join("=")).join(", "),
    ignore: [...listOf(ignore).filter((one) => !names.includes(one)), ...(field ? [] : [names[0]])].join(", "),
  };
}

/** A header still means the same column when a later copy of the file has gained one. */
function namesOf(header, index) {
  const folded = (text) => text.replace(/[\s_-]/g, "").toLowerCase();
  const isClear = /^[^,=\n]*\p{L}[^,=\n]*$/u.test(header[index]) && header.filter((one) => folded(one) === folded(header[index])).length === 1;
  return [...(isClear ? [header[index]] : []), String(index + 1)];
}

/** `remap` is given a function from the old settings to those that change. */
export function fileRows(name, { header, fields, rows, total }, remap) {
  const select = (title, index) => {
    const was = fields[index];
    const options = { "": "Not read", ...FIELDS, ...(was && !Object.hasOwn(FIELDS, was) && { [was]: was }) };
    return h("th", { scope: "col", class: !was && "unread" }, h("select", {
      value: was, "aria-label": `Column ${title || index + 1} is`, "data-key": `column ${index}`,
      onchange: ({ target }) => remap((settings) => remapped(settings, namesOf(header, index), target.value)),
    }, Object.entries(options).map(([value, text]) => h("option", { value }, text))), h("div", {}, title || `Column ${index + 1}`));
  };
  const gone = rows.filter((one) => one.left_out).length;
  const line = ({ row, cells, left_out }) => h("tr", { class: left_out && "left-out" },
    h("td.number", {}, row), gone > 0 && h("td", {}, left_out && h("span.badge.warn", {}, `left out: ${left_out}`)),
    header.map((_, index) => h("td", { class: !fields[index] && "unread" }, cells[index])));
  return card(`The rows of ${name}`, [
    h("div.scroll.short", { tabindex: 0, role: "group", "aria-label": "The file's rows" }, h("table", {},
      h("thead", {}, h("tr", {}, h("th.number", { scope: "col" }, "Row"), gone > 0 && h("th", { scope: "col" }, "Read"), header.map(select))),
      h("tbody", {}, rows.map(line)))),
    h("div.foot", {}, rows.length < total ? `The first rows of ${count(total, "row")}, and others that are left out` : count(total, "row")),
  ]);
}

// A file's own rows, with a drop-down over each column and the rows that are left out marked.

import { h } from "./dom.js";
import { count } from "./figures.js";
import { card } from "./layout.js";
import { mapPairs } from "./reading-options.js";

const FIELDS = {
  component: "Part number", parent: "Parent", level: "Level", quantity: "Quantity", unit: "Unit", position: "Position", description: "Description",
  designators: "Designators", scrap: "Scrap", note: "Note", revision: "Revision", cost: "Cost", labor: "Labor", lead_time: "Lead time", stock: "Stock",
  effective: "Effective from", end: "Effective to", change: "Change id", reason: "Reason", condition: "Condition",
};

/** The map in which one column, from 1, is this field, or with no field is not the one that it was. */
function remapped(map, column, was, now, header) {
  const pairs = mapPairs(map).map((pair) => pair.split(/=(.*)/s).map((side) => side.trim()));
  const isHere = ([name, where]) => [now, was].includes(name) || (now === "component" && name === "part") || where === String(column) || (header && where === header);
  const own = now ? [now, column] : [was, ""];
  return [...pairs.filter((pair) => !isHere(pair)), own].map((pair) => pair.join("=")).join(", ");
}

/** `remap` is given a function from the old map to the new. */
export function fileRows(name, { header, fields, rows, total }, remap) {
  const select = (title, index) => {
    const was = fields[index];
    const options = { "": "Not read", ...FIELDS, ...(was && !Object.hasOwn(FIELDS, was) && { [was]: was }) };
    return h("th", { scope: "col", class: !was && "unread" }, h("select", {
      value: was, "aria-label": `Column ${title || index + 1} is`, "data-key": `column ${index}`,
      onchange: ({ target }) => remap((map) => remapped(map, index + 1, was, target.value, title)),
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

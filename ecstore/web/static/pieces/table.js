// Tables: how each of the API's columns is shown, paging, and downloads.

import { h, put } from "./dom.js";
import { count, moneyFormat, number, time } from "./figures.js";
import { button } from "./forms.js";
import { badge, card, changeLink, empty, link, notes, partLink, region, toast } from "./layout.js";

const PAGE = 200;

const numeric = { style: "number", show: number };
const priced = { style: "number", format: moneyFormat };
const unstated = (row) => (row.note?.startsWith("generic:") ? "varies" : h("abbr", { title: "As required" }, "AR"));
const required = { style: "number", show: (value, row) => (value === null ? unstated(row) : number(value)) };
const prose = { style: "prose" };
const part = { show: (value) => partLink(value) };
const flag = (word) => ({ label: "Status", show: (value) => value && badge(word) });
const each = (keys, column) => Object.fromEntries(keys.split(" ").map((key) => [key, column]));

const COLUMNS = {
  ...each("level labor lead_time stock stock_left gross batch reorder_point reorder_quantity", numeric),
  ...each("demand_quantity behind unmerged approvals needed", numeric),
  ...each("cost unit_cost", priced),
  ...each("quantity total", required),
  ...each("description reason note specification attributes designators", prose),
  ...each("part parent item via demand", part),
  ...each("status action", { show: badge }),
  change: { show: changeLink },
  proposal: { show: (id) => link(id, "proposal", { id }) },
  recorded: { label: "Recorded (UTC)", show: time },
  incomplete: flag("incomplete"),
  late: flag("late"),
  withdrawn: flag("withdrawn"),
};

export const titled = (key) => key[0].toUpperCase() + key.slice(1).replaceAll("_", " ");

/** A column is a key, or `{key, label, style, show(value, row), always}`. Empty ones are left out. */
export function grid(rows, columns, { label, rowClass } = {}) {
  const shown = columns
    .map((column) => (typeof column === "string" ? { key: column } : column))
    .map((column) => ({ label: titled(column.key), ...(Object.hasOwn(COLUMNS, column.key) && COLUMNS[column.key]), ...column }))
    .map((column) => (column.format ? { ...column, show: column.format(rows.map((row) => row[column.key])) } : column))
    .filter(({ key, always }) => always || rows.some((row) => row[key] != null && row[key] !== "" && row[key] !== false));
  const plain = (value) => (value === true ? "yes" : value);
  return h("div.scroll", { tabindex: 0, role: "group", "aria-label": label ?? "Table" }, h("table", {},
    h("thead", {}, h("tr", {}, shown.map((column) => h("th", { scope: "col", class: column.style }, column.label)))),
    h("tbody", {}, rows.map((row) => h("tr", { class: rowClass?.(row) }, shown.map(({ key, style, show = plain }) =>
      h("td", { class: style }, show(row[key], row))))))));
}

export function downloads(source) {
  const save = async (format) => {
    const address = URL.createObjectURL(await source.file(format));
    h("a", { href: address, download: `${source.name}.${format}` }).click();
    setTimeout(() => URL.revokeObjectURL(address), 60000);
  };
  return h("span", {}, ["xlsx", "csv"].map((format) =>
    button(`↓ ${format.toUpperCase()}`, () => save(format).catch((error) => toast(error.message)), ".quiet",
      { "aria-label": `Download ${format.toUpperCase()}` })));
}

/** Rows with "Show more" under them. `draw(rows, answer)` makes the table. */
export function paged(source, answer, draw, nothing, size = PAGE) {
  const element = h("div.stack");
  let { rows, next } = answer;
  async function more() {
    const from = next;
    const page = await source.page(from, Math.min(10000, Math.max(size, rows.length)));
    if (from !== next) return;
    const scrolled = element.querySelector(".scroll").scrollTop;
    [rows, next] = [rows.concat(page.rows), page.next];
    show().querySelector(".scroll").scrollTop = scrolled;
  }
  const show = () => put(element, notes(answer.notes), rows.length === 0 ? empty(nothing) : [
    draw(rows, answer),
    h("div.foot", {}, next == null ? count(rows.length, "row")
      : [`The first ${count(rows.length, "row")}`, button("Show more", () => more().catch((error) => toast(error.message)), ".quiet")]),
  ]);
  return show();
}

/** A card that loads one of the API's tables. `columns` may be a function of the answer. */
export function tableCard(title, source, { columns, nothing = "Nothing to show.", actions, rowClass }) {
  const draw = (rows, answer) => grid(rows, typeof columns === "function" ? columns(answer) : columns, { label: title, rowClass });
  return card(title, region(async () => paged(source, await source.page(0, PAGE), draw, nothing)), actions, downloads(source));
}

export const indent = (depth) => Array.from({ length: Math.min(depth, 30) }, () => h("span.indent"));

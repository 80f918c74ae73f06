// Tables: how each of the API's columns is shown, paging, and downloads.

import { briefly } from "./choices.js";
import { h, put } from "./dom.js";
import { count, moneyFormat, number, time } from "./figures.js";
import { button, saver } from "./forms.js";
import { badge, card, changeLink, empty, link, notes, partLink, region, soft, toast } from "./layout.js";

const PAGE = 200;
const MOST_SORTED = 200000;

const numeric = { style: "number", show: number };
const priced = { style: "number", format: moneyFormat };
const unstated = (row) => (row.note?.startsWith("generic:") ? "varies" : h("abbr", { title: "As required" }, "AR"));
export const measured = (value, unit) => [number(value), unit && value != null && value !== "" && soft(` ${unit}`)];
/** A line's own unit comes before its part's. A total is always in the part's. */
export const unitOf = (row) => row.unit || row.line_unit || row.part_unit;
export const unfitted = (row) => row.fitted === "no" && [h("span.badge.warn", {}, "not fitted"), " "];
const amount = (unit, flag) => ({ style: "number", show: (value, row) => [flag?.(row), value === null ? unstated(row) : measured(value, unit(row))] });
export const lineQuantity = amount(unitOf, unfitted).show;
const prose = { style: "prose" };
const part = { show: (value) => partLink(value) };
const flag = (word) => ({ label: "Status", show: (value) => value && badge(word) });
const each = (keys, column) => Object.fromEntries(keys.split(" ").map((key) => [key, column]));

const COLUMNS = {
  ...each("level labor lead_time stock batch reorder_point reorder_quantity", numeric),
  ...each("demand_quantity behind unmerged approvals needed", numeric),
  ...each("cost unit_cost", priced),
  quantity: { style: "number", show: lineQuantity },
  ...each("total gross stock_left", amount((row) => row.part_unit)),
  ...each("reason text note specification designators", prose),
  ...each("description attributes", { ...prose, show: (text) => briefly(text) }),
  ...each("part parent item via demand", part),
  ...each("status action", { show: badge }),
  change: { show: changeLink },
  proposal: { show: (id) => link(id, "proposal", { id }) },
  request: { show: (id) => link(id, "request", { id }) },
  recorded: { label: "Recorded (UTC)", show: time },
  incomplete: flag("incomplete"),
  late: flag("late"),
  withdrawn: flag("withdrawn"),
};

export const titled = (key) => key[0].toUpperCase() + key.slice(1).replaceAll("_", " ");

const DECIMAL = /^-?\d+(\.\d+)?$/;
const WORDS = new Intl.Collator("en", { numeric: true, sensitivity: "base" });
const isBlank = (value) => value == null || value === "" || value === false;

/** `order` is `{key, descending}`, or null for the order given. Empty cells come last either way. */
function sorted(rows, order) {
  if (!order) return rows;
  const areNumbers = rows.every((row) => isBlank(row[order.key]) || DECIMAL.test(row[order.key]));
  const compare = (a, b) => Number(isBlank(a)) - Number(isBlank(b)) || (order.descending ? -1 : 1) * (areNumbers ? a - b : WORDS.compare(a, b));
  return rows.toSorted((one, other) => compare(one[order.key], other[order.key]));
}

/** Up, then down, then as it was. */
const nextOrder = (order, key) => (order?.key !== key ? { key } : order.descending ? null : { key, descending: true });

/**
 * A column is a key, or `{key, label, style, show(value, row), always}`. Empty ones are left out.
 * Headings sort, unless the rows are `fixed`. `sorting` hands that to whoever has more rows than these.
 * A `stacked` table becomes a list of labelled values on a phone.
 * @param {{label?: string, rowClass?: Function, fixed?: boolean, stacked?: boolean, sorting?: {order: any, by: Function}}} how
 */
export function grid(rows, columns, how = {}) {
  const { label, rowClass, fixed, stacked, sorting } = how;
  const shown = columns
    .map((column) => (typeof column === "string" ? { key: column } : column))
    .map((column) => ({ label: titled(column.key), ...(Object.hasOwn(COLUMNS, column.key) && COLUMNS[column.key]), ...column }))
    .map((column) => (column.format ? { ...column, show: column.format(rows.map((row) => row[column.key])) } : column))
    .filter(({ key, always }) => always || rows.some((row) => !isBlank(row[key])));
  /** @type {Function} */
  const plain = (value) => (value === true ? "yes" : value);
  const element = h("div.scroll", { tabindex: 0, role: "group", "aria-label": label ?? "Table", class: stacked && "stacked" });
  function draw(order) {
    const by = (key) => () => (sorting ? sorting.by(nextOrder(order, key)) : draw(nextOrder(order, key)));
    const head = ({ key, label: text, style }) => h("th",
      { scope: "col", class: style, "aria-sort": order?.key === key && (order.descending ? "descending" : "ascending") },
      fixed || rows.length < 2 || !rows.some((row) => key in row) ? text : button(text, by(key), ".sort", { "aria-label": `Sort by ${text}` }));
    return put(element, h("table", {}, h("thead", {}, h("tr", {}, shown.map(head))),
      h("tbody", {}, (sorting ? rows : sorted(rows, order)).map((row) => h("tr", { class: rowClass?.(row) },
        shown.map(({ key, style, label: text, show = plain }) => h("td", { class: style, "data-label": stacked && text }, show(row[key], row))))))));
  }
  return draw(sorting?.order);
}

export function downloads(source) {
  return h("span", {}, ["xlsx", "csv"].map((format) =>
    saver(`↓ ${format.toUpperCase()}`, `${source.name}.${format}`, () => source.file(format), ".quiet", { "aria-label": `Download ${format.toUpperCase()}` })));
}

/** Rows with "Show more" under them. `draw(rows, answer, sorting)` makes the table. Sorting first reads all the rows. */
export function paged(source, answer, draw, nothing, size = PAGE) {
  const element = h("div.stack");
  let { rows, next } = answer;
  let [order, wanted] = [null, rows.length];
  async function read(least) {
    while (next != null && rows.length < least) {
      const from = next;
      const page = await source.page(from, Math.min(10000, least - rows.length));
      if (from === next) [rows, next] = [rows.concat(page.rows), page.next];
    }
  }
  const patiently = (work) => (...given) => {
    element.setAttribute("aria-busy", "true");
    work(...given).catch((error) => toast(error.message)).finally(() => element.removeAttribute("aria-busy"));
  };
  const more = patiently(async () => {
    await read((wanted += Math.max(size, wanted)));
    const scrolled = element.querySelector(".scroll").scrollTop;
    show().querySelector(".scroll").scrollTop = scrolled;
  });
  const by = patiently(async (chosen) => {
    await read(MOST_SORTED);
    if (next != null) throw new Error(`This has over ${number(MOST_SORTED)} rows. Download it, and sort it there.`);
    order = chosen;
    show();
  });
  const show = () => put(element, notes(answer.notes), rows.length === 0 ? empty(nothing) : [
    draw(sorted(rows, order).slice(0, wanted), answer, { order, by }),
    h("div.foot", {}, next == null && wanted >= rows.length ? count(rows.length, "row")
      : [`The first ${count(Math.min(wanted, rows.length), "row")}`, button("Show more", more, ".quiet")]),
  ]);
  return show();
}

/** Rows that are all at hand, shown a page at a time. */
export function pagedRows(rows, draw, nothing, size = PAGE) {
  const page = (offset, limit) => ({ rows: rows.slice(offset, offset + limit), next: offset + limit < rows.length ? offset + limit : null });
  return paged({ page }, page(0, size), draw, nothing, size);
}

/** A card that loads one of the API's tables. `columns` may be a function of the answer. */
export function tableCard(title, source, { columns, nothing = "Nothing to show.", actions = null, ...how }) {
  const draw = (rows, answer, sorting) => grid(rows, typeof columns === "function" ? columns(answer) : columns, { label: title, sorting, ...how });
  return card(title, region(async () => paged(source, await source.page(0, PAGE), draw, nothing)), actions, downloads(source));
}

export const indent = (depth) => Array.from({ length: Math.min(depth, 30) }, () => h("span.indent"));

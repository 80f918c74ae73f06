// A redline reads like a marked-up BOM. Each difference has a sign and a word as well as a colour.

import { orderField } from "./choices.js";
import { h } from "./dom.js";
import { count, difference, moneyFormat, number } from "./figures.js";
import { card, empty, note, pad, partLink, row, soft } from "./layout.js";
import { markedLines } from "./marked-lines.js";
import { downloads, grid, pagedRows, titled } from "./table.js";
import { textDifference } from "./text-difference.js";

const SIGNS = { added: "+", removed: "−", replaced: "⇄", changed: "Δ", unchanged: "=" };
const SHOWN = 200;
export const LONGEST = 10000;

const mark = (action, text = action) => h("span.mark", { class: action }, h("i", { "aria-hidden": "true" }, SIGNS[action]), text);
const arrow = (before, after) => (before === after ? after : [before && h("del", {}, before), before && after && " → ", after && h("ins", {}, after)]);
const values = ({ before, after }) => (`${before}${after}`.includes("\n") && before !== after ? textDifference(before, after) : arrow(before, after));
const cells = (all) => all.map((cell) => h("div", {}, soft(`${titled(cell.field)}: `), values(cell), cell.detail && soft(` (${cell.detail})`)));

function quantity(_, { before, after, others, part_unit }) {
  const unit = others.find((cell) => cell.field === "unit");
  const isConverted = unit && unit.before !== unit.after && before && after;
  if (isConverted) return arrow(`${number(before)} ${unit.before || part_unit || ""}`, `${number(after)} ${unit.after || part_unit || ""}`);
  const said = unit?.after || unit?.before || part_unit;
  return (before || after) && [arrow(number(before), number(after)), said && soft(` ${said}`)];
}

const ACTION = { key: "action", label: "Change", show: (action) => mark(action) };
const DESCRIPTION = { key: "description", style: "prose roomy" };
const SPANS = [{ key: "effective", label: "From" }, { key: "until", label: "To" }, "serials"];
const LINES = [
  ACTION, { key: "parent", label: "Assembly" },
  { key: "part", show: (part, { old }) => (old ? [h("del", {}, partLink(old)), " → ", h("ins", {}, partLink(part))] : partLink(part)) },
  DESCRIPTION, "position", { key: "quantity", show: quantity },
  { key: "details", style: "prose", show: (_, line) => cells(line.details ?? []) },
];
const DATA = [ACTION, "part", DESCRIPTION, { key: "details", style: "prose", show: cells }];
const VALUES = { key: "after", label: "Before → after", style: "prose", always: true, show: (_, one) => values(one) };

function withDetails(line) {
  const details = line.others.filter((cell) => (cell.field !== "unit" || !line.quantity) && (cell.action !== "unchanged" || line.action === "unchanged"));
  return { ...line, details: details.length > 0 ? details : null };
}

function byPart(differences) {
  const grouped = Map.groupBy(differences.map(orderField).filter(Boolean), (one) => JSON.stringify([one.change, one.effective, one.serials, one.part]));
  return [...grouped.values()].map((details) =>
    ({ ...details[0], action: details.every((one) => one.action === details[0].action) ? details[0].action : "changed", details }));
}

function costs(rows) {
  const amount = moneyFormat(rows.flatMap((one) => [one.before, one.after]));
  const priced = (value, { field }) => (field !== "cost" && value === "0" ? soft("not priced") : amount(value));
  const delta = (value) => value && h("b", {}, value.startsWith("-") ? `− ${amount(value.slice(1))}` : `+ ${amount(value)}`);
  const columns = [
    { key: "part", show: (part, { field }) => [partLink(part), field !== "cost" && soft(` ${field}`)] }, DESCRIPTION,
    ...["before", "after"].map((key) => ({ key, style: "number", show: priced, always: true })),
    { key: "difference", style: "number", show: delta, always: true },
  ];
  return card("Effect on cost", listed(rows.map((one) => ({ ...one, difference: difference(one.before, one.after) })), columns, "Effect on cost"));
}

const listed = (rows, columns, label) =>
  pagedRows(rows, (some, _, sorting) => grid(some, columns, { label, sorting, stacked: true, rowClass: (one) => one.kind !== "cost" && one.action }), "", SHOWN);

/**
 * `table` has a redline's rows, `next` and `replacements`. With its `source`, it can be downloaded.
 * @param {{source?: any, title?: string, nothing?: string}} how
 */
export function redline(table, how = {}) {
  const { source, title = "Redline", nothing = "No differences." } = how;
  const kinds = Object.groupBy(table.rows, ({ kind }) => (kind === "definition" ? "part" : ["line", "part", "level", "cost", "total"].includes(kind) ? kind : "other"));
  const spans = table.one_span === false ? SPANS : [];
  const [lines, parts] = [markedLines(kinds.line ?? [], table.replacements).map(withDetails), byPart(kinds.part ?? [])];
  const described = new Map(kinds.part?.filter((one) => one.field === "description").map((one) => [one.part, one.after]));
  for (const line of lines) line.description ??= described.get(line.part);
  const total = { key: "after", label: "Total quantity", style: "number", always: true, show: (_, one) => quantity(_, { ...one, others: [] }) };
  const others = [ACTION, { key: "kind", label: "Of" }, "parent", { key: "part", label: "Name", show: (text) => text }, "field", VALUES];
  const sections = [
    lines.length > 0 && listed(lines, [...LINES, ...spans], "Lines"),
    kinds.total && listed(kinds.total, [ACTION, { key: "parent", label: "Product" }, "part", DESCRIPTION, total], "Totals"),
    parts.length > 0 && [h("h3.pad", {}, "Part data"), listed(parts, [...DATA, ...spans], "Part data")],
    kinds.other && [h("h3.pad", {}, "Other effects"), listed(kinds.other, others, "Other effects")],
  ].filter(Boolean);
  const levels = kinds.level && pad(h("details", {}, h("summary", {}, `The level of ${count(kinds.level.length, "part")} changes`), listed(kinds.level, ["part", DESCRIPTION, VALUES], "Levels")));
  const tally = Object.entries(Object.groupBy(lines, (one) => one.action)).map(([action, own]) => mark(action, `${count(own.length, "line")} ${action}`));
  return [
    table.next != null && note(`Only the first ${number(table.rows.length)} differences are here, so the counts and costs are partial.${source ? " Download it for the rest." : ""}`, "warn"),
    card(title, [sections.length > 0 ? sections : empty(nothing), levels],
      row(tally, parts.length > 0 && soft(`data of ${count(parts.length, "part")}`)), source && downloads(source)),
    kinds.cost && costs(kinds.cost),
  ];
}

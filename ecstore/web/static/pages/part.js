import { amended, version } from "../pieces/address.js";
import { get, may, session, source } from "../pieces/api.js";
import { h, svg } from "../pieces/dom.js";
import { money, number } from "../pieces/figures.js";
import { badge, card, facts, failure, heading, link, linkButton, note, notes, pad, partLink, region, row, soft, tabs } from "../pieces/layout.js";
import { downloads, grid, indent, tableCard, titled } from "../pieces/table.js";
import { timeline } from "../pieces/timeline.js";
import { tree } from "../pieces/tree.js";

const TABS = { bom: "BOM", total: "Total BOM", used: "Where used", cost: "Cost", blame: "Blame", changes: "Changes" };

function structure(at, query, upward) {
  const title = upward ? "Where used" : "Bill of materials";
  const whole = source(upward ? "where-used" : "bom", at);
  const other = h("a", { href: amended({ all: query.all ? "" : "1" }), "data-key": "levels" }, query.all ? "Show as a tree" : "Show all levels");
  if (!query.all) return card(title, region(() => tree(at.part, upward)), other, downloads(whole));
  const name = { key: upward ? "parent" : "part", label: upward ? "Used in" : "Part", show: (part, line) => [indent(line.level - 1), partLink(part)] };
  return tableCard(title, whole, {
    columns: [name, "description", "level", "position", { key: "quantity", always: true }, "unit", "total", "scrap", "designators", "note"],
    nothing: "There are no lines in this version.", actions: other,
  });
}

function costBreakdown(at) {
  const breakdown = source("cost", { ...at, breakdown: true });
  return card("Cost breakdown", region(async () => {
    const { rows, total, notes: said } = await breakdown.all();
    const share = (_, line) => {
      const percent = Number(total.cost) ? (100 * Number(line.cost)) / Number(total.cost) : 0;
      return row(h("span.percent", {}, `${percent.toFixed(1)}%`),
        svg("svg", { class: "share", "aria-hidden": "true" }, svg("rect", { class: "bar", width: `${percent}%`, height: 10 })));
    };
    const own = (part, line) => (line === rows[0] ? [at.part, soft(" itself")] : partLink(part, { tab: "cost" }));
    return [
      notes(said),
      pad(facts([["Total cost", h("span.figure", {}, money(total.cost), " ", total.incomplete && badge("incomplete"))], ["Total labor", h("span.figure", {}, number(total.labor))]])),
      grid(rows, [{ key: "part", show: own }, "description", "quantity", "unit_cost", "cost", "labor", { key: "share", show: share, always: true }, "incomplete"], { label: "Cost breakdown" }),
    ];
  }), downloads(breakdown));
}

const VIEWS = {
  bom: (at, query) => structure(at, query, false),
  used: (at, query) => structure(at, query, true),
  total: (at) => tableCard("Total quantities, over all levels", source("bom", { ...at, total: true }), {
    columns: ["part", "description", "quantity", "unit", "as_required"], nothing: "There are no components in this version.",
  }),
  cost: costBreakdown,
  blame: (at) => tableCard("Who set each line, and why", source("blame", at), {
    columns: [
      { key: "part", show: (part, line) => (line.parent ? partLink(part) : [part, soft(" itself")]) }, { key: "description", style: "prose roomy" }, "position",
      { key: "quantity", show: (value, line) => line.parent && (value === null ? "AR" : number(value)) },
      "change", "effective", "author", "reason", { key: "fields", style: "prose" }, "origin"],
    nothing: "No change has set anything on this part by this date.",
  }),
  changes: (at) => tableCard("Changes on any date, newest first", source("changes", { ...at, as_of: "", newest_first: true }), {
    columns: ["change", "effective", "until", "serials", "author", "reason", "branch", "recorded", "withdrawn"],
  }),
};

function unknown(part, error) {
  if (error.error !== "not_found") throw error;
  return [heading(part ?? "Part"), failure(error), row(error.near?.map((name) => linkButton(name, "part", { part: name })), linkButton("Search the parts", "parts"))];
}

export default async function partPage(query) {
  const { part } = query;
  const at = { ...version(), part };
  let about, log, tags;
  try {
    [about, log, tags] = await Promise.all([get("part", at), source("changes", { ...at, as_of: "" }).all(), query.branch && source("tags").all()]);
  } catch (error) {
    return unknown(part, error);
  }
  const tag = tags?.rows.some((one) => one.tag === query.branch);
  const tab = Object.hasOwn(TABS, query.tab ?? "") ? query.tab : "bom";
  const { description, ...fields } = about.fields;
  const shown = (name, value) => (typeof value === "boolean" ? (value ? "yes" : "no") : name === "cost" ? money(value) : value);
  const data = [["Level", about.level], ...Object.entries(fields).map(([name, value]) => [name === "cost" ? "Own cost" : titled(name), shown(name, value)])];
  const generic = about.generic && ["bom", "total", "cost"].includes(tab);
  return [
    heading(part, {
      aside: description,
      actions: [
        about.defined && linkButton("Definition", "definition", { item: part }),
        about.generic ? linkButton("Configure", "configure", { item: part }) : [
          linkButton("Compare", "redline", { part }),
          linkButton("Plan", "requirements", { demands: JSON.stringify([{ part, quantity: "1" }]) }),
          may("engineer") && !tag && linkButton("Edit BOM", "draft", { part })],
      ],
    }),
    facts(data),
    notes(about.notes),
    !tag && timeline(log.rows, query.as_of ?? session.today),
    tabs(TABS, tab, (key) => amended({ tab: key, open: "", all: "" })),
    generic
      ? note([`${part} is a family, so its BOM and cost depend on what is chosen. `, link("Configure it", "configure", { item: part }), " to see them."])
      : VIEWS[tab](at, query),
  ];
}

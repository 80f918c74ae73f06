import { amended, version } from "../pieces/address.js";
import { address, get, may, session, source } from "../pieces/api.js";
import { briefly, inWords } from "../pieces/choices.js";
import { h, svg } from "../pieces/dom.js";
import { money, number } from "../pieces/figures.js";
import { badge, card, empty, facts, failure, heading, link, linkButton, note, notes, pad, partLink, region, row, soft, tabs } from "../pieces/layout.js";
import { linesChart, unitIn } from "../pieces/lines-chart.js";
import { documents } from "../pieces/part-documents.js";
import { replacing } from "../pieces/replacing.js";
import { downloads, grid, indent, measured, tableCard, titled, unitOf } from "../pieces/table.js";
import { timeline } from "../pieces/timeline.js";
import { tree } from "../pieces/tree.js";

const TABS = {
  bom: "BOM", total: "Total BOM", used: "Where used", cost: "Cost", picture: "Picture", lines: "Over time",
  documents: "Revisions and drawings", sourcing: "Sourcing", findings: "Findings", blame: "Blame", changes: "Changes",
};
const COUNTED = ["stock", "reorder_point", "reorder_quantity", "safety_stock", "batch"];

function structure(at, query, upward) {
  const title = upward ? "Where used" : "Bill of materials";
  const whole = source(upward ? "where-used" : "bom", at);
  const other = h("a", { href: amended({ all: query.all ? "" : "1" }), "data-key": "levels" }, query.all ? "Show as a tree" : "Show all levels");
  const replace = upward && query.isWritable && may("engineer") && h("a.button", { href: amended({ replacing: "1" }) }, "Replace…");
  if (replace && query.replacing) return region(() => replacing(at));
  if (!query.all) return card(title, region(() => tree(at.part, upward)), replace, other, downloads(whole));
  const name = { key: upward ? "parent" : "part", label: upward ? "Used in" : "Part", show: (part, line) => [indent(line.level - 1), partLink(part)] };
  return tableCard(title, whole, {
    columns: [name, "description", "level", "position", { key: "quantity", always: true }, "total", "scrap", "designators", "note"],
    nothing: "There are no lines in this version.", actions: [replace, other], fixed: true,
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
    const own = (part) => (part === rows[0].part ? [at.part, soft(" itself")] : partLink(part, { tab: "cost" }));
    const isUnpriced = total.incomplete && Number(total.cost) === 0;
    const figure = isUnpriced ? "not priced" : [total.incomplete && "at least ", money(total.cost)];
    const priced = (value, line) => (line.incomplete && Number(line.cost) === 0 ? null : value);
    const shares = rows.map((line) => ({ ...line, cost: priced(line.cost, line), unit_cost: priced(line.unit_cost, line) }));
    return [
      notes(said),
      pad(facts([["Total cost", h("span.figure", {}, figure)], ["Total labor", h("span.figure", {}, number(total.labor))]])),
      grid(shares, [{ key: "part", show: own }, "description", "quantity", "unit_cost", "cost", "labor", { key: "share", show: share, always: !isUnpriced },
        { key: "incomplete", show: (value, line) => value && badge(line.cost === null ? "not priced" : "incomplete") }], { label: "Cost breakdown" }),
    ];
  }), downloads(breakdown));
}

function genericBom(at) {
  const name = { key: "part", show: (part, line) => [indent(line.level - 1), partLink(part)] };
  const quantity = { key: "quantity", always: true, show: (value, line) => (value === null ? soft("varies") : measured(value, line.unit)) };
  return tableCard("Generic bill of materials", source("bom", { ...at, generic: true }), {
    columns: [name, "description", "position", quantity, { key: "condition", label: "Only if", style: "prose" }, { key: "with", style: "prose" }, "designators", "note"],
    nothing: "It has options and rules, and no components.", actions: link("Configure it", "configure", { item: at.part }), fixed: true,
  });
}

function picture(at, query) {
  const levels = query.levels ?? "2";
  const shown = address("graph", { ...at, levels: levels === "all" ? "" : levels });
  const choose = (one) => h("a", { href: amended({ levels: one }), "aria-current": one === levels && "true" }, one);
  const image = h("img", { src: shown, alt: `The structure of ${at.part}. The BOM tab has the same lines.`, onerror: () => image.replaceWith(empty("No picture can be drawn of it. Try fewer levels.")) });
  return card("Structure", h("div.scroll", { tabindex: 0, role: "group", "aria-label": "Picture" }, image),
    row(soft("Levels"), ["1", "2", "3", "all"].map(choose)), h("a", { href: shown, download: `${at.part}.svg` }, "↓ SVG"));
}

function overTime({ part, ...at }) {
  const spans = source("timeline", { ...at, parent: part, as_of: "" });
  const chart = region(async () => {
    const { rows } = await spans.all();
    return rows.length > 0 && card("Lines over time", linesChart(rows, at.as_of ?? session.today));
  });
  const columns = ["part", "description", "position", { key: "quantity", show: (value, span) => (value === null ? "AR" : measured(value, unitIn(span))) }, "from", "until", "serials", "change", { key: "fields", style: "prose" }];
  return [chart, tableCard("Every value of its lines", spans, { columns, nothing: "It never has a line." })];
}

const VIEWS = {
  picture,
  lines: overTime,
  documents: (at, query) => documents(at, query.isWritable),
  sourcing: (at) => h("div.split.even", {},
    tableCard("Sources", source("sources", at), { columns: ["manufacturer", { key: "number", label: "Their number" }, "status"], nothing: "No maker is on record." }),
    tableCard("Substitutes", source("substitutes", at), {
      columns: [{ key: "parent", label: "In", always: true, show: (parent) => partLink(parent) || "everywhere" }, "part", "position", { key: "substitute", show: (part) => partLink(part) }, "use_up"],
      nothing: "Nothing stands in for it or in it, and it stands in for nothing.",
    })),
  findings: (at) => tableCard("What may be a mistake, in it or under it", source("lint", at), {
    columns: ["kind", { key: "parent", label: "In" }, "part", "description", { key: "message", style: "prose" }], nothing: "Nothing was found.",
  }),
  bom: (at, query) => structure(at, query, false),
  used: (at, query) => structure(at, query, true),
  total: (at) => tableCard("Total quantities, over all levels", source("bom", { ...at, total: true }), {
    columns: ["part", "description", "quantity", "as_required"], nothing: "There are no components in this version.",
  }),
  cost: costBreakdown,
  blame: (at) => tableCard("Who set each line, and why", source("blame", at), {
    columns: [
      { key: "part", show: (part, line) => (line.parent ? partLink(part) : [part, soft(" itself")]) }, { key: "description", style: "prose roomy" }, "position",
      { key: "quantity", show: (value, line) => line.parent && (value === null ? "AR" : measured(value, unitOf(line))) },
      "change", "effective", "author", "reason", { key: "fields", style: "prose" }, "origin"],
    nothing: "No change has set anything on this part by this date.",
  }),
  changes: (at, { under }) => tableCard("Changes on any date, newest first", source("changes", { ...at, as_of: "", newest_first: true, under }), {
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
    [about, log, tags] = await Promise.all([get("part", at), source("changes", { ...at, as_of: "", under: query.under }).all(), query.branch && source("tags").all()]);
  } catch (error) {
    return unknown(part, error);
  }
  const tag = tags?.rows.some((one) => one.tag === query.branch);
  const tab = Object.hasOwn(TABS, query.tab ?? "") ? query.tab : "bom";
  const { description, ...fields } = about.fields;
  const shown = (name, value) => (typeof value === "boolean" ? (value ? "yes" : "no") : name === "cost" ? money(value)
    : COUNTED.includes(name) ? measured(value, fields.unit) : inWords(name, value));
  const data = [["Level", about.level], ...Object.entries(fields).map(([name, value]) => [name === "cost" ? "Own cost" : titled(name), shown(name, value)])];
  const generic = about.generic && ["bom", "total", "cost"].includes(tab);
  return [
    heading(about.part, {
      aside: briefly(description),
      actions: [
        about.defined && linkButton("Definition", "definition", { item: part }),
        about.generic && linkButton("Configure", "configure", { item: part }),
        linkButton("Compare", "redline", { part }),
        linkButton("Plan", "requirements", { demands: JSON.stringify([{ part, quantity: "1" }]) }),
        may("engineer") && !tag && !(about.generic && about.defined) && linkButton("Edit BOM", "draft", { part }),
        linkButton("Report a problem", "requests", { part }),
      ],
    }),
    facts(data),
    notes(about.notes),
    !tag && timeline(log.rows, query.as_of ?? session.today, query.under),
    tabs(TABS, tab, (key) => amended({ tab: key, open: "", all: "", replacing: "" })),
    !generic ? VIEWS[tab]({ ...at, part: about.part }, { ...query, isWritable: !tag && !query.known_at }) : tab === "bom" ? genericBom(at)
      : note([`${part} is a family, so its totals and cost depend on what is chosen. `, link("Configure it", "configure", { item: part }), " to see them."]),
  ];
}

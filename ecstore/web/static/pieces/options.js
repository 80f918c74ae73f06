// A family's options, in their groups, with a reason for each value that is ruled out.

import { plainly } from "./choices.js";
import { h } from "./dom.js";
import { count } from "./figures.js";
import { button } from "./forms.js";
import { empty, row, soft } from "./layout.js";

const MOST_SHOWN = 300; // in one section
const UNFOLDED = 15; // a family with no more options than these shows them all
const NO_REASON = "The reason was not found in the time allowed.";

const isFeature = ({ values }) => values.length === 2 && values.every((one) => ["yes", "no"].includes(one.value));
const valueOf = (parameter, value) => parameter.values.find((one) => one.value === value);
const settled = (parameter) => parameter.values.find((one) => ["chosen", "implied"].includes(one.status))?.value;

function option(name, { value, status, reason }, text, hint, choose) {
  return button(
    [status === "chosen" && h("span", { "aria-hidden": "true" }, "✓"), text, ["implied", "unknown"].includes(status) ? h("small", {}, status) : status === "open" && hint],
    () => status !== "excluded" && choose({ [name]: status === "chosen" ? null : value }), `.choice.${status}`,
    { "aria-label": text, "aria-description": reason ? plainly(reason) : status, "aria-pressed": String(status === "chosen"),
      "aria-disabled": status === "excluded" && "true", title: reason && plainly(reason), "data-key": `${name}=${value}` });
}

/** `excluded` are `[text, reason]`. */
function whyNot(excluded) {
  const reasons = [...Map.groupBy(excluded, ([, reason]) => reason ?? NO_REASON)]
    .map(([reason, own]) => h("p", {}, h("b", {}, `Not ${own.map(([text]) => text).join(", ")}: `), plainly(reason)));
  return h("div.why", {}, reasons.length > 2 ? h("details", {}, h("summary", {}, `Why ${count(excluded.length, "option is", "options are")} ruled out`), reasons) : reasons);
}

const labelled = (name, controls, excluded) => h("div.parameter", { role: "group", "aria-label": name }, h("h3", {}, name), row(controls), whyNot(excluded));

function parameterRow({ name, default: usual, free_text, values }, chosen, choose) {
  const typed = free_text && h("input", {
    "aria-label": name, value: chosen ?? "", placeholder: usual, "data-key": name, onchange: ({ target }) => choose({ [name]: target.value.trim() || null }),
  });
  const buttons = values.map((one) => option(name, one, one.value, one.value === usual && h("small", {}, "default"), choose));
  return labelled(name, typed || buttons, values.filter((one) => one.status === "excluded").map((one) => [one.value, one.reason]));
}

/** The features under one feature, each as one button. */
function featureRow(group, features, choose) {
  const taken = features.map((one) => [one.name, valueOf(one, "yes")]);
  return labelled(group, taken.map(([name, yes]) => option(name, yes, name, null, choose)),
    taken.filter(([, yes]) => yes.status === "excluded").map(([name, yes]) => [name, yes.reason]));
}

/** `opened` holds the sections that are unfolded, and is kept up to date. */
export function optionList(parameters, { wanted, chosen, choose, opened }) {
  const parents = new Set(parameters.flatMap((one) => one.groups));
  const words = wanted.toLowerCase().split(/\s+/);
  const matches = (one) => words.every((word) => [one.name, ...one.groups, ...one.values.map((it) => it.value)].some((text) => text.toLowerCase().includes(word)));
  const inTree = (one) => isFeature(one) && (one.groups.length > 0 || parents.has(one.name));
  // A feature that every product has, and that only heads others, is no option. Nor are those under one that is ruled out.
  const isHeading = (one) => one.is_root || (parents.has(one.name) && one.groups.length === 0 && valueOf(one, "yes")?.status === "implied");
  const ruledOut = new Set(parameters.filter((one) => isFeature(one) && valueOf(one, "yes").status === "excluded").map((one) => one.name));
  const matching = parameters.filter((one) => !isHeading(one) && (wanted ? matches(one) : !one.groups.some((group) => ruledOut.has(group))));
  const rows = (own) => [
    [...Map.groupBy(own.slice(0, MOST_SHOWN), (one) => (inTree(one) ? one.groups.at(-1) ?? one.name : one))].map(([group, some]) =>
      (typeof group === "string" ? featureRow(group, some, choose) : parameterRow(group, chosen[group.name], choose))),
    own.length > MOST_SHOWN && h("div.foot", {}, `The first ${MOST_SHOWN} of ${count(own.length, "option")}. Find the others by name.`)];
  if (matching.length === 0) return empty(wanted ? "No option has that in its name, group or values." : "There is nothing to choose.");
  if (parameters.length <= UNFOLDED) return rows(matching);
  const sections = Map.groupBy(matching, (one) => one.groups[0] ?? (parents.has(one.name) ? one.name : "General"));
  return [...sections].map(([title, own]) => {
    const taken = own.filter((one) => !parents.has(one.name) && settled(one) && settled(one) !== "no").map((one) => (inTree(one) ? one.name : `${one.name}: ${settled(one)}`));
    const section = h("details.section", { open: Boolean(wanted) || opened.has(title) || sections.size === 1 },
      h("summary", { "data-key": `section ${title}` }, h("b", {}, title), " ", soft(taken.length > 0 ? taken.slice(0, 4).join(", ") : count(own.length, "option"))));
    const fill = () => section.open && section.children.length === 1 && section.append(h("div", {}, rows(own)));
    section.addEventListener("toggle", () => {
      if (!wanted) opened[section.open ? "add" : "delete"](title);
      fill();
    });
    fill();
    return section;
  });
}

// A generic item's definition: its text, the compiler's errors in place, pick-lists, and what uses it.

import { reload, version } from "../pieces/address.js";
import { get, may, post } from "../pieces/api.js";
import { h, put } from "../pieces/dom.js";
import { button, filled, form, values } from "../pieces/forms.js";
import { keep, kept } from "../pieces/keeping.js";
import { card, empty, heading, link, linkButton, note, pad, region, row, soft, stack } from "../pieces/layout.js";
import { partField } from "../pieces/part-field.js";
import { changeFields, lacking, recorder, staleCard } from "../pieces/recording.js";

const quoted = (name) => (/^([A-Za-z_]\w*|-?\d+(\.\d+)?)$/.test(name) ? name : JSON.stringify(name));
const outline = (item) => `component ${quoted(item)} is\nend component;\n\nbody ${quoted(item)} is\nend body;\n`;

function editor(text) {
  const gutter = h("div.gutter", { "aria-hidden": "true" });
  const area = h("textarea", { value: text, "aria-label": "Definition", spellcheck: "false", autocapitalize: "off", wrap: "off", readonly: !may("engineer") });
  const problems = stack();
  const lines = () => area.value.split("\n");
  function number(wrong = []) {
    area.rows = lines().length + 1;
    put(gutter, lines().map((_, index) => h("div", { class: wrong.includes(index + 1) && "wrong" }, index + 1)));
  }
  function jump({ line, column }) {
    const start = lines().slice(0, line - 1).reduce((sum, one) => sum + one.length + 1, 0) + (column || 1) - 1;
    area.focus();
    area.setSelectionRange(start, start + area.value.slice(start).match(/^[\w"-]*/)[0].length);
    gutter.children[line - 1]?.scrollIntoView({ block: "nearest" });
  }
  function mark(found = []) {
    number(found.map((problem) => problem.line));
    area.setAttribute("aria-invalid", String(found.length > 0));
    put(problems, found.map((problem) => h("div.note.bad", { role: "alert" },
      problem.line > 0 && button(`Line ${problem.line}, column ${problem.column}`, () => jump(problem), ".quiet"), " ",
      problem.message, problem.hint && `; ${problem.hint}`,
      lines()[problem.line - 1] && h("pre", {}, `${lines()[problem.line - 1]}\n${" ".repeat(Math.max(0, problem.column - 1))}^`))));
  }
  function insert(words) {
    area.focus();
    // Unlike setRangeText, this keeps the browser's undo history.
    document.execCommand("insertText", false, words);
  }
  area.addEventListener("input", () => number());
  number();
  return { area, mark, insert, element: [h("div.editor", {}, gutter, area), problems] };
}

function pickLists(definition, insert) {
  const pick = (name, style = "") => (may("engineer") ? button(name, () => insert(quoted(name)), `.quiet${style}`, { title: "Insert at the cursor" }) : h(`code${style}`, {}, name));
  const attributes = (list) => list.map(({ name, values: domain }) =>
    h("div.attribute", {}, pick(name, ".named"), domain ? [domain.slice(0, 40).map((value) => pick(value)), domain.length > 40 && soft("…")] : soft("any value")));
  const component = ({ part, description, attributes: own }) => h("div", {}, row(pick(part, ".named"), soft(description)), h("div.nested", {}, attributes(own)));
  const other = region();
  const lookUp = ({ part }) => other.refresh(async () => component({ part, ...await get("definition", { ...version(), item: part }) }));
  const components = [...new Map(definition.components.map((one) => [one.part, one])).values()];
  return [
    card("Attributes and values", definition.attributes.length ? h("div.picks.pad", {}, attributes(definition.attributes)) : empty("None is recorded.")),
    card("Components", [components.length > 0 && h("div.picks.pad", {}, components.map(component)),
      pad(form(lookUp, partField("Look up another", "part", "", { wide: true, required: true }), h("button", {}, "Show")), other)]),
    card("Used by", definition.used_by.length === 0 ? empty("Nothing uses it.") : h("div.picks.pad", {}, definition.used_by.map(({ item, use }) =>
      row(link(item, "definition", { item }), soft(use))))),
  ];
}

export default async function definitionPage(query) {
  const { item } = query;
  const blank = { text: "", attributes: [], components: [], used_by: [] };
  const definition = await get("definition", { ...version(), item }).catch((error) => (error.error === "not_found" && may("engineer") ? blank : Promise.reject(error)));
  const saved = definition.text || outline(item);
  const place = JSON.stringify([query.branch ?? "main", item]);
  const held = { terms: { effective: query.as_of }, base: definition.version?.position, ...kept("definitions")[place] };
  const text = editor(held.text ?? saved);
  const terms = form(() => {}, changeFields(held.terms));
  const hold = (wanted = text.area.value !== saved) => keep("definitions", { ...kept("definitions"), [place]: wanted ? { ...held, text: text.area.value, terms: values(terms) } : undefined });
  const goOn = button("Go on, and take those edits back", async () => {
    held.base = (await get("session")).position;
    hold();
    reload();
  });
  const writing = may("engineer") && await recorder({
    branch: query.branch, ready: () => text.area.value !== saved, waiting: "Edit the text. It is compiled as you type, and its redline appears here.",
    send: (flags, how) => post("changes", {}, { ...filled({ branch: query.branch, base: held.base, ...values(terms) }), definitions: text.area.value, ...flags }, how),
    done: () => hold(false),
    held, kept: () => hold(),
    seen: () => text.mark(),
    refused(error) {
      text.mark(error.problems);
      if (error.change) return staleCard(error, row(goOn));
      return error.problems && card("Redline", empty("It appears when the definition compiles."));
    },
  });
  const discard = button("Discard edits", () => {
    hold(false);
    reload();
  }, ".quiet", { hidden: held.text === undefined });
  text.area.addEventListener("input", () => {
    discard.hidden = text.area.value === saved;
    hold();
    writing.changed();
  });
  terms.addEventListener("input", () => {
    hold();
    writing.changed();
  });
  return [
    heading(`Definition of ${item}`, { actions: definition.text && [linkButton("Part page", "part", { part: item }), linkButton("Configure", "configure", { item })] }),
    !definition.text && note(`${item} has no definition in this version. This is an outline to start from.`),
    h("div.split.beside", {}, stack(card("Text", [text.element, writing && pad(terms)], discard), lacking("engineer", "edit a definition") || writing.element), stack(pickLists(definition, text.insert))),
  ];
}

// The furniture of a page, and its loading, empty and error states.

import { h, put } from "./dom.js";
import { href } from "./address.js";

export const stack = (...children) => h("div.stack", {}, children);
export const pad = (...children) => h("div.stack.pad", {}, children);
export const row = (...children) => h("div.row", {}, children);
export const soft = (...text) => h("span.soft", {}, text);
export const empty = (...text) => h("p.empty", {}, text);
export const note = (text, tone) => h("p.note", { class: tone }, text);
export const failure = (error) => h("p.note.bad", { role: "alert" }, error.message);

/** An answer's notes in one box. A long list is folded after its first few. */
export function notes(texts = []) {
  const lines = texts.map((text) => h("p", {}, text));
  const folded = lines.length > 6 && lines.splice(4);
  return lines.length > 0 && h("div.note.warn", {}, lines, folded && h("details", {}, h("summary", {}, `${folded.length} more notes`), folded));
}

const TONES = {
  good: ["released", "valid", "current", "approved", "preferred", "resolved"],
  info: ["open", "make", "semi-valid", "family"],
  warn: ["behind", "incomplete", "frozen", "unknown", "returned", "defer", "warning"],
  bad: ["rejected", "invalid", "late", "withdrawn", "declined", "barred", "expedite", "cancel", "error"],
};

export function badge(word) {
  return word && h("span.badge", { class: Object.keys(TONES).find((tone) => TONES[tone].includes(word)) }, word);
}

export function heading(title, { aside = null, about = null, actions = null } = {}) {
  document.title = `${title} · ecstore`;
  return h("div.heading", {},
    h("div", {}, h("h1", {}, title, aside && [" ", h("small", {}, aside)]), about && h("p", {}, about)),
    actions && row(actions));
}

export function card(title, content, ...actions) {
  return h("section.card", { "aria-label": title }, title && h("header", {}, h("h2", {}, title), actions), content);
}

/** Labelled values, without the empty ones. */
export function facts(pairs) {
  const shown = pairs.filter(([, value]) => value != null && value !== "" && value !== false);
  return h("dl.facts", {}, shown.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))));
}

export function tabs(names, current, address, label = "Views") {
  return h("nav.tabs", { "aria-label": label }, Object.entries(names).map(([key, name]) =>
    h("a", { href: address(key), "aria-current": key === current && "page", "data-key": `tab ${key}` }, name)));
}

/** A region that shows what `load` gives. `refresh` loads it again, and only the newest answer is shown. */
export function region(load) {
  const element = stack();
  let newest = 0;
  element.refresh = async (next = load) => {
    const turn = ++newest;
    element.setAttribute("aria-busy", "true");
    if (!element.firstChild) put(element, h("p.loading", { role: "status" }, "Loading…"));
    const content = await Promise.resolve().then(next).catch(failure);
    if (turn !== newest) return;
    element.removeAttribute("aria-busy");
    put(element, content);
  };
  if (load) element.refresh();
  return element;
}

let fading;
export function toast(text) {
  const element = put(document.getElementById("toast"), text);
  clearTimeout(fading);
  fading = setTimeout(() => put(element), 5000);
}

export const link = (text, page, query) => h("a", { href: href(page, query) }, text);
export const linkButton = (text, page, query) => h("a.button", { href: href(page, query) }, text);
export const partLink = (part, query) => part && link(part, "part", { part, ...query });
export const changeLink = (id) => id && link(id, "change", { id });

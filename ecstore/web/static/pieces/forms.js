// Labelled controls, and actions that show that they are running and why they failed.

import { save } from "./api.js";
import { h, put } from "./dom.js";
import { failure, toast } from "./layout.js";

export const labelled = (label, control, wide) => h(wide ? "label.field.wide" : "label.field", {}, h("span", {}, label), control);

/** @param {Record<string, any>} [given] The input's attributes, and `wide`. */
export function field(label, name, value, given = {}) {
  const { wide, ...attributes } = given;
  return labelled(label, h("input", { name, value: value ?? "", autocomplete: "off", "data-key": name, ...attributes }), wide);
}

/** `options` are values, or `[value, text]` pairs. */
export function choice(label, name, value, options, attributes) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  if (value && !pairs.some(([one]) => one === value)) pairs.push([value, value]);
  return labelled(label, h("select", { name, value: value || pairs[0]?.[0], "aria-label": label, "data-key": name, ...attributes },
    pairs.map(([one, text]) => h("option", { value: one }, text))));
}

export function check(label, name, checked) {
  return h("label.check", {}, h("input", { type: "checkbox", name, value: "1", checked: Boolean(checked), "data-key": name }), label);
}

/** Every named control's value, with "" for a box that is not ticked. */
export function values(element) {
  const named = [...element.elements].filter((control) => control.name && control.type !== "file");
  return Object.fromEntries(named.map((one) => [one.name, one.type === "checkbox" && !one.checked ? "" : one.value.trim()]));
}

export const filled = (fields) => Object.fromEntries(Object.entries(fields).filter(([, value]) => value != null && value !== ""));

export function form(send, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    send(values(event.target), event.submitter);
  };
  return h("form.fields", { onsubmit }, children);
}

export const submit = (text, style = "") => h(`button${style}`, { "data-key": text }, text);

export const button = (text, onclick, style = "", attributes = {}) =>
  h(`button${style}`, { type: "button", onclick, "data-key": text, ...attributes }, text);

/** A button that runs `work` once at a time, and shows a refusal in `outcome`. */
export function action(text, outcome, work, style) {
  const element = button(text, async () => {
    if (element.hasAttribute("aria-busy")) return;
    element.setAttribute("aria-busy", "true");
    put(outcome);
    try {
      await work();
    } catch (error) {
      put(outcome, failure(error)).scrollIntoView({ block: "nearest" });
    } finally {
      element.removeAttribute("aria-busy");
    }
  }, style);
  return element;
}

/** A button that saves what `fetched()` gives under a name. */
export const saver = (text, name, fetched, style = "", attributes = {}) =>
  button(text, () => save(name, fetched()).catch((error) => toast(error.message)), style, attributes);

/** A form whose work shows its refusal in `outcome`, and is not started twice. */
export function actionForm(outcome, work, ...children) {
  const element = form(async (given, pressed) => {
    if (element.hasAttribute("aria-busy")) return;
    element.setAttribute("aria-busy", "true");
    put(outcome);
    await Promise.resolve().then(() => work(given, pressed)).catch((error) => put(outcome, failure(error)));
    element.removeAttribute("aria-busy");
  }, children);
  return element;
}

export const textArea = (label, name, attributes) => labelled(label, h("textarea", { name, rows: 2, "data-key": name, ...attributes }), true);

/** The names in a text, between commas. */
export const names = (text) => (text ?? "").split(",").map((name) => name.trim()).filter(Boolean);

export function debounced(work, wait = 250) {
  let timer;
  return (...given) => {
    clearTimeout(timer);
    timer = setTimeout(work, wait, ...given);
  };
}

export function dropZone(label, hint, take) {
  const input = h("input", { type: "file", "aria-label": label, onchange: () => input.files[0] && take(input.files[0]) });
  const hover = (over) => (event) => {
    event.preventDefault();
    zone.classList.toggle("over", over);
  };
  const ondrop = (event) => {
    hover(false)(event);
    input.files = event.dataTransfer.files;
    input.dispatchEvent(new Event("change"));
  };
  const zone = h("div.drop", { ondragover: hover(true), ondragleave: hover(false), ondrop }, h("p.soft", {}, hint), input);
  return zone;
}

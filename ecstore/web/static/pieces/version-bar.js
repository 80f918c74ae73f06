// The branch, as-of date, known-at and serial that the pages read.

import { VERSION, amended, go, version } from "./address.js";
import { session, source } from "./api.js";
import { h, put } from "./dom.js";
import { button, choice, debounced, field, values } from "./forms.js";
import { soft } from "./layout.js";

const STALE_AFTER = 20000;

export async function branchesAndTags() {
  const [branches, tags] = await Promise.all([source("branches").all(), source("tags").all()]);
  return { branches: branches.rows.map((row) => row.branch), tags: tags.rows.map((row) => row.tag) };
}

export function versionBar() {
  let names = { branches: ["main"], tags: [] };
  let listed = 0;
  const summary = soft();
  const reset = button("Reset", () => go(amended(Object.fromEntries(VERSION.map((name) => [name, ""])))), ".quiet",
    { title: "Back to main, today" });
  const element = h("form.version", { "aria-label": "Version", onsubmit: (event) => event.preventDefault() },
    choice("Branch", "branch", "main", ["main"], { onchange: apply }),
    // A date field reports every keystroke, so 2025 passes through the year 2.
    field("As of", "as_of", "", { type: "date", max: "9999-12-31", onchange: debounced(({ target }) => target.value.startsWith("0") || apply()) }),
    field("Known at", "known_at", "", { placeholder: "now", title: "A change id, a date or a time", onchange: apply }),
    field("Serial", "serial", "", { placeholder: "none", onchange: apply }),
    h("span.push", {}, summary, reset));
  const controls = element.elements;

  function apply() {
    const chosen = values(element);
    const dated = !names.tags.includes(chosen.branch);
    go(amended({
      ...chosen,
      branch: chosen.branch === "main" ? "" : chosen.branch,
      as_of: dated && (version().as_of || chosen.as_of !== session.today) ? chosen.as_of : "",
      known_at: dated ? chosen.known_at : "",
    }));
  }

  function drawNames() {
    const { branch = "main" } = version();
    const tag = names.tags.includes(branch);
    const options = (list) => list.map((name) => h("option", { value: name }, name));
    put(controls.branch, options(tag ? names.branches : [...new Set([...names.branches, branch])]),
      names.tags.length > 0 && h("optgroup", { label: "Tags" }, options(names.tags)));
    controls.branch.value = branch;
    controls.as_of.disabled = controls.known_at.disabled = tag;
    if (tag) controls.as_of.value = "";
    put(summary, tag && "A tag fixes its dates");
  }

  function update() {
    const current = version();
    const shown = { as_of: current.as_of ?? session.today, known_at: current.known_at ?? "", serial: current.serial ?? "" };
    for (const [name, value] of Object.entries(shown)) if (controls[name].value !== value) controls[name].value = value;
    reset.hidden = !element.classList.toggle("moved", Object.keys(current).length > 0);
    drawNames();
    if (Date.now() - listed < STALE_AFTER) return;
    listed = Date.now();
    branchesAndTags().then((found) => { names = found; drawNames(); }, () => { listed = 0; });
  }

  addEventListener("recorded", () => { listed = 0; });
  return { element, update };
}

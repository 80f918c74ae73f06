// Replacing a part from its where-used list, with a tick for each assembly. It goes into the draft.

import { go, href, on } from "./address.js";
import { source } from "./api.js";
import { h, put } from "./dom.js";
import { draftOf, hasEdits, keepDraft, restOn } from "./drafts.js";
import { count } from "./figures.js";
import { actionForm, button, check, submit } from "./forms.js";
import { card, empty, pad, soft, stack } from "./layout.js";
import { partField } from "./part-field.js";
import { grid, lineQuantity } from "./table.js";

const quantities = (_, { lines }) => lines.map((line) => h("div", {}, line.position && soft(`position ${line.position}: `), lineQuantity(line.quantity, line)));

export async function replacing(at) {
  const { rows, version } = await source("where-used", { ...at, levels: 1 }).all();
  const uses = [...Map.groupBy(rows.filter((one) => one.level === 1), (one) => one.parent).values()].map((lines) => ({ ...lines[0], lines }));
  if (uses.length === 0) return card(`Replace ${at.part}`, empty(`Nothing uses ${at.part} in this version.`));
  const ticked = new Set(uses.map((one) => one.parent));
  const [table, outcome, tally] = [stack(), stack(), soft()];
  const say = () => put(tally, ticked.size === uses.length
    ? `Everywhere: in these ${count(uses.length, "assembly", "assemblies")}, and in any use that is scheduled or for some serials.`
    : `Only in ${ticked.size} of the ${uses.length}.`);
  const box = (_, { parent }) => h("input", {
    type: "checkbox", checked: ticked.has(parent), "aria-label": `Replace in ${parent}`,
    onchange({ target }) {
      ticked[target.checked ? "add" : "delete"](parent);
      say();
    },
  });
  function draw() {
    put(table, grid(uses, [{ key: "replace", show: box, always: true }, { key: "parent", label: "Assembly" }, "description", { key: "quantity", show: quantities }, "note"], { label: "Assemblies" }));
    say();
  }
  const all = (text, wanted) => button(text, () => {
    uses.forEach((one) => ticked[wanted ? "add" : "delete"](one.parent));
    draw();
  }, ".quiet");
  function add({ successor, use_up }) {
    if (ticked.size === 0) throw new Error("Tick at least one assembly.");
    const draft = draftOf(at.branch);
    const others = draft.replace.filter((one) => one.old !== at.part);
    const earlier = draft.replace.find((one) => one.old === at.part);
    if (earlier && earlier.new !== successor) throw new Error(`Your draft already replaces ${at.part} with ${earlier.new}. Record that first, or drop it.`);
    if (draft.replace.length > 0 && Boolean(draft.use_up) !== Boolean(use_up)) throw new Error("Your draft has a replacement that says otherwise of using up stock. Record that first.");
    if (!hasEdits(draft) && at.as_of) draft.terms.effective ??= at.as_of;
    const isEverywhere = ticked.size === uses.length || earlier?.within.length === 0;
    draft.replace = [...others, { old: at.part, new: successor, within: isEverywhere ? [] : [...new Set([...earlier?.within ?? [], ...ticked])] }];
    restOn(Object.assign(draft, { use_up: Boolean(use_up) }), version.position);
    keepDraft(at.branch, draft);
    go(href("draft", on(at.branch ?? "main")));
  }
  draw();
  return card(`Replace ${at.part}`, [
    pad(actionForm(outcome, add, partField("With the part", "successor", "", { required: true }), check("Use up its stock first", "use_up"), submit("Add to the draft", ".primary")), tally, outcome),
    table], all("Tick all", true), all("Tick none", false));
}

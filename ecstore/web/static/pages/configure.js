// The configurator. The URL holds the steps taken, each a set of choices, so Undo drops the last one.

import { href, listed, remember, version } from "../pieces/address.js";
import { newKey, post, source } from "../pieces/api.js";
import { h, put } from "../pieces/dom.js";
import { money } from "../pieces/figures.js";
import { action, button, debounced, field, filled, form, submit } from "../pieces/forms.js";
import { card, facts, failure, heading, link, linkButton, note, notes, pad, region, soft, stack } from "../pieces/layout.js";
import { optionList } from "../pieces/options.js";
import { lacking, recorded, unlessChanged } from "../pieces/recording.js";
import { indent, tableCard } from "../pieces/table.js";

export default async function configure(query) {
  const { item } = query;
  const at = version();
  const steps = listed(query.steps);
  const choices = () => filled(Object.assign({}, ...steps));
  const [options, summary, variant, outcome, status] = [stack(), stack(), stack(), stack(), region()];
  /** @type {any} */
  let answer = null;
  let key;
  let wanted = "";
  const opened = new Set();
  const shownAt = () => ({ ...at, as_of: answer.version.as_of, known_at: "", position: answer.version.position });
  const drawOptions = () => put(options, optionList(answer.parameters, { wanted, chosen: choices(), choose, opened }));

  function drawResult() {
    const { cost, complete, specification, number } = answer;
    const range = cost && (cost.least === cost.greatest ? money(cost.least) : `${money(cost.least)} to ${money(cost.greatest)}`);
    const open = answer.parameters.filter((one) => !(one.name in specification) && (one.free_text || one.values.some((value) => value.status !== "excluded")));
    const left = [...new Set(open.map((one) => (open.length > 8 && one.groups[0]) || one.name))];
    const demands = JSON.stringify([{ part: item, quantity: "1", choices: specification }]);
    put(summary, pad(
      facts([["Cost", h("span.figure", { role: "status" }, range ?? (answer.notes.some((text) => text.startsWith("the cost is unknown")) ? "not known" : "not priced"))]]),
      notes(answer.notes),
      complete ? [note(`Complete: ${number}`, "good"), link("Plan it without an order", "requirements", { demands })]
        : soft(`Still open: ${left.slice(0, 8).join(", ")}${left.length > 8 ? ` and ${left.length - 8} more` : ""}`)));
    put(variant, complete && tableCard("Bill of materials of this variant", source("variant", shownAt(), { item, choices: specification }), {
      columns: [{ key: "part", show: (part, line) => [indent(line.level - 1), part] }, "description", "attributes", { key: "quantity", always: true }, "total", { key: "number", style: "roomy" }],
      nothing: "It has no components.", fixed: true,
    }));
    defaults.disabled = complete;
    create.disabled = !complete;
  }

  async function update() {
    const mine = (key = newKey());
    if (options.isConnected) remember({ steps: steps.length ? JSON.stringify(steps) : "" });
    undo.disabled = restart.disabled = steps.length === 0;
    create.disabled = true;
    options.setAttribute("aria-busy", "true");
    await status.refresh(async () => {
      try {
        const fresh = await post("configuration", at, { item, choices: choices() });
        if (mine !== key) return;
        answer = fresh;
        drawOptions();
        drawResult();
      } catch (error) {
        if (mine === key) [summary, variant].forEach((one) => put(one));
        throw error;
      } finally {
        if (mine === key) options.removeAttribute("aria-busy");
      }
    });
  }

  function choose(step) {
    steps.push(step);
    return update();
  }

  async function order({ name }) {
    put(outcome);
    const { rows } = await source("branches").all();
    if (rows.some((one) => one.branch === name)) throw new Error(`There is already a branch called ${name}. Choose another name.`);
    const { known_at, ...from } = at;
    if (known_at) throw new Error("An order is made from the family as it is known now. Clear “Known at” first.");
    const asked = { item, choices: answer.specification };
    const quote = async (where) => JSON.stringify([(await post("configuration", where, asked)).cost, (await source("variant", where, asked).all()).rows]);
    const seen = await quote(shownAt());
    if (!(await unlessChanged(async () => seen === await quote(at), (position) => post("orders", {}, { name, ...asked, ...from }, { key, at: position })))) {
      await update();
      throw new Error("Nothing was recorded: this product's parts or cost have changed since you last looked. They are now shown as they are.");
    }
    recorded(`Recorded order ${name}`, href("part", { part: item, branch: name }));
  }

  const undo = button("Undo", () => { steps.pop(); update(); });
  const restart = button("Start again", () => { steps.length = 0; update(); });
  const defaults = action("Fill in defaults", outcome, async () => choose((await post("configuration/completion", at, { item, choices: choices() })).specification));
  const create = submit("Create order", ".primary");
  const ordering = lacking("engineer", "create an order")
    || form((given) => order(given).catch((error) => put(outcome, failure(error))), field("Order name", "name", "", { required: true, wide: true }), create);
  await update();
  const finder = answer?.parameters.length > 12 && h("input", {
    type: "search", "aria-label": "Find an option", placeholder: "Find an option", oninput: debounced(({ target }) => { wanted = target.value.trim(); drawOptions(); }, 100),
  });
  return [
    heading(`Configure ${item}`, { about: "Choose in any order. Choose a value again to clear it.", actions: [undo, restart, defaults, linkButton("Definition", "definition", { item })] }),
    h("div.split", {}, stack(card("Options", options, finder), variant), h("div.aside", {}, card("This configuration", [status, summary, pad(ordering, outcome)]))),
  ];
}

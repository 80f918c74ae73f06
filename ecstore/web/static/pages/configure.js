// The configurator. The URL holds the steps taken, each a set of choices, so Undo drops the last one.

import { href, listed, remember, version } from "../pieces/address.js";
import { newKey, post, source } from "../pieces/api.js";
import { h, put } from "../pieces/dom.js";
import { count, money } from "../pieces/figures.js";
import { action, button, debounced, field, filled, form, submit } from "../pieces/forms.js";
import { card, empty, facts, failure, heading, linkButton, note, notes, pad, region, row, soft, stack } from "../pieces/layout.js";
import { lacking, recorded } from "../pieces/recording.js";
import { indent, tableCard } from "../pieces/table.js";

const MOST_SHOWN = 100;

/** A reason as a sentence. A rule with a message of its own is shown by that, without its source. */
function plainly(reason) {
  const short = (line) => line.replace(/^choice: (.*)/, "You chose $1.").replace(/^rule: "(.*?)\.?", .* line \d+: .*/, "$1.");
  return reason.split("\n").map(short).join(" ");
}

function parameterRow({ name, default: usual, free_text, values }, chosen, choose) {
  const excluded = values.filter((one) => one.status === "excluded");
  const reasons = Map.groupBy(excluded, (one) => one.reason ?? "The reason was not found in the time allowed.");
  const option = ({ value, status, reason }) => button(
    [status === "chosen" && h("span", { "aria-hidden": "true" }, "✓"), value,
      ["implied", "unknown"].includes(status) ? h("small", {}, status) : status === "open" && value === usual && h("small", {}, "default")],
    () => status !== "excluded" && choose({ [name]: status === "chosen" ? null : value }), `.choice.${status}`,
    { "aria-label": value, "aria-description": reason ?? status, "aria-pressed": String(status === "chosen"), "aria-disabled": status === "excluded" && "true", title: reason, "data-key": `${name}=${value}` });
  const typed = free_text && h("input", {
    "aria-label": name, value: chosen ?? "", placeholder: usual, "data-key": name, onchange: ({ target }) => choose({ [name]: target.value.trim() || null }),
  });
  return h("div.parameter", { role: "group", "aria-label": name }, h("h3", {}, name), row(typed || values.map(option)),
    h("div.why", {}, [...reasons].map(([reason, own]) => h("p", {}, h("b", {}, `Not ${own.map((one) => one.value).join(", ")}: `), plainly(reason)))));
}

export default async function configure(query) {
  const { item } = query;
  const at = version();
  const steps = listed(query.steps);
  const choices = () => filled(Object.assign({}, ...steps));
  const [options, summary, variant, outcome, status] = [stack(), stack(), stack(), stack(), region()];
  let answer, key;
  let wanted = "";

  function drawOptions() {
    const matching = answer.parameters.filter((one) => one.name.toLowerCase().includes(wanted));
    const chosen = choices();
    put(options, matching.slice(0, MOST_SHOWN).map((one) => parameterRow(one, chosen[one.name], choose)),
      matching.length === 0 && empty(wanted ? "No option has that in its name." : `${item} has nothing to choose.`),
      matching.length > MOST_SHOWN && h("div.foot", {}, `The first ${MOST_SHOWN} of ${count(matching.length, "option")}. Find the others by name.`));
  }

  function drawResult() {
    const { cost, complete, specification, number } = answer;
    const range = cost && (cost.least === cost.greatest ? money(cost.least) : `${money(cost.least)} to ${money(cost.greatest)}`);
    const left = answer.parameters.filter((one) => !(one.name in specification) && (one.free_text || one.values.some((value) => value.status !== "excluded")));
    put(summary, pad(
      facts([["Cost", h("span.figure", { role: "status" }, range ?? "not known")]]),
      notes(answer.notes),
      complete ? note(`Complete: ${number}`, "good") : soft(`Still open: ${left.slice(0, 8).map((one) => one.name).join(", ")}${left.length > 8 ? ` and ${left.length - 8} more` : ""}`)));
    put(variant, complete && tableCard("Bill of materials of this variant", source("variant", at, { item, choices: specification }), {
      columns: [{ key: "part", show: (part, line) => [indent(line.level - 1), part] }, "description", "attributes", { key: "quantity", always: true }, "unit", "total", { key: "number", style: "roomy" }],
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
    await post("orders", {}, { name, item, choices: answer.specification, ...from }, key);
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
    type: "search", "aria-label": "Find an option", placeholder: "Find an option", oninput: debounced(({ target }) => { wanted = target.value.toLowerCase(); drawOptions(); }, 100),
  });
  return [
    heading(`Configure ${item}`, { about: "Choose in any order. Choose a value again to clear it.", actions: [undo, restart, defaults, linkButton("Definition", "definition", { item })] }),
    h("div.split", {}, stack(card("Options", options, finder), variant), h("div.aside", {}, card("This configuration", [status, summary, pad(ordering, outcome)]))),
  ];
}

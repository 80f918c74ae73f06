// Demand in, and requirements, shortages, a schedule and pegging out. Nothing here is recorded.

import { listed, remember, version } from "../pieces/address.js";
import { post, session, source } from "../pieces/api.js";
import { chosen } from "../pieces/choices.js";
import { h, put } from "../pieces/dom.js";
import { count, number } from "../pieces/figures.js";
import { actionForm, button, check, choice, debounced, dropZone, field, filled, form, submit, values } from "../pieces/forms.js";
import { card, empty, failure, heading, note, notes, pad, region, soft, stack } from "../pieces/layout.js";
import { partField } from "../pieces/part-field.js";
import { mapPairs, readingOptions, readingQuery } from "../pieces/reading-options.js";
import { schedule } from "../pieces/schedule.js";
import { supplies } from "../pieces/supplies.js";
import { grid, tableCard, titled } from "../pieces/table.js";

const MOST_IN_A_LINK = 200;
const MOST_CHARTED = 5000;
const METHODS = [["net", "Net of stock"], ["simple", "Ignore stock"], ["reorder", "Net, with reorder rules"], ["mrp", "MRP: lot rules and substitutes"]];

/** `reach=900, finish=brass`, as an object. */
function specification(text) {
  const pairs = mapPairs(text).map((pair) => pair.split(/=(.*)/s).slice(0, 2).map((side) => side.trim()));
  if (pairs.some((pair) => pair.length < 2)) throw new Error("Write each choice as name=value, with commas between them.");
  return Object.fromEntries(pairs);
}

export default function requirements(query) {
  const at = version();
  let demands = listed(query.demands);
  let why = query.why;
  let file = null; // the upload that `demands` came from, until they are edited
  let uploads = 0;
  const [list, results, pegging, uploaded] = [stack(), stack(), stack(), stack()];
  const settings = form(() => {},
    choice("Method", "method", query.method, METHODS), check("Shortages only", "shortages", query.shortages), check("Time-phased", "phased", query.phased),
    choice("Days", "workdays", query.workdays, [["", "Calendar days, or Monday to Friday with holidays"], ["mon-fri", "Monday to Friday"], ["mon-sat", "Monday to Saturday"], ["sun-thu", "Sunday to Thursday"]]),
    partField("Only this part", "only", query.only, { placeholder: "all parts", size: 12 }));

  const supplied = supplies(at, () => Boolean(values(settings).phased), () => replan());
  let expected = query.supplies !== supplied.summary().mark && query.supplies; // the mark of those that a link was made with

  function body() {
    const { method, phased, workdays } = values(settings);
    return { demands, method, time_phased: Boolean(phased), ...(phased && filled({ workdays })), ...supplied.body() };
  }

  function advice(only) {
    const asked = (view) => source("requirements", at, { ...body(), [view]: true, ...(only && { only: [only] }) });
    return values(settings).method === "mrp" && [
      body().receipts.length > 0 && tableCard("Messages on open orders", asked("messages"), {
        columns: ["part", "description", "action", "quantity", "due", { key: "needed", show: (day) => day }], nothing: "Every open order is right as it is.",
      }),
      tableCard("Stock of other parts that is used", asked("substitutions"), {
        columns: ["part", "substitute", { key: "parent", label: "In" }, { key: "quantity", show: (value) => number(value) }, "due", "use_up"], nothing: "None is.",
      })];
  }

  function peg(part) {
    why = part;
    if (pegging.isConnected) remember({ why });
    put(pegging, why && demands.length > 0 && tableCard(`Why ${why} is needed`, source("requirements", at, { ...body(), why }), {
      columns: ["quantity", "due", { key: "via", label: "Used in" }, { key: "demand", label: "For the demand" }, "demand_quantity", "demand_due", "source"],
      nothing: "No demand calls for it.", actions: button("Close", () => peg(""), ".quiet"),
    }));
  }

  function plan() {
    const { shortages, phased, only } = values(settings);
    settings.elements.workdays.disabled = !phased;
    peg(why);
    if (demands.length === 0) return put(results, card(null, empty("Add or upload demand, to see what to buy and make.")));
    const rows = source("requirements", at, { ...body(), shortages: Boolean(shortages), ...(only && { only: [only] }) });
    const ask = (_, { part }) => button("Why?", () => {
      peg(part);
      pegging.scrollIntoView({ block: "nearest" });
      pegging.querySelector("button").focus({ preventScroll: true });
    }, ".quiet", { "aria-label": `Why ${part}` });
    const chart = async () => {
      const found = await rows.page(0, MOST_CHARTED).catch(() => null); // the table below gives the cause
      return found?.rows.length > 0 && card("Schedule", schedule(found.rows, session.today, found.next != null));
    };
    const columns = phased ? ["start", "due", "quantity", "late"] : ["gross", { key: "quantity", label: "To order" }, "stock_left", "action"];
    const basis = query.as_of ? `Every order uses its BOM as of ${query.as_of}.` : "Each order uses the BOM in force on its start date, unless a tag or periods fix one.";
    const { words } = supplied.summary();
    const drawnOn = expected
      ? note(`This link was made with stock, open orders or holidays that this browser does not hold, so these figures may differ. They use ${words || "none"}.`, "warn")
      : words && note(`This plan uses ${words}, kept in this browser. A link to it does not carry them.`);
    return put(results, drawnOn, phased && [soft(basis), region(chart)], tableCard(phased ? "Orders" : shortages ? "Shortages" : "Requirements", rows, {
      columns: ["part", "description", ...columns, { key: "pegging", show: ask, always: true }], nothing: "There is nothing to order.",
    }), advice(only));
  }

  function draw() {
    const remove = (_, demand) => button("Remove", () => update(demands.filter((one) => one !== demand)), ".quiet", { "aria-label": `Remove ${demand.part}` });
    const editable = (key, attributes) => (value, demand) => (typeof value === "number" ? `period ${value}` : h("input", {
      ...attributes, value: value ?? "", "aria-label": `${titled(key)} of ${demand.part}`,
      onchange: debounced(({ target }) => {
        demand[key] = target.value.trim() || undefined;
        file = null;
        if (list.isConnected) replan();
      }),
    }));
    const columns = [
      "part", { key: "choices", style: "prose", show: (given) => given && chosen(given).join(", ") }, { key: "quantity", show: editable("quantity", { class: "number" }), always: true },
      { key: "due", show: editable("due", { type: "date", max: "9999-12-31" }), always: true },
      "branch", "serial", { key: "edit", show: remove, always: true }];
    put(list, demands.length > 0 && grid(demands.slice(0, MOST_IN_A_LINK), columns, { label: "Demand" }),
      demands.length > MOST_IN_A_LINK && note(`These are the first ${MOST_IN_A_LINK} of ${count(demands.length, "row")}. All are planned, but they are too many for a link, and are lost if you reload or change the version.`, "warn"));
  }

  function update(next, from = null) {
    [demands, file] = [next, from];
    if (!file) put(uploaded);
    draw();
    replan();
  }

  function replan() {
    if (expected === supplied.summary().mark) expected = "";
    remember({ ...values(settings), supplies: expected || supplied.summary().mark, demands: demands.length > 0 && demands.length <= MOST_IN_A_LINK ? JSON.stringify(demands) : "" });
    plan();
  }

  const problem = stack();
  const adder = actionForm(problem, ({ choices, ...given }) => {
    update([...demands, filled({ ...given, choices: choices && specification(choices) })]);
    adder.reset();
    adder.elements.part.focus();
  }, partField("Part", "part", "", { required: true, size: 14 }), field("Quantity", "quantity", "", { required: true, class: "short", inputmode: "decimal" }),
  field("Due", "due", "", { type: "date", max: "9999-12-31" }),
  field("Choices, for a family", "choices", "", { wide: true, placeholder: "reach=900, finish=brass" }), submit("Add demand", ".primary"));

  async function upload() {
    if (!file) return;
    const mine = ++uploads;
    try {
      const read = await post("requirements/demands", { ...at, name: file.name, time_phased: Boolean(values(settings).phased), ...readingQuery(values(options)) }, file);
      if (mine !== uploads || !file || !list.isConnected) return;
      put(uploaded, note(`${file.name}: ${count(read.demands.length, "row")} of demand`, "good"), notes(read.notes));
      update(read.demands.map(filled), file);
    } catch (error) {
      if (mine !== uploads || !file || !list.isConnected) return;
      update([], file);
      put(uploaded, failure(error));
    }
  }
  const options = form(upload, readingOptions({}));
  options.addEventListener("change", upload);
  // A file's dues are read only for a time-phased plan.
  settings.addEventListener("change", ({ target }) => {
    if (target.name === "phased") supplied.reread();
    return file && target.name === "phased" ? upload() : replan();
  });
  const zone = dropZone("Demand file", "Drop a table of part, quantity and due. It replaces the list.", (dropped) => { file = dropped; upload(); });
  draw();
  plan();
  return [
    heading("Requirements", { about: "What to buy and make for a demand, on the version in the version bar." }),
    h("div.split.even", {}, card("Demand", [list, pad(adder, problem)], button("Clear", () => update([]), ".quiet")), card("Or upload it", pad(zone, options, uploaded))),
    card("What the plan may draw on", supplied.elements), settings, pegging, results,
  ];
}

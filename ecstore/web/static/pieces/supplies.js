// What a plan draws on besides the store: counted stock, open orders and holidays. Each is typed in or read from a file.

import { post } from "./api.js";
import { h, put } from "./dom.js";
import { count } from "./figures.js";
import { button, choice, field, filled, form, labelled, submit } from "./forms.js";
import { keep, kept } from "./keeping.js";
import { failure, notes, soft, stack } from "./layout.js";
import { partField } from "./part-field.js";
import { grid, pagedRows } from "./table.js";

const date = (label, name, more) => field(label, name, "", { type: "date", max: "9999-12-31", ...more });
const amount = (of) => [partField(`Part ${of}`, "part", "", { required: true, size: 14 }), field(`Quantity ${of}`, "quantity", "", { required: true, class: "short", inputmode: "decimal" })];

// For each kind: its title, what it means, its fields, and its rows from what the API has read.
/** @type {Record<string, [string, string, () => any, (read: any) => object[]]>} */
const KINDS = {
  stock: ["Stock", "Today's count, in the place of what is on record.", () => amount("in stock"), (read) => Object.entries(read).map(([part, quantity]) => ({ part, quantity }))],
  receipts: ["Open orders", "What is already bought or being made.",
    () => [amount("on order"), date("Arrives", "due"), choice("Kind", "kind", "buy", [["buy", "bought"], ["make", "made, and needs its components"], ["issued", "made, with components issued"]])],
    (read) => read.map(filled)],
  holidays: ["Holidays", "Lead times are then in working days.", () => date("Holiday", "day", { required: true }), (read) => read.map((day) => ({ day }))],
};

/** `body()` gives them as a plan takes them. They are kept in the browser, as they are too many for a link. */
export function supplies(at, isPhased, changed) {
  const held = { stock: [], receipts: [], holidays: [], ...kept("supplies") };
  const sections = Object.entries(KINDS).map(([kind, [title, about, fields, rowsOf]]) => {
    const [list, outcome, tally] = [stack(), stack(), soft()];
    let file;
    const remove = (_, one) => button("Remove", () => update(held[kind].filter((other) => other !== one)), ".quiet", { "aria-label": `Remove ${one.part ?? one.day}` });
    const columns = ["part", { key: "quantity", show: (value) => value }, "due", "kind", "day", { key: "edit", show: remove, always: true }];
    function draw() {
      put(tally, held[kind].length > 0 ? count(held[kind].length, "row") : "none");
      put(list, held[kind].length > 0 && pagedRows(held[kind], (rows, _, sorting) => grid(rows, columns, { label: title, sorting }), "", 10));
    }
    function update(rows) {
      keep("supplies", Object.assign(held, { [kind]: rows }));
      draw();
      changed();
    }
    async function read() {
      try {
        const found = await post("requirements/supplies", { ...at, kind, name: file.name, time_phased: isPhased() }, file);
        put(outcome, notes(found.notes));
        update(rowsOf(found[kind]));
      } catch (error) {
        put(outcome, failure(error));
        update([]);
      }
    }
    const adder = form((given) => {
      file = null;
      update([...held[kind].filter((one) => kind !== "stock" || one.part !== given.part), filled(given)]);
      adder.reset();
    }, fields(), submit(`Add to ${title.toLowerCase()}`));
    const upload = labelled(`Or a file of ${title.toLowerCase()}, in their place`, h("input", { type: "file", onchange: ({ target }) => (file = target.files[0]) && read() }));
    draw();
    const clear = button(`Clear ${title.toLowerCase()}`, () => { file = null; update([]); }, ".quiet");
    const element = h("details.section", {}, h("summary", {}, h("b", {}, title), " ", tally), list, h("div.stack.pad", {}, soft(about), adder, h("div.fields", {}, upload, clear), outcome));
    return { element, reread: () => file && kind === "receipts" && read() };
  });
  return {
    elements: sections.map((one) => one.element),
    reread: () => sections.forEach((one) => one.reread()),
    /** In words, with a number that differs if any row does. Empty for none. */
    summary() {
      const sizes = [[held.stock, "stock count"], [held.receipts, "open order"], [isPhased() ? held.holidays : [], "holiday"]].filter(([rows]) => rows.length > 0);
      const mark = [...JSON.stringify(sizes)].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 1000003, 0);
      return { words: sizes.map(([rows, noun]) => count(rows.length, noun)).join(", "), mark: sizes.length > 0 ? String(mark) : "" };
    },
    body: () => ({
      stock: Object.fromEntries(held.stock.map((one) => [one.part, one.quantity])), receipts: held.receipts,
      holidays: isPhased() ? held.holidays.map((one) => one.day) : [],
    }),
  };
}

// The conflicts of a merge or update side by side, each with a choice.

import { h } from "./dom.js";
import { count } from "./figures.js";
import { button } from "./forms.js";
import { card, soft } from "./layout.js";
import { grid } from "./table.js";

/** `resolve` maps each cell to "ours" or "theirs". It is filled in here, and `changed` is called. */
export function conflictsCard(conflicts, names, resolve, changed) {
  const radios = [];
  function take(cells, side) {
    for (const cell of cells) resolve[cell] = side;
    for (const [radio, cell] of radios) radio.checked = resolve[cell] === radio.value;
    changed();
  }
  const value = (text) => (text == null || text === "" ? soft("none") : h(String(text).includes("\n") ? "pre" : "b", {}, text));
  const column = (side) => ({
    key: side, label: `${side === "ours" ? "Ours" : "Theirs"}: ${names[side]}`, style: "prose", always: true,
    show(text, conflict) {
      const radio = h("input", {
        type: "radio", name: `conflict ${conflicts.indexOf(conflict)}`, value: side, checked: resolve[conflict.cell] === side,
        "aria-label": `Take ${side} for ${conflict.cell}`, onchange: () => take([conflict.cell], side),
      });
      radios.push([radio, conflict.cell]);
      return h("label.row", {}, radio, value(text));
    },
  });
  const columns = ["cell", { key: "on", label: "From" }, "serials", { key: "base", style: "prose", show: value, always: true }, column("ours"), column("theirs")];
  const cells = conflicts.map((conflict) => conflict.cell);
  return card(count(conflicts.length, "conflict"), grid(conflicts, columns, { label: "Conflicts" }),
    ["ours", "theirs"].map((side) => button(`Take all ${side}`, () => take(cells, side), ".quiet")));
}

// The files of a part, a proposal or a change.

import { address, source } from "./api.js";
import { h } from "./dom.js";
import { number } from "./figures.js";
import { card, empty, region } from "./layout.js";
import { grid } from "./table.js";

const size = (bytes) => (bytes < 1e6 ? `${number(Math.ceil(bytes / 1e3))} kB` : `${number((bytes / 1e6).toFixed(1))} MB`);

/** `remover(file)` gives what takes one off, and `adder` is what puts one on. */
export function attachmentsCard(title, query, { remover = null, adder = null } = {}) {
  const name = (text, { sha256 }) => h("a", { href: address("attachment", { sha256, name: text }), download: text }, text);
  return card(title, [region(async () => {
    const { rows } = await source("attachments", query).all();
    const columns = [{ key: "name", style: "prose", show: name }, { key: "bytes", label: "Size", style: "number", show: size }];
    return rows.length === 0 ? empty("There are none.")
      : grid(rows, [...columns, ...(remover ? [{ key: "actions", always: true, show: (_, one) => remover(one) }] : [])], { label: title, stacked: true });
  }), adder]);
}

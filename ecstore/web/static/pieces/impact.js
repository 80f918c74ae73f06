// What a change, a proposal or a part reaches.

import { source } from "./api.js";
import { h } from "./dom.js";
import { card, empty, notes, pad, partLink, region, row } from "./layout.js";
import { downloads, titled } from "./table.js";

const SHOWN = 60;

export function impactCard(query) {
  const reach = source("impact", query);
  return card("What it reaches", region(async () => {
    const answer = await reach.all();
    const groups = [...Map.groupBy(answer.rows, (one) => one.kind)].map(([kind, rows]) => {
      const show = ["assembly", "final product"].includes(kind) ? partLink : (name) => h("span.badge", {}, name);
      return h("div", {}, h("h3", {}, `${titled(kind)} (${rows.length})`),
        row(rows.slice(0, SHOWN).map((one) => show(one.name)), rows.length > SHOWN && `and ${rows.length - SHOWN} more`));
    });
    return [notes(answer.notes), groups.length ? pad(groups) : empty("No assembly, product or branch.")];
  }), downloads(reach));
}

import { amended, go, version } from "../pieces/address.js";
import { source } from "../pieces/api.js";
import { field, form, submit } from "../pieces/forms.js";
import { card, heading, linkButton, pad } from "../pieces/layout.js";
import { partField } from "../pieces/part-field.js";
import { tableCard } from "../pieces/table.js";

const DATES = { effective_from: "Effective from", effective_to: "Effective to", recorded_from: "Recorded from", recorded_to: "Recorded to" };

export default function changes(query) {
  const filters = Object.fromEntries(["part", "author", ...Object.keys(DATES)].map((name) => [name, query[name]]));
  const filtered = Object.values(filters).some(Boolean);
  return [
    heading("Changes", { about: query.as_of ? `In force by ${query.as_of}. Reset the version bar to see later ones.` : "Past and scheduled changes that this branch sees." }),
    card(null, pad(form((chosen) => go(amended(chosen)),
      partField("Part", "part", query.part, { size: 12 }), field("Author", "author", query.author, { size: 12 }),
      Object.entries(DATES).map(([name, label]) => field(label, name, query[name], { type: "date" })),
      submit("Filter", ".primary"), filtered && linkButton("Clear", "changes")))),
    tableCard("Newest first", source("changes", { ...version(), ...filters, newest_first: true }), {
      columns: ["change", "effective", "until", "serials", "author", "reason", "branch", "origin", "recorded", "withdrawn"],
      nothing: filtered ? "No change matches these filters." : "Nothing has been recorded yet.",
    }),
  ];
}

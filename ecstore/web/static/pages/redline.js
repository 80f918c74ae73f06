import { VERSION, amended, go, version } from "../pieces/address.js";
import { source } from "../pieces/api.js";
import { h } from "../pieces/dom.js";
import { check, choice, field, form, submit } from "../pieces/forms.js";
import { card, empty, heading, notes, pad, region } from "../pieces/layout.js";
import { partField } from "../pieces/part-field.js";
import { LONGEST, redline } from "../pieces/redline.js";
import { branchesAndTags } from "../pieces/version-bar.js";

/** A version by the names that were `asked` for, and the date and serial that the server took them to mean. */
function described(asked, { as_of, serial }, tags) {
  const known = asked.known_at && !tags.includes(asked.branch) && `known at ${asked.known_at}`;
  return [asked.branch ?? "main", `as of ${as_of}`, known, serial && `serial ${serial}`].filter(Boolean).join(", ");
}

export default async function redlinePage(query) {
  const { branches, tags } = await branchesAndTags();
  const given = VERSION.filter((name) => query[`from_${name}`]);
  const from = { ...version(), ...Object.fromEntries(given.map((name) => [name, query[`from_${name}`]])) };
  const lines = source("diff", { ...version(), ...Object.fromEntries(given.map((name) => [`from_${name}`, from[name]])), part: query.part, total: Boolean(query.total) });
  const same = "as above";
  return [
    heading("Redline", { about: "What differs from another version to the one in the version bar. A field left empty is the same in both." }),
    card(null, pad(form((chosen) => go(amended(chosen)),
      choice("From branch or tag", "from_branch", query.from_branch, [["", same], ...branches, ...tags.map((tag) => [tag, `${tag} (tag)`])]),
      field("From date", "from_as_of", query.from_as_of, { type: "date" }),
      field("From known at", "from_known_at", query.from_known_at, { placeholder: same, size: 12 }),
      field("From serial", "from_serial", query.from_serial, { placeholder: same, class: "short" }),
      partField("Only under part", "part", query.part, { placeholder: "all parts", size: 12 }),
      check("Net totals", "total", query.total), submit("Compare", ".primary")))),
    given.length === 0 ? card(null, empty("Choose a branch, a tag or a date to compare from.")) : region(async () => {
      const answer = await lines.page(0, LONGEST);
      return [
        h("p", {}, "From ", h("b", {}, described(from, answer.from_version, tags)), " to ", h("b", {}, described(version(), answer.version, tags))),
        notes(answer.notes), redline(answer, { source: lines, title: "Differences", nothing: "These versions do not differ." }),
      ];
    }),
  ];
}

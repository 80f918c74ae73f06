import { amended, href, on, version } from "../pieces/address.js";
import { may, newKey, post, source } from "../pieces/api.js";
import { h, put, svg } from "../pieces/dom.js";
import { choice, field, filled, form, submit } from "../pieces/forms.js";
import { card, failure, heading, link, pad, row, stack } from "../pieces/layout.js";
import { lacking, recorded } from "../pieces/recording.js";
import { downloads, grid, tableCard } from "../pieces/table.js";

const STEP = 22;
const HEIGHT = 34;

/** One row's slice of the tree: the limbs that pass it, the elbow from its parent, and its own dot. */
function limbs(rows, index, current) {
  const { depth, status, branch } = rows[index];
  const x = (level) => 10 + level * STEP;
  const continues = (level) => rows.find((one, later) => later > index && one.depth <= level + 1)?.depth === level + 1;
  const middle = HEIGHT / 2;
  return svg("svg", { width: x(depth) + 10, height: HEIGHT, "aria-hidden": "true" },
    Array.from({ length: depth + 1 }, (_, level) => continues(level)
      && svg("path", { class: "limb", d: `M${x(level)} ${level === depth ? middle : 0}V${HEIGHT}` })),
    depth > 0 && svg("path", { class: "limb", d: `M${x(depth - 1)} 0v5q0 ${middle - 5} 12 ${middle - 5}H${x(depth)}` }),
    svg("circle", { class: `dot ${status === "closed" ? "closed" : branch === current ? "filled" : ""}`, cx: x(depth), cy: middle, r: 5.5 }));
}

function deeds(_, { branch, parent, status, behind, unmerged }) {
  const deed = (text, kind) => link(text, "merge", { name: branch, kind });
  return parent && row(
    link("Compare", "redline", { ...on(branch), from_branch: parent }),
    may("engineer") && [unmerged > 0 && deed("Merge", "merge"), status !== "closed" && [behind > 0 && deed("Update", "update"), deed("Close", "close")]]);
}

function creator(title, path, about, fixed, ...fields) {
  const outcome = stack();
  const key = newKey();
  const send = (chosen) => post(path, {}, { ...fixed, ...filled(chosen) }, { key })
    .then(() => recorded(`Recorded ${chosen.name}`, amended(path === "branches" ? on(chosen.name) : {})), (error) => put(outcome, failure(error)));
  return card(title, pad(form(send, fields), h("p.soft", {}, about), outcome));
}

export default async function branches(query) {
  const listing = source("branches");
  const { rows } = await listing.all();
  const current = query.branch ?? "main";
  const name = (branch, one) => h("div.limbs", {}, limbs(rows, rows.indexOf(one), current),
    h("a", { href: href("parts", on(branch)), "aria-current": branch === current && "true" }, branch));
  const columns = [
    { key: "branch", style: "picture", show: name }, "status", { key: "frozen", label: "Frozen at" }, "behind", "unmerged",
    { key: "approvals", label: "Approvals needed", style: "number roomy" }, { key: "parent", label: "Actions", show: deeds },
  ];
  const required = { required: true, wide: true };
  return [
    heading("Branches", { about: "Each order or study is a branch, which holds only its own changes." }),
    card("Branch tree", grid(rows, columns, { label: "Branch tree", fixed: true }), downloads(listing)),
    lacking("engineer", "make, merge or close a branch") || h("div.split.even", {},
      creator("New branch", "branches", "A frozen branch shows its parent as of that date, on every later date.", {},
        field("Branch name", "name", "", required), choice("From", "parent", rows.some((one) => one.branch === current) ? current : "main", rows.map((one) => one.branch)),
        field("Frozen at", "as_of", "", { type: "date" }), submit("Create")),
      creator("New tag", "tags", "A lasting name for the version in the version bar.", version(), field("Tag name", "name", "", required), submit("Tag"))),
    tableCard("Tags", source("tags"), {
      columns: [{ key: "tag", show: (tag) => link(tag, "parts", on(tag)) }, "branch", "as_of", "serial", "author", "reason", "recorded"],
      nothing: "There are no tags yet.",
    }),
  ];
}

// For an auditor: every event, the soundness of the store, and proofs.

import { amended, go } from "../pieces/address.js";
import { file, get, post, source } from "../pieces/api.js";
import { conversationOf } from "../pieces/conversation.js";
import { h, put } from "../pieces/dom.js";
import { count } from "../pieces/figures.js";
import { actionForm, field, form, labelled, saver, submit } from "../pieces/forms.js";
import { card, changeLink, facts, heading, note, pad, row, soft, stack } from "../pieces/layout.js";
import { grid, tableCard } from "../pieces/table.js";

const FILTERS = ["author", "on_branch", "recorded_from", "recorded_to"];

const placeOf = (noted) => (noted === null ? "" : ` Your hash is that of ${noted ? `event ${noted}` : "the empty store, and vouches for no event"}.`);

function verifying() {
  const outcome = stack();
  async function verify({ head }) {
    put(outcome, h("p.soft", { role: "status" }, "Verifying. A large store takes minutes."));
    const found = await get("verify", { head });
    put(outcome, !found.holds ? h("p.note.bad", { role: "alert" }, `It does not hold: ${found.message}`) : [
      note(`All ${count(found.events, "event")} are as they were recorded.${placeOf(found.noted)}`, "good"),
      facts([["Head hash, to keep elsewhere", h("code", {}, found.head)]])]);
  }
  return card("Verify the store", pad(soft("This checks the hash chain, the attachments and all that is derived from them."),
    actionForm(outcome, verify, field("A head hash noted earlier", "head", "", { wide: true, placeholder: "optional" }), submit("Verify", ".primary")), outcome));
}

function proved({ origin, events, changes, reviews, rows }) {
  const isApproved = ({ change }) => reviews.some((one) => one.action === "approved" && !one.void) || `${change} was recorded without approval.`;
  return [
    note(`The proof holds: this is in ${origin}, as it was with ${count(events, "event")}.`, "good"),
    changes.map(isApproved).filter((text) => text !== true).map((text) => note(text, "warn")),
    grid(changes, [{ key: "change", show: (text) => text }, "effective", "until", "serials", "author", "reason", "withdrawn"], { label: "Changes proved" }),
    conversationOf("", reviews), rows.length > 0 && grid(rows, ["parent", "part", "position", "field", "value"], { label: "Edits proved" }),
  ];
}

function proving() {
  const outcome = stack();
  const chosen = h("input", { type: "file", required: true });
  async function check({ public_key }, pressed) {
    const [given] = chosen.files;
    const query = { public_key, name: given.name };
    if (pressed.textContent === "Check the proof") return put(outcome, proved(await post("proof/check", { ...query, limit: 10000 }, given)));
    const found = await post("checkpoint/check", query, given);
    return put(outcome, found.holds ? note(`The log still starts with those ${count(found.events, "event")}, unaltered.`, "good") : h("p.note.bad", { role: "alert" }, found.message));
  }
  return card("Proofs and checkpoints", pad(soft("Each change's page has its proof. A checkpoint vouches for the whole log as it is now."),
    actionForm(outcome, check, labelled("Proof or checkpoint", chosen), field("Public key", "public_key", "", { wide: true, required: true }),
      row(submit("Check the proof"), submit("Check that the log has only grown"))), outcome),
  saver("↓ Checkpoint", "checkpoint.txt", () => file("checkpoint"), ".quiet", { "aria-label": "Download a checkpoint" }));
}

export default function audit(query) {
  const { on_branch: branch, ...filters } = Object.fromEntries(FILTERS.map((name) => [name, query[name]]));
  const subject = (name, { event }) => (event === "change" ? changeLink(name) : name);
  return [
    heading("Audit", { about: "Everything that has been recorded, on every branch." }),
    h("div.split.even", {}, verifying(), proving()),
    form((chosen) => go(amended(chosen)), field("Author", "author", query.author, { size: 12 }), field("Branch", "on_branch", branch, { size: 12 }),
      field("Recorded from", "recorded_from", query.recorded_from, { type: "date" }), field("Recorded to", "recorded_to", query.recorded_to, { type: "date" }), submit("Filter")),
    tableCard("Event log", source("event-log", { ...filters, branch, newest_first: true }), {
      columns: [{ key: "position", style: "number" }, "recorded", "author", "branch", "event", { key: "subject", show: subject }, { key: "detail", style: "prose" }, "reason"],
      nothing: "No event matches.",
    }),
  ];
}

// One person's day: what waits for them, what they have asked for, and what takes effect soon.

import { version } from "../pieces/address.js";
import { isMe, may, session, source } from "../pieces/api.js";
import { h } from "../pieces/dom.js";
import { dateOf, dayNumber } from "../pieces/figures.js";
import { card, changeLink, empty, heading, link, linkButton, stack } from "../pieces/layout.js";
import { grid, pagedRows } from "../pieces/table.js";

const SOON = 30; // days
const SHOWN = 12;

const list = (title, rows, columns, nothing, ...actions) => card(title,
  rows.length === 0 ? empty(nothing) : pagedRows(rows, (some, _, sorting) => grid(some, columns, { label: title, sorting, stacked: true }), "", SHOWN), actions);

export default async function home() {
  const { branch, as_of = session.today } = version();
  const [status, proposals, requests] = await Promise.all([source("status", version()), source("proposals"), source("requests")].map((one) => one.all()));
  const waiting = new Map(status.rows.filter((one) => one.kind === "proposal").map((one) => [one.name, one]));
  const live = proposals.rows.filter((one) => waiting.has(one.proposal)).map((one) => ({ ...one, state: waiting.get(one.proposal).state }));
  const toSign = live.filter((one) => one.state.includes("approval") && waiting.get(one.proposal).users.some(isMe));
  const ended = proposals.rows.filter((one) => isMe(one.author) && !waiting.has(one.proposal)).slice(-3).reverse();
  const own = [...live.filter((one) => isMe(one.author)), ...ended];
  const asked = requests.rows.filter((one) => isMe(one.author)).reverse();
  const unanswered = requests.rows.filter((one) => one.status === "open" && !one.proposals && !isMe(one.author));
  const dated = status.rows.filter((one) => ["scheduled", "ending"].includes(one.kind)).toSorted((a, b) => a.date.localeCompare(b.date));
  const soon = dated.filter((one) => one.date <= dateOf(dayNumber(as_of) + SOON));
  const state = { key: "state", label: "Waits for", show: (text) => (["rework", "release"].includes(text) ? h("b", {}, `your ${text}`) : text) };
  const coming = ["date", { key: "name", label: "Change", show: changeLink }, { key: "kind", label: "It", show: (kind) => (kind === "ending" ? "ends" : "starts") },
    { key: "text", label: "Reason" }, { key: "state", label: "Limits" }];
  return [
    heading("Home", { aside: session.name, actions: [linkButton("Find a part", "parts"), linkButton("Report a problem", "requests")] }),
    h("div.split.even", {},
      stack(
        may("approver") && list("Waiting for your signature", toSign, ["proposal", "reason", "author", state], "Nothing is."),
        may("engineer") && list("Your proposals", own, ["proposal", "reason", "status", state], "You have proposed nothing."),
        list("Your requests", asked, ["request", "text", "status"], "You have reported no problem.")),
      stack(
        list(`On ${branch ?? "main"} in the next ${SOON} days`, soon, coming, "No change starts or ends.",
          dated.length > soon.length && link(`${dated.length - soon.length} later`, "changes", { effective_from: dateOf(dayNumber(as_of) + 1), as_of: "" })),
        may("engineer") && list("Requests that nobody has taken up", unanswered, ["request", "text", "author"], "There are none."))),
  ];
}

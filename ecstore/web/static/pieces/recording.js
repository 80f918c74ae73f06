// The last step of every write: a dry run to look at, then Record or Propose.

import { go, href } from "./address.js";
import { approvalsNeeded, may, newKey, session } from "./api.js";
import { h, put } from "./dom.js";
import { count } from "./figures.js";
import { action, debounced, field } from "./forms.js";
import { card, empty, note, notes, pad, region, soft, stack, toast } from "./layout.js";
import { redline } from "./redline.js";

/** Why the user cannot do something, or nothing if they can. */
export function lacking(role, deed) {
  return !may(role) && note(`Your role is ${session.role}. To ${deed} you need the ${role} role.`);
}

export function recorded(message, address) {
  dispatchEvent(new Event("recorded"));
  toast(message);
  go(address);
}

function follow(receipt, otherwise) {
  const id = receipt.changes[0]?.change;
  const branch = receipt.branch === "main" ? "" : receipt.branch;
  if (receipt.proposal) recorded(`Proposed ${receipt.proposal}`, href("proposal", { id: receipt.proposal, branch }));
  else recorded(`Recorded on ${receipt.branch}`, otherwise ?? href(id ? "change" : "changes", { id, branch }));
}

/**
 * `send({reason, dry_run, propose}, key)` makes the write, and `ready()` says whether there is one to make.
 * With `based`, the write carries the base of its preview, so it is refused if its lines have changed since.
 * Call `changed()` after any edit: the buttons stay off until the dry run of that edit has been shown.
 */
export async function recorder({ branch, send, ready = () => true, waiting, verb = "Record", then, seen, refused, based }) {
  const needed = await approvalsNeeded(branch);
  const preview = region();
  const outcome = stack();
  const reason = field("Reason", "reason", "", { wide: true, placeholder: "Why is this change made?" });
  let key;
  let base;
  const write = (propose) => async () => {
    const receipt = await send({ reason: reason.lastChild.value.trim(), propose, ...(based && { base }) }, key);
    if (receipt.recorded || receipt.repeated || receipt.proposal) follow(receipt, then);
    else put(outcome, note("Nothing would change, so nothing was recorded.", "warn"));
  };
  const buttons = [!needed && action(verb, outcome, write(false), ".primary"), action("Propose", outcome, write(true), needed ? ".primary" : "")].filter(Boolean);
  const allow = (allowed) => buttons.forEach((one) => { one.disabled = !allowed; });

  async function dryRun() {
    const mine = key;
    if (!ready()) {
      seen?.(null);
      return card("Redline", empty(waiting));
    }
    try {
      const receipt = await send({ dry_run: true, propose: needed > 0 });
      if (mine !== key) return null;
      base = receipt.base;
      allow(!receipt.empty);
      const dates = [...new Set(receipt.changes.map((change) => change.effective))].sort();
      const span = dates.length > 1 ? `${dates.length} dates from ${dates[0]} to ${dates.at(-1)}` : dates[0];
      return [
        seen?.(receipt), notes(receipt.notes),
        redline(receipt.redline, { nothing: receipt.empty ? "Nothing would change." : "No line or part differs on that date." }),
        span && (dates[0] < session.today ? note(`This is back-dated: it takes effect on ${span}.`, "warn") : note(`This takes effect on ${span}.`)),
      ];
    } catch (error) {
      if (mine !== key) return null;
      return refused?.(error) ?? Promise.reject(error);
    }
  }

  const soon = debounced(() => preview.refresh(dryRun), 300);
  function changed(run = soon) {
    key = newKey();
    allow(false);
    put(outcome);
    run();
  }
  changed(() => preview.refresh(dryRun));
  const policy = needed > 0 && soft(`A change to ${branch || "main"} needs ${count(needed, "approval")}, so it is proposed first.`);
  return { changed: () => changed(), element: stack(preview, card(null, pad(h("div.fields", {}, reason, buttons), policy, outcome))) };
}

/** The fields that say which change this is, and when and where it holds. */
export const changeFields = (query, limits) => [
  field("Change id", "id", query.id, { placeholder: "automatic", size: 14 }),
  field("Effective", "effective", query.effective ?? query.as_of ?? session.today, { type: "date", max: "9999-12-31" }),
  limits && [
    field("Last day", "until", query.until, { type: "date", max: "9999-12-31" }),
    field("Serials", "serials", query.serials, { placeholder: "all, or 100..199", size: 14 }),
  ],
];

// The last step of every write: a dry run to look at, then Record or Propose.

import { go, href, on } from "./address.js";
import { get, may, newKey, policyOf, session, source } from "./api.js";
import { h, put } from "./dom.js";
import { count } from "./figures.js";
import { action, button, debounced, field } from "./forms.js";
import { card, changeLink, empty, link, note, notes, pad, region, soft, stack, toast } from "./layout.js";
import { LONGEST, redline } from "./redline.js";

const TRIES = 5;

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
  const { branch } = on(receipt.branch);
  if (receipt.proposal) recorded(`Proposed ${receipt.proposal}`, href("proposal", { id: receipt.proposal, branch }));
  else recorded(`Recorded on ${receipt.branch}`, otherwise ?? href(id ? "change" : "changes", { id, branch }));
}

/** Whether two dry runs show the same. The ids that they would get may differ. */
function alike(...receipts) {
  const [one, other] = receipts.map(({ redline: { rows }, notes: said, changes }) =>
    JSON.stringify([rows, said.map((text) => text.replace(/(CHG|PROP)-\d+/g, "")), changes.map((it) => [it.effective, it.until, it.serials])]));
  return one === other && receipts.every((it) => it.redline.next == null);
}

async function meanwhile(position) {
  const { rows } = await get("events", { after: position, limit: 50 });
  const deed = ({ author, event, subject, branch, reason }) =>
    h("li", {}, `${author}: ${event} `, event === "change" ? changeLink(subject) : subject, ` on ${branch}`, reason && `, “${reason}”`);
  return h("div.note.warn", { role: "alert" }, h("strong", {}, "Nothing was recorded, as the preview had changed. "),
    "Read it again. Since you last looked:", h("ul", {}, rows.map(deed)));
}

/** For a write with no dry run: `write(at)` is made at a position where `isAsShown()` held. False if it no longer does. */
export async function unlessChanged(isAsShown, write, tries = TRIES) {
  const { position } = await get("session");
  if (!(await isAsShown())) return false;
  return write(position).then(() => true, (error) => (error.stale && tries > 0 ? unlessChanged(isAsShown, write, tries - 1) : Promise.reject(error)));
}

/** When and where some changes hold. */
function extent(changes) {
  const dates = [...new Set(changes.map((change) => change.effective))].sort();
  const limits = [...new Set(changes.map(({ until, serials }) => `${until ? `, until ${until}` : ""}${serials ? `, only for serials ${serials}` : ""}`))];
  const span = (dates.length > 1 ? `${dates.length} dates from ${dates[0]} to ${dates.at(-1)}` : dates[0]) + (limits.length > 1 ? ", in part for a time or for some serials" : limits[0]);
  return dates.length > 0 && (dates[0] < session.today ? note(`This is back-dated: it takes effect on ${span}.`, "warn") : note(`This takes effect on ${span}.`));
}

/** A rework would undo any round that was proposed after it was begun. `held.round` is altered if the user goes on. */
async function overtaken(held, goOn) {
  const { proposal } = await get("proposal", { id: held.rework, limit: 1 });
  const accept = () => goOn(Object.assign(held, { round: proposal.round }));
  return proposal.round !== held.round && h("div.note.warn", { role: "alert" },
    link(held.rework, "proposal", { id: held.rework }), ` has been proposed again since you began, and is now in round ${proposal.round}. `, button("Put mine in its place", accept, ".danger"));
}

/** For a write that was refused as stale: the change that came between, and a way to go on. */
export async function staleCard(error, goOn) {
  const lines = await source("change", { id: error.change }).page(0, LONGEST);
  return [
    h("div.note.warn", { role: "alert" }, h("strong", {}, "Somebody has changed what you are editing. "), error.message),
    redline({ ...lines, rows: lines.rows.filter((one) => one.kind !== "level") }, { title: `What ${error.change} changed` }), goOn,
  ];
}

/**
 * `send({reason, dry_run, propose}, {key, at})` makes the write, and `ready()` says whether there is one to make.
 * It is recorded only at the position of a dry run that showed what the user has seen.
 * `held` is unrecorded work, with its `reason` and any `rework` and `round`. `kept()` is called when this alters it.
 * Call `changed()` after any edit: the buttons stay off until the dry run of that edit has been shown.
 * @param {{branch: string, send: Function, ready?: Function, waiting?: string, verb?: string, then?: string, seen?: Function,
 *   refused?: Function, done?: Function, mustPropose?: Function, held?: any, kept?: Function}} how
 */
export async function recorder({ branch, send, ready = () => true, waiting, verb = "Record", then, seen, refused, done, mustPropose, held = {}, kept }) {
  const policy = await policyOf(branch);
  const [preview, outcome] = [region(), stack()];
  const reason = field("Reason", "reason", held.reason, { wide: true, placeholder: "Why is this change made?", oninput({ target }) { held.reason = target.value; kept?.(); } });
  const proposing = () => policy.needed > 0 || Boolean(mustPropose?.());
  const tried = () => send({ dry_run: true, propose: proposing() });
  let key, shown;

  async function write(propose, tries = TRIES) {
    const [mine, before] = [key, shown];
    try {
      const receipt = await send({ reason: reason.lastChild.value.trim(), propose }, { key, at: before.base });
      if (!(receipt.recorded || receipt.repeated || receipt.proposal)) return put(outcome, note("Nothing would change, so nothing was recorded.", "warn"));
      await done?.();
      return follow(receipt, then);
    } catch (error) {
      if (!error.stale || tries === 0) throw error;
    }
    await preview.refresh(dryRun);
    if (mine !== key || !shown) return null;
    return alike(before, shown) ? write(propose, tries - 1) : put(outcome, await meanwhile(before.base));
  }
  const plain = action(verb, outcome, () => write(false), policy.needed ? "" : ".primary");
  const propose = action("Propose", outcome, () => write(true), policy.needed ? ".primary" : "");
  function allow(allowed) {
    plain.disabled = propose.disabled = !allowed;
    plain.hidden = Boolean(mustPropose?.()) || (policy.needed > 0 && !policy.exempt);
  }

  async function dryRun() {
    const mine = key;
    shown = null;
    allow(false);
    if (!ready()) return [seen?.(null), card("Redline", empty(waiting))];
    try {
      const receipt = await tried();
      const newer = held.rework && await overtaken(held, () => { kept(); changed(); });
      if (mine !== key) return null;
      if (newer) return newer;
      shown = receipt;
      allow(!receipt.empty);
      return [
        seen?.(receipt), notes(receipt.notes),
        redline(receipt.redline, { nothing: receipt.empty ? "Nothing would change." : "No line or part differs on that date." }),
        extent(receipt.changes),
      ];
    } catch (error) {
      if (mine !== key) return null;
      return await refused?.(error) ?? Promise.reject(error);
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
  const signers = policy.require ? `, from ${policy.require}` : "";
  const rule = policy.needed > 0 && soft(`A change to ${branch || "main"} needs ${count(policy.needed, "approval")}${signers}, so it is proposed first.`);
  return { changed: () => changed(), element: stack(preview, card(null, pad(h("div.fields", {}, reason, plain, propose), rule, outcome))) };
}

/** The fields that say which change this is, and when and where it holds. */
export const changeFields = (query, limits) => [
  field("Change id", "id", query.id, { placeholder: "automatic", size: 14 }),
  field("Effective", "effective", query.effective === "on-release" ? "" : query.effective ?? session.today, { type: "date", max: "9999-12-31" }),
  limits && [
    field("Last day", "until", query.until, { type: "date", max: "9999-12-31" }),
    field("Serials", "serials", query.serials, { placeholder: "all, or 100..199", size: 14 }),
  ],
];

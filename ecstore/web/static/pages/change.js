import { amended, href } from "../pieces/address.js";
import { may, post, session, source } from "../pieces/api.js";
import { attachmentsCard } from "../pieces/attachments.js";
import { conversation } from "../pieces/conversation.js";
import { h } from "../pieces/dom.js";
import { noticeButton, proofButton } from "../pieces/evidence.js";
import { time } from "../pieces/figures.js";
import { field, filled, form, values } from "../pieces/forms.js";
import { impactCard } from "../pieces/impact.js";
import { badge, card, changeLink, facts, heading, linkButton, notes, pad, stack } from "../pieces/layout.js";
import { lacking, recorder } from "../pieces/recording.js";
import { LONGEST, redline } from "../pieces/redline.js";

const AMENDMENTS = {
  reschedule: ["Reschedule", "The change takes effect on another date."],
  revert: ["Revert", "A new change undoes this one from a date on."],
  withdraw: ["Withdraw", "The change has no effect on any date, for good. It stays in the log."],
};

async function amendment(change, kind) {
  const [verb, about] = AMENDMENTS[kind];
  const date = kind !== "withdraw" && field("Effective", "effective", kind === "revert" ? session.today : "", { type: "date", max: "9999-12-31", autofocus: true });
  const fields = form(() => {}, date);
  const writing = await recorder({
    branch: change.branch, verb, waiting: "Choose a date.",
    then: kind === "revert" ? undefined : href("change", { id: change.change }),
    ready: () => !date || values(fields).effective,
    send: (flags, how) => post(`changes/${kind}`, {}, { id: change.change, ...filled(values(fields)), ...flags }, how),
  });
  fields.addEventListener("input", writing.changed);
  return [card(`${verb} ${change.change} on ${change.branch}`, pad(h("p", {}, about), date && fields), linkButton("Cancel", "change", { id: change.change })), writing.element];
}

export default async function changePage({ id, amend }) {
  const lines = source("change", { id });
  const answer = await lines.page(0, LONGEST);
  const { change } = answer;
  const amending = Object.hasOwn(AMENDMENTS, amend ?? "");
  const offered = may("engineer") && !change.withdrawn && !amending;
  return [
    heading(change.change, {
      aside: change.reason,
      actions: [
        offered && Object.entries(AMENDMENTS).map(([kind, [verb]]) => h("a.button", { href: amended({ amend: kind }) }, `${verb}…`)),
        noticeButton(change.change), proofButton(change.change)],
    }),
    facts([
      ["Status", change.withdrawn && badge("withdrawn")], ["Branch", change.branch], ["Effective", change.effective], ["Last day", change.until],
      ["Serials", change.serials], ["Author", change.author], ["Recorded (UTC)", time(change.recorded)], ["Copy of", changeLink(change.origin)],
      ["Hash", h("code", { title: change.hash }, change.hash?.slice(0, 16))],
    ]),
    amending ? lacking("engineer", "amend a change") || await amendment(change, amend) : [
      notes(answer.notes),
      h("div.split", {},
        stack(redline(answer, { source: lines, nothing: "No line or part differs on its effective date." }), conversation(change.change, answer.reviews)),
        stack(impactCard({ name: id, kind: "change" }), attachmentsCard("Attachments", { name: id }))),
    ],
  ];
}

import { amended } from "../pieces/address.js";
import { may, newKey, post, session, source } from "../pieces/api.js";
import { h, put } from "../pieces/dom.js";
import { count, time } from "../pieces/figures.js";
import { action, button, field } from "../pieces/forms.js";
import { impactCard } from "../pieces/impact.js";
import { badge, card, facts, heading, notes, pad, row, soft, stack } from "../pieces/layout.js";
import { lacking, recorded } from "../pieces/recording.js";
import { LONGEST, redline } from "../pieces/redline.js";
import { grid } from "../pieces/table.js";

function review({ proposal, changes, releasable }) {
  const outcome = stack();
  const comment = field("Comment", "reason", "", { wide: true });
  const decide = (text, deed, done, style) => {
    const key = newKey();
    return action(text, outcome, async () => {
      await post(`proposals/${deed}`, {}, { id: proposal.proposal, reason: comment.lastChild.value.trim(), ...(deed === "approve" && { hash: proposal.hash }) }, key);
      recorded(`${done} ${proposal.proposal}`, amended({}));
    }, style);
  };
  const me = (name) => name.toLowerCase() === session.name.toLowerCase();
  const own = [proposal, ...changes].some((one) => me(one.author));
  const approved = (proposal.approved_by ?? "").split(", ").some(me);
  const missing = Math.max(proposal.needed, 1) - proposal.approvals;
  const release = decide("Release", "release", "Released", missing > 0 ? "" : ".primary");
  release.disabled = missing > 0 || proposal.groups_needed.length > 0 || !releasable;
  const confirm = () => put(outcome, row("A rejection is final.", decide("Reject for good", "reject", "Rejected", ".danger"))).querySelector("button").focus();
  const why = [
    missing > 0 && `It needs ${count(missing, "more approval")} before release.`,
    proposal.groups_needed.length > 0 && `Still to sign: ${proposal.groups_needed.join(", ")}.`,
    !releasable && "It can no longer be released.",
    !may("approver") ? "Only an approver can approve or reject it." : own ? "You wrote it, and nobody approves their own." : approved && "You have approved it.",
  ];
  return card("Review", pad(
    h("div.fields", {}, comment,
      may("approver") && [!own && !approved && decide("Approve", "approve", "Approved", missing > 0 ? ".primary" : ""), button("Reject…", confirm, ".danger")], release),
    soft(why.filter(Boolean).join(" ") || "It is ready for release."), outcome));
}

export default async function proposalPage({ id }) {
  const lines = source("proposal", { id });
  const answer = await lines.page(0, LONGEST);
  const { proposal, changes } = answer;
  const open = proposal.status === "open";
  const held = changes.length > 0 && card(open ? "Changes that it would record" : "Changes", grid(changes, [
    proposal.status === "released" ? "change" : { key: "change", show: (text) => text }, "effective", "until", "serials", "author", "reason"], { label: "Changes" }));
  return [
    heading(proposal.proposal, { aside: proposal.reason }),
    facts([
      ["Status", badge(proposal.status)], ["Branch", proposal.branch], ["Kind", proposal.action], ["Proposed by", proposal.author],
      ["Proposed (UTC)", time(proposal.recorded)],
      ["Approvals", `${proposal.approvals} of ${Math.max(proposal.needed, 1)}${proposal.approved_by ? ` (${proposal.approved_by})` : ""}`],
      ["Hash", h("code", { title: proposal.hash }, proposal.hash.slice(0, 16))],
    ]),
    notes(answer.notes),
    !open ? held : h("div.split", {},
      stack(held, redline(answer, { source: lines, nothing: "No line or part differs." }), lacking("engineer", "release a proposal") || review(answer)),
      answer.releasable && impactCard({ name: id, kind: "change" })),
  ];
}

// The whole review of one proposal: what it does, who has signed and who must, and what to do next.

import { amended, go, href, on } from "../pieces/address.js";
import { get, isMe, may, newKey, post, session, source } from "../pieces/api.js";
import { attachmentsCard } from "../pieces/attachments.js";
import { conversation } from "../pieces/conversation.js";
import { h, put } from "../pieces/dom.js";
import { draftFrom, draftOf, hasEdits, keepDraft } from "../pieces/drafts.js";
import { noticeButton, proofButton } from "../pieces/evidence.js";
import { count, time } from "../pieces/figures.js";
import { action, button, filled, labelled, textArea } from "../pieces/forms.js";
import { impactCard } from "../pieces/impact.js";
import { keep, kept } from "../pieces/keeping.js";
import { badge, card, changeLink, facts, failure, heading, link, notes, pad, row, soft, stack } from "../pieces/layout.js";
import { recorded, unlessChanged } from "../pieces/recording.js";
import { LONGEST, redline } from "../pieces/redline.js";
import { grid } from "../pieces/table.js";

const approvals = ({ proposal, reviews }) => reviews.filter((one) => one.action === "approved" && !one.void && one.subject === proposal.proposal);
const missing = (proposal) => Math.max(proposal.needed, 1) - proposal.approvals;

function signatures(answer, waiting) {
  const { proposal } = answer;
  const isLive = ["open", "returned"].includes(proposal.status);
  const signed = approvals(answer).map(({ author, detail, recorded: when }) => h("li.signed", {}, h("b", {}, author), detail && ` ${detail}`, " ", soft(time(when))));
  const groups = proposal.groups_needed.map((group) => h("li", {}, "Somebody in ", h("b", {}, group)));
  const others = missing(proposal) - groups.length;
  return card("Signatures", pad(
    h("p", {}, `${proposal.approvals} of ${Math.max(proposal.needed, 1)}${proposal.approved_by ? ` (${proposal.approved_by})` : ""}`),
    (signed.length > 0 || isLive) && h("ul.signatures", {}, signed, isLive && [groups, others > 0 && h("li", {}, count(others, "more approver"))]),
    waiting?.state.includes("approval") && soft(waiting.users.length > 0 ? `Who can sign: ${waiting.users.join(", ")}` : "No user can sign it. An admin can add one.")));
}

function rework({ proposal, changes, edits, position }, outcome) {
  const { proposal: id, branch, reason, round, resolves } = proposal;
  function begin() {
    const [change] = changes;
    const terms = filled({ effective: proposal.on_release ? "on-release" : change?.effective, until: change?.until, serials: change?.serials });
    keepDraft(branch, { ...draftFrom(edits ?? {}), terms, reason, resolves, rework: id, round, base: edits ? position : undefined });
    go(href("draft", on(branch)));
  }
  function edit() {
    const draft = draftOf(branch);
    if (draft.rework === id) return go(href("draft", on(branch)));
    return hasEdits(draft) ? put(outcome, row(`You have a draft on ${branch}.`, button("Discard it, and rework this", begin, ".danger"))) : begin();
  }
  const importAgain = () => {
    keep("import", { ...kept("import"), rework: id, round, reason, resolves, branch });
    go(href("import", on(branch)));
  };
  return [button(edits ? "Rework" : "Rework as a new draft", edit, proposal.status === "returned" ? ".primary" : ""), !edits && button("Rework from a file", importAgain)];
}

function decision(answer) {
  const { proposal, changes, releasable } = answer;
  const [id, isOpen, outcome] = [proposal.proposal, proposal.status === "open", stack()];
  const comment = textArea("Comment", "reason");
  const decide = (text, path, done, style = "", more = {}) => {
    const key = newKey();
    return action(text, outcome, async () => {
      const isAsShown = async () => (await get("proposal", { id, limit: 1 })).proposal.hash === proposal.hash;
      if (!(await unlessChanged(isAsShown, (at) => post(path, {}, { id, reason: comment.lastChild.value.trim(), ...more }, { key, at })))) {
        throw new Error(`Nothing was recorded: ${id} has changed since this page showed it. Reload the page, and read it again.`);
      }
      recorded(`${done} ${id}`, amended({}));
    }, style);
  };
  const confirmed = (text, warning, ...how) => button(`${text}…`, () => put(outcome, row(warning, decide(...how))).querySelector("button").focus(), ".danger");
  const isOwn = [proposal, ...changes].some((one) => isMe(one.author));
  const hasSigned = approvals(answer).some((one) => isMe(one.author));
  const isSigned = missing(proposal) <= 0 && proposal.groups_needed.length === 0;
  const release = decide("Release", "proposals/release", "Released", isSigned ? ".primary" : "");
  release.disabled = !isSigned || !releasable;
  const why = [
    !isOpen && "It has been returned, and waits for its author.",
    isOpen && missing(proposal) > 0 && `It needs ${count(missing(proposal), "more approval")} before release.`,
    isOpen && proposal.groups_needed.length > 0 && `Still to sign: ${proposal.groups_needed.join(", ")}.`,
    !releasable && "It can no longer be released as it is.",
    isOpen && !isSigned && (!may("approver") ? "Only an approver can sign it." : isOwn ? "You wrote it, and nobody approves their own."
      : hasSigned ? "You have approved it." : session.groups.length > 0 && `You sign for ${session.groups.join(", ")}.`),
  ];
  return card("Your decision", pad(h("div.fields", {}, comment), row(
    may("approver") && isOpen && [
      !isOwn && !hasSigned && decide("Approve", "proposals/approve", "Approved", isSigned ? "" : ".primary", { hash: proposal.hash }),
      hasSigned && decide("Take back my approval", "proposals/approve", "Took back your approval of", "", { undo: true }),
      !isOwn && decide("Return for rework", "proposals/return", "Returned")],
    isOpen && release,
    isOwn && rework(answer, outcome),
    isOwn && (!isOpen || !releasable) && decide("Propose again as it is", "changes", "Proposed again", "", { again: true }),
    isOwn ? confirmed("Withdraw", "That ends it for good.", "Withdraw for good", "changes/withdraw", "Withdrew", ".danger")
      : may("approver") && confirmed("Reject", "A rejection is final.", "Reject for good", "proposals/reject", "Rejected", ".danger")),
  soft(why.filter(Boolean).join(" ") || "It is ready for release."), outcome));
}

function files({ proposal: id, approvals: signed }, isEditable) {
  if (!isEditable) return attachmentsCard("Attachments", { name: id });
  const outcome = stack();
  const done = (text) => () => recorded(text, amended({}));
  const attach = ({ target: { files: [file] } }) => file
    && post("attachments", { to: id, name: file.name }, file).then(done(`Attached ${file.name}`), (error) => put(outcome, failure(error)));
  return attachmentsCard("Attachments", { name: id }, {
    remover: ({ name }) => action("Remove", outcome, () => post("attachments/remove", {}, { to: id, name }).then(done(`Removed ${name}`)), ".quiet"),
    adder: pad(labelled("Attach a file", h("input", { type: "file", onchange: attach })), signed > 0 && soft("That voids its approvals."), outcome),
  });
}

export default async function proposalPage({ id }) {
  const lines = source("proposal", { id });
  const [answer, status] = await Promise.all([lines.page(0, LONGEST), source("status").all()]);
  const { proposal, changes } = answer;
  const [isLive, isReleased] = [["open", "returned"].includes(proposal.status), proposal.status === "released"];
  const [first] = changes.length === 1 ? changes : [];
  const held = changes.length > 1 && card("Its changes", grid(changes, [
    { key: "change", show: isReleased ? changeLink : (text) => text }, "effective", "until", "serials", "author", "reason"], { label: "Changes", stacked: true }));
  const deciding = isLive && may("engineer") && decision(answer);
  const jump = deciding && button("Go to your decision", () => deciding.scrollIntoView({ block: "center" }));
  return [
    heading(proposal.proposal, { aside: proposal.reason, actions: [jump, noticeButton(proposal.proposal), isReleased && proofButton(proposal.proposal)] }),
    facts([
      ["Status", badge(proposal.status)], ["Branch", proposal.branch], ["Kind", proposal.action !== "record" && proposal.action],
      ["Effective", proposal.on_release && !isReleased ? "on release" : first?.effective], ["Last day", first?.until], ["Serials", first?.serials],
      ["Proposed by", proposal.author], ["Round", proposal.round > 1 && proposal.round],
      ["Resolves", proposal.resolves.length > 0 && row(proposal.resolves.map((one) => link(one, "request", { id: one })))],
      ["Recorded as", isReleased && changeLink(first?.change)], ["Hash", h("code", { title: proposal.hash }, proposal.hash.slice(0, 16))],
    ]),
    notes(answer.notes),
    h("div.split", {},
      stack(held, redline(answer, { source: lines, nothing: "No line or part differs." }), conversation(proposal.proposal, answer.reviews), deciding),
      stack(signatures(answer, status.rows.find((one) => one.kind === "proposal" && one.name === proposal.proposal)),
        files(proposal, isLive && may("engineer")), answer.releasable && impactCard({ name: id, kind: "change" }))),
  ];
}

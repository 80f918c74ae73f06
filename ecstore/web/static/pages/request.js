import { amended, go, href, on, version } from "../pieces/address.js";
import { may, post, source } from "../pieces/api.js";
import { conversation } from "../pieces/conversation.js";
import { draftOf, keepDraft } from "../pieces/drafts.js";
import { time } from "../pieces/figures.js";
import { actionForm, button, field, names, submit } from "../pieces/forms.js";
import { badge, card, facts, heading, link, pad, partLink, row, stack } from "../pieces/layout.js";
import { recorded } from "../pieces/recording.js";

export default async function requestPage({ id }) {
  const [reviews, all] = await Promise.all([source("reviews", { id }).all(), source("requests").all()]);
  const request = all.rows.find((one) => one.request === id);
  if (!request) throw new Error(`${id} is not a request.`);
  const [isOpen, parts, outcome] = [request.status === "open", names(request.parts), stack()];
  function resolve() {
    const { branch = "main" } = version();
    const draft = draftOf(branch);
    keepDraft(branch, { ...draft, resolves: [...new Set([...draft.resolves, id])], reason: draft.reason || request.text });
    go(parts.length > 0 ? href("part", { ...on(branch), part: parts[0] }) : href("draft", on(branch)));
  }
  async function decline({ reason }) {
    await post("proposals/reject", {}, { id, reason });
    recorded(`Declined ${id}`, amended({}));
  }
  return [
    heading(id, { aside: request.text, actions: isOpen && may("engineer") && button("Resolve it in my draft", resolve, ".primary") }),
    facts([
      ["Status", badge(request.status)], ["Reported by", request.author], ["Reported (UTC)", time(request.recorded)],
      ["Parts", parts.length > 0 && row(parts.map((part) => partLink(part)))],
      ["Proposals", request.proposals && row(names(request.proposals).map((one) => link(one, "proposal", { id: one })))],
    ]),
    conversation(id, reviews.rows),
    isOpen && may("approver") && card("Decline it", pad(actionForm(outcome, decline, field("Why not?", "reason", "", { required: true, wide: true }), submit("Decline", ".danger")), outcome)),
  ];
}

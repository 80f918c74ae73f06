// All that was said and signed of a request, a proposal or a change, and a box to add to it.

import { amended } from "./address.js";
import { newKey, post } from "./api.js";
import { h } from "./dom.js";
import { time } from "./figures.js";
import { actionForm, submit, textArea } from "./forms.js";
import { badge, card, pad, soft, stack } from "./layout.js";
import { recorded } from "./recording.js";

/** Each entry names its subject, unless that is `id`. */
export function conversationOf(id, reviews) {
  const said = ({ author, action, subject, detail, recorded: when, text, void: isVoid }) => h("li", {},
    h("p", {}, h("b", {}, author), ` ${action}`, subject !== id && ` ${subject}`, detail && ` (${detail})`, " ", isVoid && badge("void"), " ", soft(`${time(when)} UTC`)),
    text && h("p.said", {}, text));
  return h("ol.conversation", {}, reviews.map(said));
}

export function conversation(id, reviews) {
  const [outcome, key] = [stack(), newKey()];
  async function comment({ text }) {
    await post("comments", {}, { id, text }, { key });
    recorded("Recorded your comment", amended({}));
  }
  return card("Conversation", pad(conversationOf(id, reviews),
    actionForm(outcome, comment, textArea("Add a comment", "text", { required: true }), submit("Comment")), outcome));
}

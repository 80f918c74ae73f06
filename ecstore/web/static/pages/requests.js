// The problems that have been reported, and a form for one more. Anyone may report one.

import { href } from "../pieces/address.js";
import { newKey, post, source } from "../pieces/api.js";
import { actionForm, filled, submit, textArea } from "../pieces/forms.js";
import { card, heading, pad, stack } from "../pieces/layout.js";
import { partField } from "../pieces/part-field.js";
import { recorded } from "../pieces/recording.js";
import { tableCard } from "../pieces/table.js";
import { reviewTabs } from "./proposals.js";

export default function requests({ part }) {
  const [outcome, key] = [stack(), newKey()];
  async function report({ text, part: about }) {
    const { request } = await post("requests", {}, filled({ text, parts: about && [about] }), { key });
    recorded(`Recorded ${request}`, href("request", { id: request }));
  }
  return [
    heading("Requests", { about: "Problems and wishes, which a proposal can resolve." }),
    reviewTabs("requests"),
    card("Report a problem", pad(actionForm(outcome, report, textArea("What is wrong?", "text", { required: true, autofocus: Boolean(part) }),
      partField("Part", "part", part, { size: 14 }), submit("Report", ".primary")), outcome)),
    tableCard("All requests", source("requests"), {
      columns: ["request", "status", "text", "parts", "author", "recorded", "proposals"], nothing: "Nobody has reported a problem.", stacked: true,
    }),
  ];
}

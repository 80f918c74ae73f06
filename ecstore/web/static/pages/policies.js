// What it takes to alter the branch in the version bar.

import { amended, href } from "../pieces/address.js";
import { may, newKey, policyOf, post, source } from "../pieces/api.js";
import { actionForm, check, field, filled, names, submit } from "../pieces/forms.js";
import { card, heading, pad, row, soft, stack, tabs, toast } from "../pieces/layout.js";
import { lacking, recorded } from "../pieces/recording.js";
import { tableCard } from "../pieces/table.js";

const SWITCHES = { revise: "Each change gives a revision", strict: "A finding refuses the write", locked: "Locked on the command line too" };

export const adminTabs = (current) => tabs({ policies: "Policies", ...(may("admin") && { users: "Users and groups" }) }, current, (page) => href(page));

function editor(branch, policy) {
  const [outcome, key] = [stack(), newKey()];
  async function send(given, pressed) {
    const list = (name) => (names(given[name]).length > 0 ? { [name]: names(given[name]) } : { [`no_${name}`]: true });
    const switches = Object.fromEntries(Object.keys(SWITCHES).map((name) => [name, Boolean(given[name])]));
    const propose = pressed.textContent === "Propose it";
    const rules = { approvals: Number(given.approvals), ...list("require"), ...list("exempt"), ...switches };
    const receipt = await post("policies", {}, { ...filled({ branch, reason: given.reason }), ...rules, propose }, { key });
    if (receipt.proposal) recorded(`Proposed ${receipt.proposal}`, href("proposal", { id: receipt.proposal }));
    else if (receipt.recorded) recorded(["Recorded the policy", ...receipt.notes].join(": "), amended({}));
    else toast("That is the policy already");
  }
  return card("Change the policy", pad(actionForm(outcome, send,
    field("Approvals", "approvals", policy.approvals ?? 0, { type: "number", min: 0, max: 100, required: true, class: "short" }),
    field("Groups that must sign", "require", policy.require, { wide: true, placeholder: "quality, manufacturing" }),
    field("Fields that need no approval", "exempt", policy.exempt, { wide: true, placeholder: "stock, cost" }),
    row(Object.entries(SWITCHES).map(([name, text]) => check(text, name, policy[name]))),
    field("Reason", "reason", "", { wide: true }), submit("Set the policy", ".primary"), submit("Propose it")),
  soft("A policy that is weaker than the present one must be proposed."), outcome));
}

export default async function policies({ branch }) {
  return [
    heading("Policies", { about: `What it takes to alter ${branch ?? "main"}.` }), adminTabs("policies"),
    lacking("approver", "change a policy") || editor(branch, await policyOf(branch)),
    tableCard("Its policies, oldest first", source("policies", { branch }), {
      columns: ["recorded", "author", { key: "approvals", always: true }, { key: "require", label: "Groups" }, "exempt", ...Object.keys(SWITCHES), "reason"],
      nothing: "It has never had one, so any engineer can record a change.",
    }),
  ];
}

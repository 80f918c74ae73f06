// Who may sign in, with which role, and for which groups.

import { ROLES, isMe, post, source } from "../pieces/api.js";
import { h, put } from "../pieces/dom.js";
import { action, actionForm, button, choice, field, names, submit } from "../pieces/forms.js";
import { card, empty, heading, pad, region, row, soft, stack, toast } from "../pieces/layout.js";
import { lacking } from "../pieces/recording.js";
import { grid } from "../pieces/table.js";
import { adminTabs } from "./policies.js";

function groupsCard(users) {
  const members = users.flatMap((one) => names(one.groups).map((group) => ({ ...one, group })));
  const rows = [...Map.groupBy(members, (one) => one.group.toLowerCase()).values()].map((own) => ({
    group: own[0].group,
    members: own.map(({ user, role }) => (ROLES.indexOf(role) < ROLES.indexOf("approver") ? `${user} (cannot sign)` : user)).join(", "),
  }));
  return card("Groups", rows.length > 0 ? grid(rows, ["group", { key: "members", style: "prose" }], { label: "Groups" }) : empty("A group exists once a user is in it."));
}

export default function usersPage() {
  const top = [heading("Users and groups", { about: "Each role may do all that those before it may: viewer, engineer, approver, admin." }), adminTabs("users")];
  const barred = lacking("admin", "manage users");
  if (barred) return [top, barred];
  const [editing, outcome, added] = [stack(), stack(), stack()];
  let isFirst = false;

  function edit({ user, role, groups }) {
    const problem = stack();
    const finish = (text) => {
      put(editing);
      toast(text);
      return listing.refresh();
    };
    async function change(given) {
      await post("users/change", {}, { name: user, role: given.role, groups: names(given.groups), no_groups: !names(given.groups).length });
      await finish(`Changed ${user}`);
    }
    const remove = action(`Remove ${user} for good`, problem, () => post("users/remove", {}, { name: user }).then(() => finish(`Removed ${user}`)), ".danger");
    put(editing, card(`Change ${user}`, pad(actionForm(problem, change,
      choice("New role", "role", role, ROLES), field("New groups", "groups", groups, { wide: true }), submit("Save", ".primary"),
      !isMe(user) && button("Remove…", () => put(problem, row("Their token and sessions end at once.", remove)), ".danger")), problem))).querySelector("select").focus();
  }
  const listing = region(async () => {
    const { rows } = await source("users").all();
    isFirst = rows.length === 0;
    if (isFirst) adder.elements.role.value = "admin";
    const editor = (_, one) => button("Change", () => edit(one), ".quiet", { "aria-label": `Change ${one.user}` });
    const columns = ["user", "role", "groups", { key: "author", label: "Set by" }, "recorded", { key: "actions", show: editor, always: true }];
    return h("div.split", {}, card("Users", isFirst ? empty("There are none. Make the first an admin: it ends the link that signed you in.") : grid(rows, columns, { label: "Users" })), groupsCard(rows));
  });
  async function add({ name, role, groups }) {
    const { user, token } = await post("users", {}, { name, role, groups: names(groups) });
    put(added, h("div.note.good", { role: "status" }, h("p", {}, `The token of ${user}, which cannot be shown again:`), h("code", {}, token),
      isFirst && h("p", {}, "Copy it now, and then reload this page and sign in with it.")));
    adder.reset();
    await (isFirst ? put(listing) : listing.refresh());
  }
  const adder = actionForm(outcome, add, field("Name", "name", "", { required: true }), choice("Role", "role", "viewer", ROLES),
    field("Groups", "groups", "", { wide: true, placeholder: "quality, manufacturing" }), submit("Add the user", ".primary"));
  return [top, card("Add a user", pad(adder, soft("Behind single sign-on, the name must be the one that the proxy gives."), outcome, added)), editing, listing];
}

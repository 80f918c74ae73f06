import { go, href, version } from "../pieces/address.js";
import { may, source } from "../pieces/api.js";
import { chosen } from "../pieces/choices.js";
import { field, form, submit } from "../pieces/forms.js";
import { heading, link, row } from "../pieces/layout.js";
import { tableCard } from "../pieces/table.js";

export default function families() {
  const deeds = (_, { item, generic }) => generic && row(link("Configure", "configure", { item }), link("Part page", "part", { part: item }));
  const order = (name, { item }) => link(name, "part", { part: item, branch: name, as_of: "", known_at: "" });
  return [
    heading("Families", {
      about: "A generic item is described once, and configured for each order.",
      actions: may("engineer") && form(({ item }) => go(href("definition", { item })), field("New item", "item", "", { required: true }), submit("Define")),
    }),
    tableCard("Defined items", source("definitions", version()), {
      columns: [{ key: "item", show: (item) => link(item, "definition", { item }) }, "description", { key: "actions", show: deeds, always: true }],
      nothing: "No item has a definition in this version. Define one, or import a .gbom or .uvl file.",
    }),
    tableCard("Orders", source("orders"), {
      columns: ({ specifications }) => [{ key: "order", show: order }, "item",
        { key: "specification", label: "Choices", show: (_, one) => chosen(specifications[one.order]).join(", ") }, { key: "branch", label: "From" }, "as_of", "serial"],
      nothing: "No order has been configured yet.",
    }),
  ];
}

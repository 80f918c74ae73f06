import { remember, version } from "../pieces/address.js";
import { may, source } from "../pieces/api.js";
import { put } from "../pieces/dom.js";
import { debounced, field, form } from "../pieces/forms.js";
import { heading, linkButton, stack } from "../pieces/layout.js";
import { tableCard } from "../pieces/table.js";

export default function parts(query) {
  const results = stack();
  const list = (search) => put(results, tableCard(search ? `Parts matching “${search}”` : "All parts", source("parts", { ...version(), search }), {
    columns: (answer) => answer.columns,
    nothing: search ? "No part matches. Try a shorter piece of its number or description." : "There are no parts yet. Import a file or draft a change to add some.",
  }));
  function find(text) {
    if (!results.isConnected || text === (query.search ?? "")) return;
    remember({ search: (query.search = text) });
    list(text);
  }
  list(query.search);
  return [
    heading("Parts", { actions: may("engineer") && linkButton("Import a file", "import") }),
    form(({ search }) => find(search), field("Search by number or description", "search", query.search,
      { type: "search", wide: true, autofocus: true, oninput: debounced(({ target }) => find(target.value.trim()), 200) })),
    results,
  ];
}

// A field for a part number, which suggests parts as you type.

import { version } from "./address.js";
import { get } from "./api.js";
import { h, put } from "./dom.js";
import { debounced, field } from "./forms.js";

let made = 0;

export function partField(label, name, value, attributes) {
  const list = h("datalist", { id: `parts-${++made}` });
  const element = field(label, name, value, { list: list.id, spellcheck: "false", ...attributes });
  element.addEventListener("input", debounced(async ({ target }) => {
    // Suggestions are a convenience: whatever uses the field reports a bad version or part.
    const found = target.value && await get("parts", { ...version(), search: target.value, limit: 12 }).catch(() => null);
    if (found) put(list, found.rows.map((row) => h("option", { value: row.part }, row.description)));
  }));
  return [element, list];
}

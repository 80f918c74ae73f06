// How to read an uploaded table, for when the reader's own guess is wrong or it asks.

import { h } from "./dom.js";
import { check, choice, field } from "./forms.js";

const AUTOMATIC = ["", "automatic"];

export const readingOptions = (...more) => h("details", {}, h("summary", {}, "Reading options"), h("div.fields", {},
  field("Columns, as field=column", "map", "", { wide: true, placeholder: "part=Item no, quantity=4" }),
  field("Sheet", "sheet", "", { class: "short" }),
  field("Header row", "header_row", "", { class: "short", inputmode: "numeric" }),
  field("Encoding", "encoding", "", { class: "short" }),
  choice("Decimal mark", "decimal", "", [AUTOMATIC, "point", "comma"]),
  choice("Dates", "dates", "", [AUTOMATIC, "dmy", "mdy", "ymd"]),
  check("No header", "headless"), more));

/** The API's query for a form that holds those options. */
export function readingQuery({ map, headless, ...rest }) {
  return { ...rest, map: map.split(/,(?=[^,]*=)/).map((pair) => pair.trim()), header: headless && "false" };
}

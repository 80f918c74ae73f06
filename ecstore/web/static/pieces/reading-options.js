// How to read an uploaded table, for when the reader's own guess is wrong or it asks.

import { h } from "./dom.js";
import { check, choice, field } from "./forms.js";

export const AUTOMATIC = ["", "automatic"];

export const readingOptions = (given, ...more) => h("details", {}, h("summary", {}, "Reading options"), h("div.fields", {},
  field("Columns, as field=column", "map", given.map, { wide: true, placeholder: "part=Item no, quantity=4" }),
  field("Sheet", "sheet", given.sheet, { class: "short" }),
  field("Header row", "header_row", given.header_row, { class: "short", inputmode: "numeric" }),
  field("Encoding", "encoding", given.encoding, { class: "short" }),
  choice("Decimal mark", "decimal", given.decimal, [AUTOMATIC, "point", "comma"]),
  choice("Dates", "dates", given.dates, [AUTOMATIC, "dmy", "mdy", "ymd"]),
  check("No header", "headless", given.headless), more));

export const mapPairs = (map) => (map ?? "").split(/,(?=[^,]*=)/).map((pair) => pair.trim()).filter(Boolean);

/** The API's query for a form that holds those options. */
export function readingQuery({ map = "", headless = "", ...rest }) {
  return { ...rest, map: mapPairs(map), header: headless && "false" };
}

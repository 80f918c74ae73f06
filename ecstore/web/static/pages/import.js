// Importing a file. The file and its settings are kept in the browser until it is recorded.

import { reload } from "../pieces/address.js";
import { post } from "../pieces/api.js";
import { h } from "../pieces/dom.js";
import { count } from "../pieces/figures.js";
import { fileRows } from "../pieces/file-rows.js";
import { button, check, choice, debounced, dropZone, field, form, names, values } from "../pieces/forms.js";
import { keep, keepFile, kept, keptFile } from "../pieces/keeping.js";
import { card, facts, failure, heading, note, notes, pad, region, row, soft } from "../pieces/layout.js";
import { AUTOMATIC, mapPairs, readingOptions, readingQuery } from "../pieces/reading-options.js";
import { changeFields, lacking, recorder } from "../pieces/recording.js";
import { draftTabs, resolving } from "./draft.js";

const NO_TABLE = /\.(toml|gbom|uvl)$/i;
const OF_ROWS = ["map", "ignore", "sheet", "header_row", "encoding", "decimal", "dates", "headless", "profile"];
const OF_ONE_FILE = [...OF_ROWS, "layout", "save_profile", "rule", "distinguish", "parent", "family", "keep"];
const OF_A_CHANGE_FILE = ["id", "effective"];

const only = (wanted, given) => Object.fromEntries(wanted.map((name) => [name, given[name]]));
const tableQuery = (given) => ({ ...readingQuery(given), ignore: names(given.ignore) });

function reading({ file, format, layout, columns, rows, notes: said, warnings }) {
  const mapped = Object.entries(columns ?? {}).map(([name, column]) => h("span.badge", {}, name === column ? name : `${name} ← ${column}`));
  return card(`How ${file} was read`, pad(
    facts([["Format", format], ["Layout", layout], ["Size", count(rows, "row")], ["Fields, and their columns", mapped.length > 0 && row(mapped)]]),
    warnings.length > 0 && h("div.note.bad", {}, h("strong", {}, "Check these: they may mean wrong quantities"), warnings.map((text) => h("p", {}, text))),
    notes(said.filter((text) => !warnings.includes(text)))));
}

async function forget() {
  keep("import", {});
  await keepFile("import", null);
}

export default async function importPage(query) {
  const { branch } = query;
  const barred = lacking("engineer", "import a file");
  const discard = button("Discard the import", () => forget().then(reload));
  const top = [heading("Draft a change", { about: `On ${branch ?? "main"}. Nothing is recorded until you say so.`, actions: !barred && discard }), draftTabs("import")];
  if (barred) return [top, barred];
  const held = { settings: { effective: query.as_of }, resolves: [], ...kept("import") };
  let file = held.name && await keptFile("import");
  const given = held.settings;
  const options = readingOptions(given, field("Columns not to read", "ignore", given.ignore, { size: 14 }),
    choice("Rows are", "layout", given.layout, [AUTOMATIC, ["flat", "one assembly"], ["matrix", "a column for each product"], ["parts", "parts, with no lines"]]),
    field("Profile", "profile", given.profile, { class: "short", placeholder: "automatic" }), field("Save as profile", "save_profile", given.save_profile, { class: "short" }),
    field("Allowed combinations of", "rule", given.rule, { size: 14 }), check("Tell apart assemblies that share a name", "distinguish", given.distinguish));
  // No date is filled in, because a file may bring its own.
  const terms = form(() => {}, changeFields({ ...given, effective: given.effective ?? "" }),
    field("Parent, if the file names none", "parent", given.parent), field("A 150% BOM of the family", "family", given.family),
    check("Keep lines that the file leaves out", "keep", given.keep), options);
  const settings = () => (/\.toml$/i.test(file.name) ? only(OF_A_CHANGE_FILE, values(terms)) : tableQuery(values(terms)));

  function set(wanted) {
    for (const [name, value] of Object.entries(wanted)) terms.elements[name][terms.elements[name].type === "checkbox" ? "checked" : "value"] = value;
    changed();
  }
  const answer = ({ meaning, setting, value }) => button(meaning, () => set({ [setting]: setting === "map" ? [...mapPairs(values(terms).map), value].join(", ") : value }));
  const writing = await recorder({
    branch, ready: () => file, waiting: "Choose a file, to see how it is read and what it would change.",
    send: (flags, how) => post("imports", { name: file.name, branch, ...settings(), resolves: held.resolves, rework: held.rework, ...flags }, file, how),
    seen: (receipt) => receipt?.readings.map(reading),
    refused(error) {
      if (error.choices?.length) return card("A question about the file", pad(failure(error), row(error.choices.map(answer))));
      options.open = true;
      return null;
    },
    mustPropose: () => held.rework || held.resolves.length > 0, done: forget,
    held, kept: () => keep("import", held),
  });
  const rows = region();
  const showRows = () => rows.refresh(async () => {
    if (!file || NO_TABLE.test(file.name)) return null;
    // The preview below gives the cause of a refusal.
    const found = await post("imports/rows", { name: file.name, branch, ...tableQuery(only(OF_ROWS, values(terms))) }, file).catch(() => null);
    return found && fileRows(file.name, found, (remap) => set(remap(values(terms))));
  });
  const soon = debounced(showRows, 300);
  const current = soft(file && `Chosen: ${file.name}`);
  function changed() {
    keep("import", Object.assign(held, { name: file?.name, chosen: file?.lastModified, branch: branch ?? "main", settings: values(terms) }));
    current.textContent = file ? `Chosen: ${file.name}` : "";
    writing.changed();
    soon();
  }
  terms.addEventListener("input", changed);
  const zone = dropZone("File to import", "Drop a BOM or parts list here: CSV, TSV, XLSX, XLS, ODS, or a .toml, .gbom or .uvl file.", async (dropped) => {
    const isAnother = held.name && held.name !== dropped.name;
    file = new File([await dropped.arrayBuffer()], dropped.name); // as it is now, whatever happens to it on disk
    await keepFile("import", file);
    set(isAnother ? Object.fromEntries(OF_ONE_FILE.map((name) => [name, ""])) : {});
  });
  zone.append(current);
  showRows();
  return [
    top, held.rework && note(`This takes the place of the proposal ${held.rework}.`),
    card(null, pad(zone, terms, soft("With no effective date, the file's own dates are used, or else today."), await resolving(held.resolves, changed))),
    rows, writing.element,
  ];
}

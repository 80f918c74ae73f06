// A part's revisions and drawings. Attaching a file to a part is a change like any other.

import { amended } from "./address.js";
import { may, post, source } from "./api.js";
import { attachmentsCard } from "./attachments.js";
import { h, put } from "./dom.js";
import { button, check, filled, form, labelled, values } from "./forms.js";
import { link, pad, stack } from "./layout.js";
import { changeFields, recorder } from "./recording.js";
import { tableCard } from "./table.js";

export function documents(at, isWritable) {
  const { part, ...version } = at;
  const writing = stack();
  const terms = form(() => {}, changeFields({ effective: at.as_of }), check("Give it its next revision", "revise"));
  let changed;
  terms.addEventListener("input", () => changed?.());
  async function begin(send) {
    const given = () => filled({ part, branch: at.branch, ...values(terms), revise: Boolean(values(terms).revise) });
    const made = await recorder({ branch: at.branch, then: amended({}), send: (flags, how) => send({ ...given(), ...flags }, how) });
    changed = made.changed;
    put(writing, terms, made.element);
  }
  const attach = ({ target: { files: [file] } }) => file && begin((given, how) => post("attachments", { ...given, name: file.name }, file, how));
  const remover = ({ name }) => button("Remove…", () => begin((given, how) => post("attachments/remove", {}, { ...given, name }, how)), ".quiet", { "aria-label": `Remove ${name}` });
  const editing = isWritable && may("engineer") ? { remover, adder: pad(labelled("Attach a drawing", h("input", { type: "file", onchange: attach }))) } : {};
  const revision = (name, one) => link(name, "part", { part, as_of: one.effective, serial: one.serials?.split(/\.\.|,/).find(Boolean) ?? at.serial });
  return [
    h("div.split.even", {},
      tableCard("Revisions", source("revisions", { ...at, as_of: "" }), {
        columns: [{ key: "revision", show: revision }, "effective", "change", "author", "reason", "until", "serials"], nothing: "It has no revision.",
      }),
      attachmentsCard("Drawings and other files", { ...version, name: part }, editing)),
    writing,
  ];
}

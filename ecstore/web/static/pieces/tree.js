// A BOM or where-used tree that loads each branch as it opens. What is open is kept in the URL.

import { here, listed, remember, version } from "./address.js";
import { source } from "./api.js";
import { h, put } from "./dom.js";
import { button } from "./forms.js";
import { changeLink, empty, notes, partLink, stack, toast } from "./layout.js";
import { grid, indent } from "./table.js";

const PAGE = 500;

export async function tree(root, upward) {
  const at = version();
  const named = upward ? "parent" : "part";
  const opened = new Set(listed(here().query.open));
  const said = new Set();
  const top = { name: root, path: "", depth: -1, children: [] };
  const element = stack();

  async function load(node) {
    const offset = node.next ?? 0;
    const [lines, blame] = await Promise.all([
      source(upward ? "where-used" : "bom", { ...at, part: node.name, levels: 1 }).page(offset, PAGE),
      !upward && source("blame", { ...at, part: node.name }).all(),
    ]);
    lines.notes.forEach((text) => said.add(text));
    const setBy = Map.groupBy(blame ? blame.rows.filter((row) => row.parent) : [], (row) => `${row.part}@${row.position ?? ""}`);
    const children = lines.rows.map((line) => {
      const step = `${line[named]}@${line.position ?? ""}`;
      const causes = (setBy.get(step) ?? []).toSorted((a, b) => b.effective.localeCompare(a.effective));
      const { change, effective, author, reason } = causes[0] ?? {};
      return { ...line, change, effective, author, reason, name: line[named], path: `${node.path}/${step}`, depth: node.depth + 1, children: [] };
    });
    await Promise.all(children.filter((child) => child.expandable && opened.has(child.path)).map(load));
    Object.assign(node, { children: [...node.children.slice(0, offset), ...children], next: lines.next, loaded: true });
  }

  async function toggle(node, open = !opened.has(node.path)) {
    if (open && !node.loaded) await load(node);
    opened[open ? "add" : "delete"](node.path);
    if (element.isConnected) remember({ open: opened.size ? JSON.stringify([...opened]) : "" });
    draw();
  }

  const failed = (error) => toast(error.message);
  const visible = (node) => [
    ...node.children.flatMap((child) => [child, ...(opened.has(child.path) ? visible(child) : [])]),
    ...(node.next == null ? [] : [{ rest: node, depth: node.depth + 1 }]),
  ];

  function label(name, node) {
    if (node.rest) return [indent(node.depth), button("Show more", () => load(node.rest).then(draw, failed), ".quiet")];
    const onkeydown = ({ key }) => /^Arrow(Left|Right)$/.test(key) && toggle(node, key === "ArrowRight").catch(failed);
    const twist = node.expandable
      ? button("", () => toggle(node).catch(failed), ".twist",
        { "aria-label": `Open ${name}`, "aria-expanded": String(opened.has(node.path)), "data-key": node.path, onkeydown })
      : h("span.twist");
    return [indent(node.depth), twist, partLink(name)];
  }

  function draw() {
    const scrolled = element.querySelector(".scroll")?.scrollTop ?? 0;
    const columns = [
      { key: "name", label: upward ? "Used in" : "Part", show: label }, "description", "position",
      { key: "quantity", label: "Qty", always: true }, "scrap", "designators", "note",
      { key: "change", label: "Last set by", show: changeLink }, "effective",
      { key: "author", style: "roomy" }, { key: "reason", style: "prose roomy" },
    ];
    put(element, notes([...said]), top.children.length
      ? grid(visible(top), columns, { label: upward ? "Where used" : "Bill of materials", fixed: true })
      : empty(upward ? `Nothing uses ${root} in this version.` : `${root} has no components in this version.`));
    element.querySelector(".scroll")?.scrollTo(0, scrolled);
    return element;
  }

  element.addEventListener("keydown", (event) => {
    const step = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
    const next = step && event.target.closest("tr")?.[step]?.querySelector("button, a");
    if (!next) return;
    event.preventDefault();
    next.focus();
  });
  await load(top);
  return draw();
}

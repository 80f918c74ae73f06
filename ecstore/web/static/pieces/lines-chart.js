// An assembly's lines over time: a row for each line, and a bar for each value that it has had or will have.

import { href } from "./address.js";
import { fitted, h, svg } from "./dom.js";
import { dateOf, dayNumber, number } from "./figures.js";

const ROW = 24;
const LEFT = 12;
const MOST_ROWS = 80;
const LETTER = 7;

export const unitIn = (span) => span.fields?.match(/(?:^|, )unit=([^,]*)/)?.[1] ?? span.part_unit ?? "";

export function linesChart(spans, current) {
  const all = [...Map.groupBy(spans, (one) => JSON.stringify([one.line, one.serials])).values()];
  const rows = all.slice(0, MOST_ROWS);
  const after = ({ until }) => until && until < "9999-12-31" && dateOf(dayNumber(until) + 1);
  // As on the timeline, the dates are evenly spaced.
  const stops = [...new Set([current, ...rows.flat().flatMap((one) => [one.from, after(one)]).filter(Boolean)])].sort();

  function draw(width) {
    const step = (width - 2 * LEFT) / stops.length;
    const x = (date) => LEFT + step * (date ? stops.indexOf(date) : stops.length);
    const [height, every] = [32 + rows.length * ROW, Math.ceil(80 / step)];
    const bar = (y) => (one) => {
      const [left, right] = [x(one.from), x(after(one))];
      const amount = one.quantity === null ? "AR" : number(one.quantity);
      const label = `${one.part} × ${amount} ${unitIn(one)}`.trim() + (one.serials ? `, serials ${one.serials}` : "");
      const text = [label, amount].find((words) => words.length * LETTER + 10 < right - left);
      return svg("a", { href: href("change", { id: one.change }), tabindex: -1, "aria-label": label },
        svg("title", {}, `${label}, from ${one.from}${one.until ? ` to ${one.until}` : ""} (${one.change})`),
        svg("rect", { class: one.serials ? "bar some" : "bar light", x: left, y: y + 3, width: Math.max(2, right - left - 2), height: 18, rx: 2 }),
        text && svg("text", { class: "strong", x: left + 6, y: y + 16 }, text));
    };
    return svg("svg", { width, height, role: "group", "aria-label": "Lines over time. The table below has the same figures." },
      stops.map((date, index) => [svg("path", { class: "grid", d: `M${x(date)} 22V${height}` }), index % every === 0 && x(date) + 70 < width && svg("text", { x: x(date), y: 16 }, date)]),
      svg("path", { class: "now", d: `M${x(current)} 20V${height}` }, svg("title", {}, current)),
      rows.map((own, index) => own.map(bar(26 + index * ROW))));
  }

  return [
    h("div.scroll", { tabindex: 0, role: "group", "aria-label": "Chart" }, fitted(draw)),
    h("div.foot", {}, "Each row is one line, through its replacements. The yellow mark is the as-of date.", all.length > rows.length && ` These are the first ${rows.length} of ${all.length}.`),
  ];
}

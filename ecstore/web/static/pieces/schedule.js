// The time-phased chart: a row for each part, and a bar from each order's start to its due.

import { href } from "./address.js";
import { fitted, h, svg } from "./dom.js";
import { count, dateOf, dayNumber, number } from "./figures.js";

const ROW = 24;
const LEFT = 150;
const MOST_PARTS = 40;

const amount = (order) => `${number(order.quantity)}${order.late ? " late" : ""}`;

/** Bars that overlap look like one, so they get one label, and that is not the quantity of any of them. */
function overlapping(bars) {
  const runs = [];
  for (const bar of bars) {
    if (!(bar.left <= runs.at(-1)?.right)) runs.push({ left: bar.left, right: bar.right, own: [] });
    runs.at(-1).own.push(bar);
    runs.at(-1).right = Math.max(runs.at(-1).right, bar.right);
  }
  return runs;
}

export function schedule(orders, today, cut) {
  const dated = /^\d{4}-/.test(orders[0].due);
  const at = dated ? dayNumber : Number;
  const byPart = Map.groupBy(orders.toSorted((a, b) => at(a.start) - at(b.start)), (order) => order.part);
  const parts = [...byPart].slice(0, MOST_PARTS);
  const first = at(parts[0][1][0].start);
  const last = Math.max(first + 1, ...parts.flatMap(([, own]) => own.map((order) => at(order.due))));

  function draw(width) {
    const x = (when) => LEFT + ((when - first) / (last - first)) * (width - LEFT - 90);
    const step = Math.ceil((last - first) / Math.max(1, Math.floor((width - LEFT - 90) / 95)));
    const ticks = Array.from({ length: Math.floor((last - first) / step) + 1 }, (_, index) => first + index * step);
    const height = 34 + parts.length * ROW;
    const now = dated && dayNumber(today);
    const placed = (order) => ({ ...order, left: x(at(order.start)), right: Math.max(x(at(order.due)), x(at(order.start)) + 4) });
    const bar = (y) => ({ left, right, own }, index, all) => {
      const label = own.length > 1 ? count(own.length, "order") : amount(own[0]);
      const room = index + 1 === all.length || all[index + 1].left - right > label.length * 7 + 8;
      const inside = right - left > label.length * 7 + 10;
      return svg("g", {},
        own.map((order) => svg("rect", { class: order.late ? "bar late" : "bar light", x: order.left, y: y + 4, width: order.right - order.left, height: 16, rx: 2 },
          svg("title", {}, `${order.part}: ${amount(order)}, from ${order.start} to ${order.due}`))),
        (inside || room) && svg("text", { class: "strong", x: inside ? right - 5 : right + 5, y: y + 16, "text-anchor": inside ? "end" : "start" }, label));
    };
    return svg("svg", { width, height, role: "group", "aria-label": "Orders over time. The table below has the same figures." },
      ticks.map((tick) => [
        svg("path", { class: "grid", d: `M${x(tick)} 24V${height}` }),
        svg("text", { x: x(tick), y: 18, "text-anchor": "middle" }, dated ? dateOf(tick) : `Period ${tick}`)]),
      dated && now >= first && now <= last && svg("path", { class: "now", d: `M${x(now)} 24V${height}` }, svg("title", {}, "Today")),
      parts.map(([part, own], index) => [
        svg("path", { class: "grid", d: `M0 ${28 + index * ROW}H${width}` }),
        svg("a", { href: href("part", { part }), tabindex: -1 }, svg("title", {}, part),
          svg("text", { class: "name", x: 12, y: 45 + index * ROW }, part.length > 15 ? `${part.slice(0, 14)}…` : part)),
        overlapping(own.map(placed)).map(bar(28 + index * ROW))]));
  }

  return [
    h("div.scroll", { tabindex: 0, role: "group", "aria-label": "Chart" }, fitted(draw)),
    h("div.foot", {}, "Each bar runs from an order's start to its due.",
      byPart.size > parts.length && ` These are the ${parts.length} parts that start first, of ${byPart.size}.`,
      cut && ` Only the first ${number(orders.length)} orders are drawn: choose a part to see all of its own.`),
  ];
}

// A part's changes along a line of dates. Choosing one moves the as-of date.

import { amended, go } from "./address.js";
import { fitted, h, svg } from "./dom.js";
import { count, dateOf, dayNumber } from "./figures.js";
import { button } from "./forms.js";
import { card, soft } from "./layout.js";

const MARGIN = 46;
const LABEL = 80;

/** Each date on which something starts or lapses, with what happens then. */
function milestones(changes) {
  const dates = new Map();
  const add = (date, text) => dates.set(date, [...(dates.get(date) ?? []), text]);
  for (const change of changes.filter((one) => !one.withdrawn)) {
    add(change.effective, [change.change, change.reason].filter(Boolean).join(": "));
    if (change.until && change.until < "9999-12-31") add(dateOf(dayNumber(change.until) + 1), `${change.change} lapses`);
  }
  return new Map([...dates].sort(([a], [b]) => (a < b ? -1 : 1)));
}

// The address is made at the click, to keep whatever has been opened since the page was drawn.
const moveTo = (date) => (event) => {
  event.preventDefault();
  go(amended({ as_of: date }));
};

function picture(events, current, width) {
  // Stops are evenly spaced, so that a busy month is as easy to hit as a quiet decade.
  const stops = [...new Set([...events.keys(), current])].sort();
  const step = Math.min(190, (width - 2 * MARGIN) / Math.max(1, stops.length - 1));
  const x = (date) => MARGIN + step * stops.indexOf(date);
  const every = Math.ceil(LABEL / step);
  return svg("svg", { width, height: 66, role: "group", "aria-label": "Dates of change" },
    svg("path", { class: "limb", d: `M12 34H${width - 12}` }),
    svg("path", { class: "now", d: `M${x(current)} 22v22` }),
    svg("text", { class: "strong", x: x(current), y: 17, "text-anchor": "middle" }, current),
    [...events].map(([date, texts]) =>
      svg("a", { href: amended({ as_of: date }), onclick: moveTo(date), tabindex: -1, "aria-label": `${date}: ${texts.join("; ")}` },
        svg("title", {}, [date, ...texts.slice(0, 12)].join("\n")),
        svg("rect", { x: x(date) - Math.min(step, LABEL) / 2, y: 22, width: Math.min(step, LABEL), height: 42, fill: "transparent" }),
        svg("circle", { class: date <= current ? "dot filled" : "dot", cx: x(date), cy: 34, r: step < 14 ? 2 : 5 }),
        stops.indexOf(date) % every === 0 && svg("text", { x: x(date), y: 58, "text-anchor": "middle" }, date))));
}

export function timeline(changes, current, under) {
  const events = milestones(changes);
  if (events.size === 0) return null;
  const dates = [...events.keys()];
  const move = (text, date) => button(text, moveTo(date), ".quiet", { disabled: !date });
  return card("Timeline", fitted((width) => picture(events, current, width)),
    soft(`${count(changes.length, "change")} ${under ? "to it or under it" : "naming this part"}`),
    h("label.check", {}, h("input", { type: "checkbox", checked: Boolean(under), "data-key": "under", onchange: () => go(amended({ under: under ? "" : "1" })) }), "Anywhere under it"),
    move("‹ Earlier", dates.findLast((date) => date < current)), move("Later ›", dates.find((date) => date > current)));
}

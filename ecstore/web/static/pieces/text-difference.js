// Two texts of several lines, each with its own lines marked.

import { h } from "./dom.js";

/** The lines of `text` that `other` lacks, by longest common subsequence. */
function ownLines(text, other) {
  const [ours, theirs] = [text, other].map((one) => (one ? one.trimEnd().split("\n") : []));
  if (ours.length * theirs.length > 4e6) return ours.map((line) => [line, !theirs.includes(line)]);
  const common = [...ours, ""].map(() => new Uint16Array(theirs.length + 1));
  for (let i = ours.length - 1; i >= 0; i--) {
    for (let j = theirs.length - 1; j >= 0; j--) {
      common[i][j] = ours[i] === theirs[j] ? common[i + 1][j + 1] + 1 : Math.max(common[i + 1][j], common[i][j + 1]);
    }
  }
  let j = 0;
  return ours.map((line, i) => {
    while (j < theirs.length && line !== theirs[j] && common[i][j + 1] > common[i + 1][j]) j++;
    const shared = line === theirs[j];
    if (shared) j++;
    return [line, !shared];
  });
}

export function textDifference(before, after) {
  const side = (tag, sign, text, other) => text && h("pre.difference", {}, ownLines(text, other).map(([line, own]) =>
    h(own ? tag : "span", {}, `${own ? sign : " "} ${line}`)));
  return h("div.sides", { tabindex: 0, role: "group", "aria-label": "Before and after" }, side("del", "−", before, after), side("ins", "+", after, before));
}

// A specification for reading: the choices that matter, and reasons as sentences.

const MOST_DECLINED = 3;
const MOST_NAMED = 4;

/** `reach: 900`, for each choice. A feature that is taken is just named, and many that are not are only counted. */
export function chosen(specification) {
  const names = Object.keys(specification);
  const top = names[0]?.match(/^[^./]+(?=[./])/)?.[0]; // an order's names all start with its item's
  const isUnderTop = top && names.every((name) => name.startsWith(`${top}.`) || name.startsWith(`${top}/`));
  const pairs = names.map((name) => [isUnderTop ? name.slice(top.length + 1) : name, specification[name]]);
  const declined = pairs.filter(([, value]) => value === "no").length;
  if (declined <= MOST_DECLINED) return pairs.map(([name, value]) => `${name}: ${value}`);
  return [...pairs.filter(([, value]) => value !== "no").map(([name, value]) => (value === "yes" ? name : `${name}: ${value}`)), `${declined} options not taken`];
}

/** A generated description lists every choice. */
export function briefly(text) {
  if (typeof text !== "string" || text.split(/=no(?:,|$)/).length <= MOST_DECLINED + 1) return text;
  const taken = text.split(/(?<==[^,=]*), /).filter((piece) => !piece.endsWith("=no")).map((piece) => piece.replace(/=yes$/, ""));
  return `${taken.slice(0, MOST_NAMED).join(", ")}${taken.length > MOST_NAMED ? ` and ${taken.length - MOST_NAMED} more choices` : ""}`;
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined; // somebody's own field of that name
  }
}

/** The fields in which an order keeps its origin, in words. */
const ORDER_FIELDS = {
  specification: (value) => chosen(value).join(", "),
  generated_from: ({ branch, as_of, serial }) => `${branch} as of ${as_of}${serial ? `, serial ${serial}` : ""}`,
  unchosen: (value) => `${Object.keys(value).length} options left open`,
};

export function inWords(field, text) {
  const value = Object.hasOwn(ORDER_FIELDS, field) && parsed(text);
  return value && typeof value === "object" ? ORDER_FIELDS[field](value) : briefly(text);
}

/** The same for a difference. */
export const orderField = (one) => ({ ...one, before: inWords(one.field, one.before), after: inWords(one.field, one.after) });

/** A rule with a message of its own is shown by that, without its source. */
export function plainly(reason) {
  const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1).replace(/\.?$/, ".")}`;
  const choice = (name, value) => (value === "yes" ? `You chose ${name}.` : value === "no" ? `You left out ${name}.` : `You chose ${value} for ${name}.`);
  return reason.split("\n").filter((line) => !line.startsWith("Give up ")).map((line) => line
    .replace(/^choice: (.*)=(.*)/, (_, name, value) => choice(name, value))
    .replace(/^rule: "(.+)", .*? line \d+: .*/, (_, message) => sentence(message))
    .replace(/^rule: (.*?) line \d+: (.*)/, (_, item, rule) => `${item} has the rule: ${rule}`)).join(" ");
}

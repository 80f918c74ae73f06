// Numbers and times for reading. Decimals stay strings, which Intl formats without passing through a float.

const DECIMAL = /^-?\d+(\.\d+)?$/;
const formats = new Map();

function decimal(value, least, most) {
  if (!DECIMAL.test(value ?? "")) return value ?? "";
  const key = `${least} ${most}`;
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en-US", { minimumFractionDigits: least, maximumFractionDigits: most }));
  const shown = formats.get(key).format(value);
  return /[1-9]/.test(value) && !/[1-9]/.test(shown) ? String(value) : shown;
}

const places = (value) => String(value ?? "").split(".")[1]?.replace(/0+$/, "").length ?? 0;

export const number = (value) => decimal(value, 0, 6);

/** The format for a column of money: the 2 to 4 places that its longest figure needs. */
export function moneyFormat(column) {
  const digits = Math.min(4, column.reduce((most, one) => Math.max(most, places(one)), 2));
  return (value) => decimal(value, digits, digits);
}

export const money = (value) => moneyFormat([value])(value);

/** `after - before`, exactly. */
export function difference(before, after) {
  if (!DECIMAL.test(before) || !DECIMAL.test(after)) return null;
  const digits = Math.max(places(before), places(after));
  const scaled = (text) => BigInt(text.split(".")[0] + (text.split(".")[1] ?? "").padEnd(digits, "0").slice(0, digits));
  const delta = scaled(after) - scaled(before);
  const text = String(delta < 0n ? -delta : delta).padStart(digits + 1, "0");
  const point = text.length - digits;
  return `${delta < 0n ? "-" : ""}${text.slice(0, point)}${digits ? "." : ""}${text.slice(point)}`;
}

export const time = (text) => text && `${text.slice(0, 10)} ${text.slice(11, 16)}`;
export const count = (n, noun, plural = `${noun}s`) => `${number(n)} ${n === 1 ? noun : plural}`;

const DAY = 86400000;
export const dayNumber = (date) => Date.parse(date) / DAY;
export const dateOf = (day) => new Date(Math.round(day) * DAY).toISOString().slice(0, 10);

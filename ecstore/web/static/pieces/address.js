// The URL is the state: `#/PAGE?branch=…&as_of=…`. The version follows every link.

/** Where the server is, with any sub-path. */
export const ROOT = new URL("../../", import.meta.url).pathname;

export const VERSION = ["branch", "as_of", "known_at", "serial"];

export function here() {
  const [, page, query] = location.hash.match(/^#\/([^?]*)\??(.*)$/s) ?? [];
  return { page: page || "home", query: Object.fromEntries(new URLSearchParams(query)) };
}

export function version() {
  const { query } = here();
  return Object.fromEntries(VERSION.filter((name) => query[name]).map((name) => [name, query[name]]));
}

/** A query string. A list repeats its name, and empty values are left out. */
export function search(query) {
  const pairs = Object.entries(query).flatMap(([name, value]) => [value].flat().map((one) => [name, one]));
  const text = String(new URLSearchParams(pairs.filter(([, value]) => value != null && value !== "" && value !== false)));
  return text && `?${text}`;
}

export const href = (page, query) => `#/${page}${search({ ...version(), ...query })}`;

/** The version bar's state for a branch or tag, as it is today. */
export const on = (branch) => ({ branch: branch === "main" ? "" : branch, as_of: "", known_at: "", serial: "" });

/** This page's address, with some of its state changed. */
export const amended = (changes) => href(here().page, { ...here().query, ...changes });

export const reload = () => dispatchEvent(new HashChangeEvent("hashchange"));

export function go(address) {
  if (address === location.hash) reload();
  else location.hash = address;
}

/** Keeps state in the URL without drawing the page again. */
export const remember = (changes) => history.replaceState(null, "", amended(changes));

/** A list that `remember` kept as JSON. */
export function listed(text) {
  try {
    const list = JSON.parse(text ?? "[]");
    if (Array.isArray(list)) return list;
  } catch { /* reported below */ }
  throw new Error("This link is damaged. Ask for it again, or start from the menu.");
}

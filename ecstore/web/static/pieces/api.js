// Calls to /api, and who is signed in.

import { ROOT, search } from "./address.js";

export const ROLES = ["viewer", "engineer", "approver", "admin"];

/** @type {Record<string, any>} */
export const session = {};
export const may = (role) => ROLES.indexOf(session.role) >= ROLES.indexOf(role);

export const isMe = (name) => name?.toLowerCase() === session.name.toLowerCase();

/** For a link or a picture. */
export const address = (path, query = {}) => `${ROOT}api/${path}${search(query)}`;

/** The response, or else an Error with the API's `message`, `error` and extras. `body` is a File or JSON. */
async function send(method, path, query = {}, body, headers) {
  const json = body !== undefined && !(body instanceof Blob);
  const response = await fetch(address(path, query), {
    method,
    body: json ? JSON.stringify(body) : body,
    headers: {
      "X-Requested-With": "ecstore",
      ...(body !== undefined && { "Content-Type": json ? "application/json" : "application/octet-stream" }),
      ...headers,
    },
  }).catch(() => {
    throw new Error("The server did not answer. Check that it is running, then try again.");
  });
  if (response.ok) return response;
  if (response.status === 401 && path !== "session") dispatchEvent(new Event("signedout"));
  const refusal = await response.json().catch(() => ({ message: `The server answered with status ${response.status}.` }));
  throw Object.assign(new Error(), refusal, { status: response.status });
}

export const get = async (path, query) => (await send("GET", path, query)).json();

/** With `at`, a write is refused unless the log still ends at that position. */
export async function post(path, query, body, { key = "", at = null } = {}) {
  const headers = { ...(key && { "Idempotency-Key": key }), ...(at != null && { "X-Ecstore-Position": at }) };
  return (await send("POST", path, query, body, headers)).json();
}

/** Saves a file that the API gives. Unlike a link, it can report a refusal. */
export async function save(name, file) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(await file), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

export const file = async (path, query) => (await send("GET", path, query)).blob();

// A browser's tabs share one session, so none may go on showing the name of whoever was signed in before.
const tabs = new BroadcastChannel(`ecstore ${ROOT}`);
tabs.onmessage = () => location.reload();

// A proxy may want the Authorization header for itself.
export const signIn = (token) => send("POST", "session", {}, undefined, { "X-Ecstore-Token": token }).then(() => tabs.postMessage(null));
export const signOut = () => send("DELETE", "session").then(() => tabs.postMessage(null));

export const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

/** One of the API's tables, to read by the page or to download. With a body, it is asked for by POST. */
export function source(path, query, body) {
  const ask = (more) => send(body ? "POST" : "GET", path, { ...query, ...more }, body);
  const page = async (offset, limit) => (await ask({ offset, limit })).json();
  return {
    name: [path, query?.part ?? query?.id].filter(Boolean).join("-"),
    page,
    file: async (format) => (await ask({ format })).blob(),
    async all() {
      const first = await page(0, 10000);
      while (first.next != null) {
        const more = await page(first.next, 10000);
        Object.assign(first, { rows: first.rows.concat(more.rows), next: more.next });
      }
      return first;
    },
  };
}

/** The policy that a branch has now. */
export async function policyOf(branch) {
  const { rows } = await source("policies", { branch }).all();
  const policy = rows.at(-1) ?? {};
  return { ...policy, needed: policy.approvals || Number(Boolean(policy.require)) };
}

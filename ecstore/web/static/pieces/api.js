// Calls to /api, and who is signed in.

import { search } from "./address.js";

const ROLES = ["viewer", "engineer", "approver"];

export const session = {};
export const may = (role) => ROLES.indexOf(session.role) >= ROLES.indexOf(role);

/** The response, or else an Error with the API's `message`, `error` and extras. `body` is a File or JSON. */
async function send(method, path, query = {}, body, headers) {
  const json = body !== undefined && !(body instanceof Blob);
  const response = await fetch(`/api/${path}${search(query)}`, {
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

export async function post(path, query, body, key) {
  return (await send("POST", path, query, body, key && { "Idempotency-Key": key })).json();
}

export const signIn = (token) => send("POST", "session", {}, undefined, { Authorization: `Bearer ${token}` });
export const signOut = () => send("DELETE", "session");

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

/** How many approvals a change to this branch needs. */
export async function approvalsNeeded(branch) {
  const { rows } = await source("branches").all();
  return rows.find((row) => row.branch === (branch || "main"))?.approvals ?? 0;
}

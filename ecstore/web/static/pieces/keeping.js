// What a person has not yet recorded, kept in their browser under their name.

import { ROOT } from "./address.js";
import { session } from "./api.js";

const own = (name) => `ecstore ${ROOT} ${session.name} ${name}`;
const unsaved = new Map(); // what the browser had no room for

addEventListener("beforeunload", (event) => unsaved.size > 0 && event.preventDefault());

/** Whether a `storage` event says that another tab has altered this. */
export const isAltered = (name, event) => event.key === own(name);

export function kept(name) {
  try {
    return JSON.parse(unsaved.get(own(name)) ?? localStorage.getItem(own(name))) ?? {};
  } catch {
    return {};
  }
}

export function keep(name, value) {
  try {
    localStorage.setItem(own(name), JSON.stringify(value));
    unsaved.delete(own(name));
  } catch {
    unsaved.set(own(name), JSON.stringify(value));
  }
  dispatchEvent(new Event("kept"));
}

const settled = (request) => new Promise((resolve, reject) => {
  Object.assign(request, { onsuccess: () => resolve(request.result), onerror: () => reject(request.error) });
});

async function files(mode) {
  const opening = indexedDB.open("ecstore");
  opening.onupgradeneeded = () => opening.result.createObjectStore("files");
  return (await settled(opening)).transaction("files", mode).objectStore("files");
}

/** A browser that keeps no files just asks for it again. */
export const keptFile = (name) => files("readonly").then((all) => settled(all.get(own(name)))).catch(() => null);

export const keepFile = (name, file) => files("readwrite").then((all) => settled(all.put(file, own(name)))).catch(() => null);

// Small values that this browser keeps between visits. A browser may refuse, and they then last until the page closes.

import { ROOT } from "./api.js";

// Services under different path prefixes share an origin.
export const STORAGE_PREFIX = `neardup:${ROOT.pathname}:`;

const refused = new Map();

/** Return what was remembered under a name, or null. */
export function recall(name) {
  if (refused.has(name)) return refused.get(name);
  try {
    return JSON.parse(localStorage.getItem(STORAGE_PREFIX + name));
  } catch {
    return null;
  }
}

/** Keep a value that JSON can hold. Null forgets it. */
export function remember(name, value) {
  try {
    if (value === null) localStorage.removeItem(STORAGE_PREFIX + name);
    else localStorage.setItem(STORAGE_PREFIX + name, JSON.stringify(value));
    refused.delete(name);
  } catch {
    refused.set(name, value);
  }
}

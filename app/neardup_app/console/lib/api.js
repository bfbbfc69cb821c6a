// Requests to the public API. Paths are relative to the service's root, wherever a proxy has put that.

import { askForKey, asHeaderValue, storedKey } from "./key.js";

export const ROOT = new URL("../../", import.meta.url);

/** A failure whose message is written for people. */
export class Problem extends Error {
  constructor(detail, code) {
    super(detail);
    this.code = code;
  }
}

export const pathOf = (collection, rest = "") => `v1/collections/${encodeURIComponent(collection.name)}${rest}`;

/** Options: `json` or `file` for the body, `query` (empty values are left out) and `signal`. */
export async function send(method, path, options = {}) {
  for (;;) {
    const key = storedKey();
    const response = await attempt(method, path, key, options);
    if (response.ok) return response;
    const problem = await problemOf(response);
    if (response.status !== 401) throw problem;
    if (key === storedKey() && !(await askForKey(problem.message))) throw problem;
  }
}

export const call = async (method, path, options) => (await send(method, path, options)).json().catch(cutOff);

export const blobOf = async (path) => (await send("GET", path)).blob().catch(cutOff);

/** The lines of an NDJSON reply as they arrive. Leaving the loop early hangs up. */
export async function* lines(method, path, options) {
  const reader = (await send(method, path, options)).body.pipeThrough(new TextDecoderStream()).getReader();
  try {
    for (let rest = ""; ; ) {
      const { done, value } = await reader.read().catch(cutOff);
      if (done) return;
      const whole = (rest + value).split("\n");
      rest = whole.pop();
      for (const line of whole) yield JSON.parse(line);
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}

export async function storedText(collection, id, signal) {
  // Browsers resolve these two as steps in a path, however they are encoded.
  if (id === "." || id === "..") throw new Problem(`A browser cannot ask for the document with the id “${id}”.`);
  return (await call("GET", pathOf(collection, `/documents/${encodeURIComponent(id)}`), { signal })).text;
}

async function attempt(method, path, key, { json, file, query = {}, signal }) {
  const url = new URL(path, ROOT);
  for (const [name, values] of Object.entries(query)) {
    for (const value of [values].flat()) if ((value ?? "") !== "") url.searchParams.append(name, value);
  }
  const headers = {};
  if (key) headers.Authorization = asHeaderValue(`Bearer ${key}`);
  let body;
  if (json) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(json);
  } else if (file) {
    body = new FormData();
    body.append("file", file);
  }
  try {
    return await fetch(url, { method, headers, body, signal });
  } catch {
    throw new Problem(`The service did not answer${file ? ", or the file cannot be read" : ""}. Is it running?`);
  }
}

async function problemOf(response) {
  const { detail, code } = await response.json().catch(() => ({}));
  return new Problem(detail ?? `The service answered with status ${response.status}.`, code);
}

function cutOff() {
  throw new Problem("The reply was cut off. Try again.");
}

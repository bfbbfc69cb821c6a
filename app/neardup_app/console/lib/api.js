// Requests to the public API. Paths are relative to the service's root, wherever a proxy has put that.

import { parseJson } from "./json.js";
import { asHeaderValue, askForKey, storedKey } from "./key.js";

export const ROOT = new URL("../../", import.meta.url);

/** Shows a service without API keys that the page is its own, even if a proxy replaces the Host header. */
export const OWN_PAGE_HEADERS = { "X-Requested-With": "neardup-console" };

/** A failure whose message is written for people. `code` is the API's error code, if the service gave one. */
export class Problem extends Error {
  constructor(detail, code) {
    super(detail);
    this.code = code;
  }
}

export const collectionPath = (collection, rest = "") => `v1/collections/${encodeURIComponent(collection.name)}${rest}`;

/**
 * Send a request and return its response, or throw a `Problem`. After a 401, ask for an API key and try again.
 * Options: `json` or `file` for the body, `fields` beside a file, `query` (empty values are left out) and `signal`.
 */
export async function send(method, path, options = {}) {
  while (true) {
    const apiKey = storedKey();
    const response = await sendOnce(method, path, apiKey, options);
    if (response.ok) return response;
    const problem = await problemOf(response);
    if (response.status !== 401) throw problem;
    // The user may have entered another key while this request was under way.
    const hasNewKey = storedKey() !== apiKey || (await askForKey(problem.message));
    if (!hasNewKey) throw problem;
  }
}

/** Send a request and return its JSON reply. */
export async function call(method, path, options) {
  const response = await send(method, path, options);
  return response.text().then(parseJson).catch(throwCutOff);
}

export async function fetchBlob(path) {
  const response = await send("GET", path);
  return response.blob().catch(throwCutOff);
}

/** Yield the parsed lines of an NDJSON reply as they arrive. Leaving the loop early cancels the request. */
export async function* streamLines(method, path, options) {
  const response = await send(method, path, options);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinishedLine = "";
  try {
    while (true) {
      const { done, value: chunk } = await reader.read().catch(throwCutOff);
      if (done) return;
      const lines = (unfinishedLine + chunk).split("\n");
      unfinishedLine = lines.pop();
      for (const line of lines) yield JSON.parse(line);
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}

export function documentPath(collection, id) {
  // Browsers resolve these two as steps in a path, however they are encoded, unless the slash before them is encoded.
  const slash = id === "." || id === ".." ? "%2F" : "/";
  return collectionPath(collection, `/documents${slash}${encodeURIComponent(id)}`);
}

export async function fetchStored(collection, id, signal) {
  const stored = await call("GET", documentPath(collection, id), { signal });
  // Some proxies merge the slashes of a path and resolve its dots, and so ask for another document.
  if (stored.id !== id) throw new Problem(`A proxy changed the id “${id}” on its way to the service.`);
  return stored;
}

async function sendOnce(method, path, apiKey, { json, file, fields = {}, query = {}, signal }) {
  const url = urlOf(path, query);
  const headers = { ...OWN_PAGE_HEADERS };
  if (apiKey) headers.Authorization = asHeaderValue(`Bearer ${apiKey}`);
  let body;
  if (json) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(json);
  } else if (file) {
    body = new FormData();
    body.append("file", file);
    for (const [name, value] of Object.entries(fields)) body.append(name, value);
  }
  try {
    return await fetch(url, { method, headers, body, signal });
  } catch {
    throw new Problem(`The service did not answer${file ? ", or the file cannot be read" : ""}. Is it running?`);
  }
}

/** Return the URL of `path` with a query string. A list repeats its parameter. */
export function urlOf(path, query) {
  const url = new URL(path, ROOT);
  for (const [name, valueOrList] of Object.entries(query)) {
    for (const value of [valueOrList].flat()) {
      const isEmpty = value === undefined || value === null || value === "";
      if (!isEmpty) url.searchParams.append(name, value);
    }
  }
  return url;
}

async function problemOf(response) {
  // An error page from a proxy is not JSON.
  const { detail, code } = await response.json().catch(() => ({}));
  return new Problem(detail ?? `The service answered with status ${response.status}.`, code);
}

export function throwCutOff() {
  throw new Problem("The reply was cut off. Try again.");
}

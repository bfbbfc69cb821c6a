// Turns an edit of a document's metadata into a JSON merge patch (RFC 7396).

import { Problem } from "./api.js";
import { parseJson } from "./json.js";

export function isObject(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !JSON.isRawJSON?.(value);
}

/** Parse what the user wrote as metadata, or throw a `Problem`. A blank text is no metadata. */
export function parseMetadata(text) {
  let metadata;
  try {
    metadata = parseJson(text.trim() || "{}");
  } catch (error) {
    throw new Problem(`This is not JSON: ${error.message}`);
  }
  if (!isObject(metadata)) throw new Problem('Metadata is a JSON object, such as {"year": 2026}.');
  return metadata;
}

/** Return the patch that turns `before` into `after`. It names only what differs, so others' changes are kept. */
export function patchBetween(before, after) {
  const entries = Object.keys(before).filter((key) => !Object.hasOwn(after, key)).map((key) => [key, null]);
  for (const [key, value] of Object.entries(after)) {
    const old = Object.hasOwn(before, key) ? before[key] : undefined;
    if (JSON.stringify(old) === JSON.stringify(value)) continue;
    checkCanBeSent(key, value);
    entries.push([key, isObject(value) ? patchBetween(isObject(old) ? old : {}, value) : value]);
  }
  return Object.fromEntries(entries);
}

function checkCanBeSent(key, value) {
  if (value === null) throw new Problem(`An edit cannot set “${key}” to null. Give it a value, or take it out.`);
  if (isObject(value)) return; // only those of its values are sent that differ
  JSON.stringify(value, (_key, part) => {
    const isRounded = !JSON.rawJSON && Number.isInteger(part) && !Number.isSafeInteger(part);
    if (isRounded || part === Infinity || part === -Infinity) {
      throw new Problem(`“${key}” holds a number that is too long for this browser to send.`);
    }
    return part;
  });
}

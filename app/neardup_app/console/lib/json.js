// JSON that keeps long integers whole. A tenant's id may have 19 digits, and a JavaScript number holds about 16.

const INTEGER = /^-?\d+$/;

/** Parse JSON. An integer that a number would round is kept as raw JSON, in browsers that have `JSON.rawJSON`. */
export function parseJson(text) {
  if (!JSON.rawJSON || !/\d{16}/.test(text)) return JSON.parse(text);
  return JSON.parse(text, (_key, value, { source }) => {
    const isRounded = typeof value === "number" && !Number.isSafeInteger(value) && INTEGER.test(source);
    return isRounded ? JSON.rawJSON(source) : value;
  });
}

/** Show a value of the metadata: a string as it is, and anything else as JSON. */
export const valueText = (value) => (typeof value === "string" ? value : JSON.stringify(value));

/**
 * Return the value of a key or a dotted path in a document's metadata, or undefined.
 * As in the service, a key that holds a dot wins over a path.
 */
export function valueAt(holder, path) {
  if (holder === null || typeof holder !== "object") return undefined;
  if (Object.hasOwn(holder, path)) return holder[path];
  for (const key of Object.keys(holder)) {
    const value = path.startsWith(`${key}.`) ? valueAt(holder[key], path.slice(key.length + 1)) : undefined;
    if (value !== undefined) return value;
  }
  return undefined;
}

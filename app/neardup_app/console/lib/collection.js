// What a collection's settings allow, in words.

import { count } from "./format.js";
import { valueAt } from "./json.js";

export const takesText = ({ shingle }) => shingle.unit === "word" || shingle.unit === "char";

/** Whether metadata fields are compared in place of the text. Its documents then need no text. */
export const hasFields = ({ fields }) => Object.keys(fields).length > 0;

/** Name the content of a collection that takes no text. */
export const contentName = ({ shingle }) => (shingle.unit === "token" ? "sets of tokens" : "MinHash signatures");

/** Return the reason why its documents cannot be read side by side, or null if they can. */
export function whyUnreadable(collection) {
  if (!takesText(collection)) return `This collection holds ${contentName(collection)}, so there is no text to open.`;
  if (collection.store_text) return null;
  return "This collection does not keep its text, so scores are estimates and documents cannot be opened.";
}

/** Return the API's `include` for matches: their differences, if the content is kept. That of signatures never is. */
export const includeDifferences = (collection) => (collection.store_text ? ["differences"] : undefined);

const foldedKey = (key) => key.replace(/[\s_-]/g, "").toLowerCase();

/**
 * Return the key or path under which some metadata has a field. As in the service, "Page Count" will do for page_count.
 * The service also knows the names that databases give the fields of a citation. Those are not found here.
 */
export function keyOf(metadata, name) {
  if (valueAt(metadata, name) !== undefined) return name;
  return Object.keys(metadata).find((key) => foldedKey(key) === foldedKey(name)) ?? name;
}

/** Return a field of a document, or undefined. The name "text" stands for its own text, if it has one. */
export function fieldOf({ text, metadata }, name) {
  return (name === "text" && text) || valueAt(metadata, keyOf(metadata, name));
}

/** Describe a collection's size and main settings in one line. */
export function describeCollection(collection) {
  return [
    count(collection.documents, "document"),
    collection.preset !== "default" && `preset ${collection.preset}`,
    describeContent(collection),
    `threshold ${collection.threshold}`,
    `${count(collection.bands, "band")} of ${count(collection.rows, "row")}`,
  ].filter(Boolean).join(" · ");
}

function describeContent(collection) {
  if (!takesText(collection)) return contentName(collection);
  if (hasFields(collection)) return count(Object.keys(collection.fields).length, "field");
  const { unit, size } = collection.shingle;
  const unitName = unit === "char" ? "character" : unit;
  return `${size}-${unitName} shingles`;
}

// What a collection's settings allow, in words.

import { count } from "./format.js";

export const takesText = ({ shingle }) => shingle.unit === "word" || shingle.unit === "char";

/** Name the content of a collection that takes no text. */
export const contentName = ({ shingle }) => (shingle.unit === "token" ? "sets of tokens" : "MinHash signatures");

/** Return the reason why its documents cannot be read side by side, or null if they can. */
export function whyUnreadable(collection) {
  if (!takesText(collection)) return `This collection holds ${contentName(collection)}, so there is no text to open.`;
  if (collection.store_text) return null;
  return "This collection does not keep its text, so scores are estimates and documents cannot be opened.";
}

/** Describe a collection's size and main settings in one line. */
export function describeCollection(collection) {
  return [
    count(collection.documents, "document"),
    takesText(collection) ? describeShingles(collection.shingle) : contentName(collection),
    `threshold ${collection.threshold}`,
    `${count(collection.bands, "band")} of ${count(collection.rows, "row")}`,
  ].join(" · ");
}

function describeShingles({ unit, size }) {
  const unitName = unit === "char" ? "character" : unit;
  return `${size}-${unitName} shingles`;
}

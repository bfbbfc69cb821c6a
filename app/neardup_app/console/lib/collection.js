// What a collection's settings allow, in words.

import { count } from "./format.js";

export const takesText = ({ shingle }) => shingle.unit === "word" || shingle.unit === "char";

export const holds = ({ shingle }) => (shingle.unit === "token" ? "sets of tokens" : "MinHash signatures");

/** Why its documents cannot be read side by side, or null if they can. */
export function whyUnreadable(collection) {
  if (!takesText(collection)) return `This collection holds ${holds(collection)}, so there is no text to open.`;
  if (collection.store_text) return null;
  return "This collection does not keep its text, so scores are estimates and documents cannot be opened.";
}

export function summary(collection) {
  const { unit, size } = collection.shingle;
  return [
    count(collection.documents, "document"),
    takesText(collection) ? `${size}-${unit === "char" ? "character" : unit} shingles` : holds(collection),
    `threshold ${collection.threshold}`,
    `${count(collection.bands, "band")} of ${count(collection.rows, "row")}`,
  ].join(" · ");
}

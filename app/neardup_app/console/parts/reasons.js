// Says why two documents got their score: how each field compares, and what only one side has.

import { h } from "../lib/dom.js";
import { clip, number, score } from "../lib/format.js";
import { comparedFields, fieldName } from "../lib/sameness.js";

const MAX_TERM_LENGTH = 40;

/** Show the score of each field that both documents have, or nothing if the collection has no fields. */
export function fieldScores(collection, scores) {
  if (!scores) return null;
  const names = comparedFields(collection).filter((name) => Object.hasOwn(scores, name));
  return h("span", { class: "scores" },
    names.map((name) => h("span", {}, fieldName(name), " ", h("span", { class: "score" }, score(scores[name])), " ")));
}

/**
 * Show the API's `differences`, with a line for each side that has something of its own.
 * `labels` introduces side a and side b. Each line shows at most `maxTerms` numbers, symbols and words.
 */
export function differenceLines(differences, labels, maxTerms) {
  if (!differences) return null;
  const sides = [differences.only_in_a, differences.only_in_b];
  const lines = [];
  for (const [index, { numbers, symbols, words }] of sides.entries()) {
    // Numbers and symbols come first: there are few, and they change the meaning most often.
    const terms = [...numbers, ...symbols, ...words];
    if (terms.length) lines.push(line(labels[index], terms, maxTerms, differences.truncated));
  }
  if (lines.length) return h("span", { class: "differences" }, lines);
  return h("small", {}, differences.truncated ? "The differences are not listed" : "Same words, numbers and symbols");
}

function line(label, terms, maxTerms, isTruncated) {
  const shown = terms.slice(0, maxTerms).map((term) => [h("bdi", { class: "term" }, clip(term, MAX_TERM_LENGTH)), " "]);
  const left = terms.length - shown.length;
  // A list that the service cut short has no total to tell.
  const more = left > 0 && h("small", {}, isTruncated ? "and more" : `and ${number(left)} more`);
  return [h("small", {}, label, " "), h("span", { class: "terms" }, shown, more)];
}

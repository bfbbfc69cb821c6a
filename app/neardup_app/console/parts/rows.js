// Lists of documents with their scores.

import { fieldOf, hasFields, whyUnreadable } from "../lib/collection.js";
import { h } from "../lib/dom.js";
import { clip, number, score } from "../lib/format.js";
import { valueText } from "../lib/json.js";
import { comparedFields } from "../lib/sameness.js";
import { openComparison } from "./comparison.js";
import { button } from "./controls.js";
import { differenceLines, fieldScores } from "./reasons.js";

const MAX_METADATA_FIELDS = 6;
const MAX_TERMS_IN_A_ROW = 6;
const MAX_ROWS_ADDED_AT_ONCE = 500;

export const note = (...content) => h("p", { class: "notice" }, content);

/** Show a document id or a file name. <bdi> keeps right-to-left text from reordering the words around it. */
export const idLabel = (id) => h("bdi", { class: "id" }, clip(id, 300));

/** Draw a share between 0 and 1 as a partly filled bar. */
export function shareBar(share) {
  const element = h("span", { class: "bar", "aria-hidden": "true" });
  element.style.setProperty("--share", share); // the Content-Security-Policy forbids a style attribute
  return element;
}

/** Return a note on why the collection's documents cannot be opened, or null if they can. */
export function unreadableNote(collection) {
  const reason = whyUnreadable(collection);
  return reason && note(reason);
}

/** Format a similarity, with "≈" where it is an estimate. */
export function similarityLabel(collection, similarity) {
  return collection.store_text ? score(similarity) : `≈${score(similarity)}`;
}

/**
 * Make the row for a pair of documents. If the collection keeps their text, a click opens them side by side.
 * `match` is what the API says of the pair, and `sides` introduces what only the first or the second document has.
 * `footer` follows the row, so it may hold a button of its own.
 */
export function pairRow(collection, documents, { figure, share, title, detail, match, sides, footer }) {
  const content = [
    h("span", { class: "gauge" }, h("span", { class: "figure" }, figure), shareBar(share)),
    h("span", { class: "about" },
      title,
      detail && h("small", {}, detail),
      fieldScores(collection, match?.fields),
      differenceLines(match?.differences, sides, MAX_TERMS_IN_A_ROW)),
  ];
  if (whyUnreadable(collection)) return h("li", {}, h("div", { class: "row" }, content), footer);
  const action = h("span", { class: "action" }, "Compare");
  return h("li", {}, button([content, action], () => openComparison(collection, documents, match), "row"), footer);
}

/** Show the first few fields of a document's metadata, each as " · name: value". */
export function metadataSummary(metadata) {
  const fields = Object.entries(metadata).slice(0, MAX_METADATA_FIELDS);
  return fields.map(([name, value]) => {
    return [" · ", h("bdi", {}, clip(name, 40)), ": ", h("bdi", {}, clip(valueText(value), 80))];
  });
}

/** Show how a document begins, on one line: its text, or in a collection with `fields` their values. */
export function opening(collection, stored) {
  const line = hasFields(collection) ? fieldValues(collection, stored).map(valueText).join(" · ") : stored.text;
  return line && h("small", { class: "opening", dir: "auto" }, clip(line, 200));
}

/** Return the values of the compared fields. If the heaviest is under a name unknown here, return all the metadata. */
function fieldValues(collection, stored) {
  const values = comparedFields(collection).map((name) => fieldOf(stored, name));
  return (values[0] ? values : [stored.text, ...Object.values(stored.metadata)]).flat().filter(Boolean);
}

/** List the first `initialCount` items, with a button that adds four times as many rows on each click. */
export function growingList(items, renderRow, initialCount) {
  const list = h("ul", { class: "rows" });
  const moreButton = button("", showMore, "link more");
  let nextCount = initialCount;

  function addRows() {
    const shown = list.children.length;
    const rows = items.slice(shown, shown + nextCount).map(renderRow);
    list.append(...rows);
    nextCount = Math.min(MAX_ROWS_ADDED_AT_ONCE, nextCount * 4);

    const remaining = items.length - list.children.length;
    moreButton.hidden = remaining === 0;
    moreButton.textContent = `Show more (${number(remaining)} left)`;
    return rows;
  }

  function showMore() {
    const [firstNewRow] = addRows();
    firstNewRow.querySelector("button")?.focus();
  }

  addRows();
  return h("div", {}, list, moreButton);
}

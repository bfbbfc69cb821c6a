// Lists of documents with their scores.

import { whyUnreadable } from "../lib/collection.js";
import { h } from "../lib/dom.js";
import { clip, number, score } from "../lib/format.js";
import { openComparison } from "./comparison.js";
import { button } from "./controls.js";

export const note = (...content) => h("p", { class: "notice" }, content);

export const idOf = (id) => h("bdi", { class: "id" }, clip(id, 300));

export function bar(share) {
  const element = h("span", { class: "bar", "aria-hidden": "true" });
  element.style.setProperty("--share", share);
  return element;
}

export function unreadableNote(collection) {
  const reason = whyUnreadable(collection);
  return reason && note(reason);
}

export const scored = (collection, similarity) => `${collection.store_text ? "" : "≈"}${score(similarity)}`;

/** A row that opens `sides` beside each other, where the collection has their text. */
export function pairRow(collection, sides, { figure, share, title, detail }) {
  const content = [
    h("span", { class: "gauge" }, h("span", { class: "figure" }, figure), bar(share)),
    h("span", { class: "about" }, title, detail && h("small", {}, detail)),
  ];
  if (whyUnreadable(collection)) return h("li", {}, h("div", { class: "row" }, content));
  const action = h("span", { class: "action" }, "Compare");
  return h("li", {}, button([content, action], () => openComparison(collection, ...sides), "row"));
}

export const metadataOf = (metadata) =>
  Object.entries(metadata).slice(0, 6).map(([name, value]) => {
    const shown = typeof value === "string" ? value : JSON.stringify(value);
    return [" · ", h("bdi", {}, clip(name, 40)), ": ", h("bdi", {}, clip(shown, 80))];
  });

/** Rows for the first `step` items, and a button for more. */
export function growingList(items, render, step) {
  const list = h("ul", { class: "rows" });
  const more = button("", () => grow()[0].querySelector("button")?.focus(), "link more");
  function grow() {
    const rows = items.slice(list.children.length, list.children.length + step).map(render);
    list.append(...rows);
    more.hidden = list.children.length === items.length;
    more.textContent = `Show more (${number(items.length - list.children.length)} left)`;
    step = Math.min(500, step * 4);
    return rows;
  }
  grow();
  return h("div", {}, list, more);
}

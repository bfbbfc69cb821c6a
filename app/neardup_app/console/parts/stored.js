// The list of a collection's stored documents.

import { call, collectionPath } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { clip } from "../lib/format.js";
import { button } from "./controls.js";
import { idLabel } from "./rows.js";

const PAGE_SIZE = 8;

/** Show the page of documents at `cursor`, or the first page, in `region`. A click calls `onselect(documentId)`. */
export function browseStored(region, collection, onselect, cursor) {
  async function goToPage(newCursor) {
    await browseStored(region, collection, onselect, newCursor);
    region.element.querySelector("button")?.focus();
  }

  return region.load(async (signal) => {
    const query = { cursor, limit: PAGE_SIZE };
    const page = await call("GET", collectionPath(collection, "/documents"), { query, signal });
    const isEmpty = !cursor && !page.documents.length && !page.next_cursor;
    return [
      h("header", {},
        h("h2", {}, isEmpty ? "Nothing is stored yet" : "Stored documents"),
        h("p", { class: "quiet" }, isEmpty ? "Add or import some documents first." : "Choose one to start from.")),
      h("ul", { class: "rows" }, page.documents.map((stored) => documentRow(stored, onselect))),
      h("div", { class: "actions" },
        page.next_cursor && button("Next page", () => goToPage(page.next_cursor)),
        cursor && button("First page", () => goToPage(), "link")),
    ];
  });
}

function documentRow({ id, text }, onselect) {
  const opening = text && h("small", { class: "opening", dir: "auto" }, clip(text, 200));
  const content = [
    h("span", { class: "about" }, idLabel(id), opening),
    h("span", { class: "action" }, "Find its duplicates"),
  ];
  return h("li", {}, button(content, () => onselect(id), "row"));
}

// The list of a collection's stored documents.

import { call, collectionPath } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { valueAt } from "../lib/json.js";
import { button } from "./controls.js";
import { idLabel, opening } from "./rows.js";
import { scopeLabel } from "./scope.js";

const PAGE_SIZE = 8;

/** Show the page of documents at `cursor`, or the first page, in `region`. A click calls `onselect({id})`. */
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
      h("ul", { class: "rows" }, page.documents.map((stored) => documentRow(collection, stored, onselect))),
      h("div", { class: "actions" },
        page.next_cursor && button("Next page", () => goToPage(page.next_cursor)),
        cursor && button("First page", () => goToPage(), "link")),
    ];
  });
}

function documentRow(collection, stored, onselect) {
  const { id, metadata } = stored;
  const scope = collection.scope ? valueAt(metadata, collection.scope) : undefined;
  const content = [
    h("span", { class: "about" },
      h("span", {}, idLabel(id), scope !== undefined && h("small", {}, " · ", scopeLabel(collection, scope))),
      opening(collection, stored)),
    h("span", { class: "action" }, "Find its duplicates"),
  ];
  return h("li", {}, button(content, () => onselect({ id }), "row"));
}

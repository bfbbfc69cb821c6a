import { call, pathOf } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { clip } from "../lib/format.js";
import { button } from "./controls.js";
import { idOf } from "./rows.js";

const PAGE = 8;

/** Page through a collection in `region`. Choosing a document gives its id to `onpick`. */
export function browseStored(region, collection, onpick, cursor) {
  const row = ({ id, text }) => h("li", {}, button([
    h("span", { class: "about" }, idOf(id), text && h("small", { class: "opening", dir: "auto" }, clip(text, 200))),
    h("span", { class: "action" }, "Find its duplicates"),
  ], () => onpick(id), "row"));

  async function turn(next) {
    await browseStored(region, collection, onpick, next);
    region.element.querySelector("button")?.focus();
  }

  return region.load(async (signal) => {
    const page = await call("GET", pathOf(collection, "/documents"), { query: { cursor, limit: PAGE }, signal });
    const isEmpty = !cursor && !page.documents.length && !page.next_cursor;
    return [
      h("header", {},
        h("h2", {}, isEmpty ? "Nothing is stored yet" : "Stored documents"),
        h("p", { class: "quiet" }, isEmpty ? "Add or import some documents first." : "Choose one to start from.")),
      h("ul", { class: "rows" }, page.documents.map(row)),
      h("div", { class: "actions" },
        page.next_cursor && button("Next page", () => turn(page.next_cursor)),
        cursor && button("First page", () => turn(), "link")),
    ];
  });
}

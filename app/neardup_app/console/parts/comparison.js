// Two documents side by side. A side is `{id}` for a stored one, or `{label, text}`.

import { call, storedText } from "../lib/api.js";
import { h, openDialog } from "../lib/dom.js";
import { clip, count, number, percent, score } from "../lib/format.js";
import { Region } from "../lib/region.js";
import { spansOf } from "../lib/spans.js";
import { button } from "./controls.js";
import { Pane } from "./pane.js";
import { ribbons } from "./ribbons.js";

const IN_SIGHT = 1000;

export function openComparison(collection, ...sides) {
  const open = new AbortController();
  const body = new Region(open.signal);
  const dialog = openDialog(
    { class: "comparison", "aria-label": "Side by side", onclose: () => open.abort() },
    button("Close", () => dialog.close(), "close"),
    body.element,
  );
  addEventListener("hashchange", () => dialog.close(), { signal: open.signal });
  body.load(async (signal) => {
    const texts = await Promise.all(sides.map((side) => side.text ?? storedText(collection, side.id, signal)));
    const json = { a: texts[0], b: texts[1], shingle: collection.shingle };
    const labels = sides.map((side) => clip(side.label ?? side.id, 200));
    return comparison(labels, texts, await call("POST", "v1/compare", { json, signal }));
  });
}

function comparison(labels, texts, { similarity, a_in_b, b_in_a, passages }) {
  passages.sort((left, right) => left.a_start - right.a_start);
  const spans = [spansOf(texts[0], passages, "a"), spansOf(texts[1], passages, "b")];
  const panes = [0, 1].map((side) => new Pane(labels[side], texts[side], spans[side], texts[1 - side], pick));
  const map = ribbons(texts.map((text) => text.length), spans, pick);
  const position = h("span", { role: "status" }, count(passages.length, "shared passage"));
  let current = -1;

  function pick(index, clicked) {
    current = (index + passages.length) % passages.length;
    position.textContent = `Passage ${number(current + 1)} of ${number(passages.length)}`;
    map.reveal(current);
    for (const pane of panes) pane.reveal(current, pane === clicked);
  }

  // The panes can scroll only once they are in the page.
  if (spans.some(([first]) => first?.start > IN_SIGHT)) requestAnimationFrame(() => pick(0));
  const stepper = [button("Previous", () => pick(Math.max(0, current) - 1)), button("Next", () => pick(current + 1))];
  const column = (side, contained) => h("section", {},
    h("header", {},
      h("h3", {}, h("bdi", { title: labels[side] }, labels[side])),
      h("small", {}, `${percent(contained)} of its shingles are in the other`)),
    panes[side].element);
  return [
    h("header", {},
      h("h2", {}, h("span", { class: "figure" }, score(similarity)), " similarity"),
      h("div", { class: "actions" }, position, passages.length > 0 && stepper)),
    passages.length ? map.element : h("p", { class: "notice" }, "No shared passage is long enough to mark."),
    h("div", { class: "panes" }, column(0, a_in_b), column(1, b_in_a)),
    h("p", { class: "legend" },
      h("span", { class: "swatch" }, "Shared passage"),
      panes[0].marksEdits && h("u", {}, "Different wording")),
  ];
}

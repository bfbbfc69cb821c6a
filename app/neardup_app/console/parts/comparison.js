// The dialog that shows two documents side by side.

import { call, fetchStoredText } from "../lib/api.js";
import { h, openDialog } from "../lib/dom.js";
import { clip, count, number, percent, score } from "../lib/format.js";
import { Region } from "../lib/region.js";
import { spansOf } from "../lib/spans.js";
import { button } from "./controls.js";
import { Pane } from "./pane.js";
import { ribbons } from "./ribbons.js";

// A first passage that starts within this many characters is taken to be visible without scrolling.
const VISIBLE_CHARACTERS = 1000;

/** Compare two documents in a dialog. Each is `{id}` for a stored one, or `{label, text}`. */
export function openComparison(collection, documentA, documentB) {
  const whileOpen = new AbortController();
  const body = new Region(whileOpen.signal);
  const dialog = openDialog(
    { class: "comparison", "aria-label": "Side by side", onclose: () => whileOpen.abort() },
    button("Close", () => dialog.close(), "close"),
    body.element,
  );
  addEventListener("hashchange", () => dialog.close(), { signal: whileOpen.signal });
  body.load(async (signal) => {
    const [a, b] = await Promise.all([
      loadSide(collection, documentA, signal),
      loadSide(collection, documentB, signal),
    ]);
    const json = { a: a.text, b: b.text, shingle: collection.shingle };
    return comparison(a, b, await call("POST", "v1/compare", { json, signal }));
  });
}

async function loadSide(collection, { id, label, text }, signal) {
  return {
    label: clip(label ?? id, 200),
    text: text ?? (await fetchStoredText(collection, id, signal)),
  };
}

function comparison(a, b, { similarity, a_in_b, b_in_a, passages }) {
  passages.sort((left, right) => left.a_start - right.a_start);
  const spansA = spansOf(a.text, passages, "a");
  const spansB = spansOf(b.text, passages, "b");
  const paneA = new Pane(a.label, a.text, spansA, b.text, selectPassage);
  const paneB = new Pane(b.label, b.text, spansB, a.text, selectPassage);
  const overview = ribbons(
    { length: a.text.length, spans: spansA },
    { length: b.text.length, spans: spansB },
    selectPassage,
  );
  const position = h("span", { role: "status" }, count(passages.length, "shared passage"));
  let selected = -1;

  /** Select a passage, wrapping around at both ends. The pane in which it was clicked does not scroll. */
  function selectPassage(index, clickedPane) {
    selected = (index + passages.length) % passages.length;
    position.textContent = `Passage ${number(selected + 1)} of ${number(passages.length)}`;
    overview.select(selected);
    for (const pane of [paneA, paneB]) pane.select(selected, { scroll: pane !== clickedPane });
  }

  const hasPassages = passages.length > 0;
  if (hasPassages && Math.max(spansA[0].start, spansB[0].start) > VISIBLE_CHARACTERS) {
    // The panes can scroll only once they are in the page.
    requestAnimationFrame(() => selectPassage(0));
  }
  const stepButtons = [
    button("Previous", () => selectPassage(Math.max(0, selected) - 1)),
    button("Next", () => selectPassage(selected + 1)),
  ];
  return [
    h("header", {},
      h("h2", {}, h("span", { class: "figure" }, score(similarity)), " similarity"),
      h("div", { class: "actions" }, position, hasPassages && stepButtons)),
    hasPassages ? overview.element : h("p", { class: "notice" }, "No shared passage is long enough to mark."),
    h("div", { class: "panes" }, column(a.label, paneA, a_in_b), column(b.label, paneB, b_in_a)),
    h("p", { class: "legend" },
      h("span", { class: "swatch" }, "Shared passage"),
      paneA.marksEdits && h("u", {}, "Different wording")),
  ];
}

function column(label, pane, containment) {
  return h("section", {},
    h("header", {},
      h("h3", {}, h("bdi", { title: label }, label)),
      h("small", {}, `${percent(containment)} of its shingles are in the other`)),
    pane.element);
}

// The dialog that shows two documents side by side.

import { call, fetchStored } from "../lib/api.js";
import { hasFields } from "../lib/collection.js";
import { h, openDialog } from "../lib/dom.js";
import { clip, count, number, percent, score } from "../lib/format.js";
import { Region } from "../lib/region.js";
import { comparisonSettings } from "../lib/sameness.js";
import { spansOf } from "../lib/spans.js";
import { button } from "./controls.js";
import { metadataToStore } from "./metadata.js";
import { Pane } from "./pane.js";
import { differenceLines, fieldScores } from "./reasons.js";
import { recordTable } from "./records.js";
import { ribbons } from "./ribbons.js";

// A first passage that starts within this many characters is taken to be visible without scrolling.
const VISIBLE_CHARACTERS = 1000;
const MAX_TERMS = 24;

/**
 * Compare two documents in a dialog. Each is `{id}` for a stored one, or a subject (see answers.js).
 * `match` is what the API said of the pair. In a collection with `fields`, the scores come from there.
 */
export function openComparison(collection, [documentA, documentB], match) {
  const { body } = openSideBySide();
  body.load(async (signal) => {
    const [a, b] = await Promise.all([
      loadSide(collection, documentA, signal),
      loadSide(collection, documentB, signal),
    ]);
    if (hasFields(collection)) return recordComparison(collection, a, b, match);
    const json = { a: a.text, b: b.text, ...comparisonSettings(collection), include: ["differences"] };
    const compared = await call("POST", "v1/compare", { json, signal });
    return [textComparison(a, b, compared), boilerplateRemark(collection, match, compared)];
  });
}

/** Open the dialog, with an optional footer. Returns it as `dialog`, and the `Region` for its content as `body`. */
export function openSideBySide(footer) {
  const whileOpen = new AbortController();
  const body = new Region(whileOpen.signal);
  const dialog = openDialog(
    { class: "comparison", "aria-label": "Side by side", onclose: () => whileOpen.abort() },
    button("Close", () => dialog.close(), "close"),
    body.element,
    footer,
  );
  addEventListener("hashchange", () => dialog.close(), { signal: whileOpen.signal });
  return { dialog, body };
}

export async function loadSide(collection, side, signal) {
  const label = clip(side.label ?? side.id, 200);
  if ("id" in side) return { ...(await fetchStored(collection, side.id, signal)), label };
  return { label, text: side.text, metadata: metadataToStore(collection, side) ?? {} };
}

const similarityHeading = (similarity) => h("h2", {}, h("span", { class: "figure" }, score(similarity)), " similarity");

function differencesBetween(a, b, differences) {
  const labels = [a, b].map(({ id, label }) => ["Only in ", id ? h("bdi", {}, clip(label, 30)) : "yours"]);
  return differenceLines(differences, labels, MAX_TERMS);
}

/** The boilerplate that a collection has learnt is known to it alone, so /v1/compare cannot leave it out. */
function boilerplateRemark(collection, match, compared) {
  if (!collection.boilerplate_shingles) return null;
  const isLeftOut = match ? score(match.similarity) === score(compared.similarity) : collection.boilerplate_text.length;
  if (isLeftOut) return null;
  const without = match && ` Without it, the similarity is ${score(match.similarity)}.`;
  return h("p", { class: "notice" }, "These figures count the boilerplate that the collection has learnt.", without);
}

function recordComparison(collection, a, b, { similarity, fields, differences }) {
  return [
    h("header", {}, similarityHeading(similarity), fieldScores(collection, fields)),
    differencesBetween(a, b, differences),
    recordTable(collection, a, b, fields),
    h("p", { class: "legend" }, h("u", {}, "Different wording")),
  ];
}

function textComparison(a, b, { similarity, a_in_b, b_in_a, passages, differences }) {
  const remark = (containment) => `${percent(containment)} of its shingles are in the other`;
  return markedTexts({ ...a, remark: remark(a_in_b) }, { ...b, remark: remark(b_in_a) }, passages, {
    heading: similarityHeading(similarity),
    introduction: differencesBetween(a, b, differences),
  });
}

/** Lay out two texts, each `{label, text, remark}`, with their passages marked and buttons to step through them. */
export function markedTexts(a, b, passages, { heading, introduction }) {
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
    button("Previous", () => selectPassage(Math.max(0, selected) - 1), "previous-passage"),
    button("Next", () => selectPassage(selected + 1), "next-passage"),
  ];
  return [
    h("header", {},
      heading,
      h("div", { class: "actions" }, position, hasPassages && stepButtons)),
    introduction,
    hasPassages ? overview.element : h("p", { class: "notice" }, "No shared passage is long enough to mark."),
    h("div", { class: "panes" }, column(a, paneA), column(b, paneB)),
    h("p", { class: "legend" },
      h("span", { class: "swatch" }, "Shared passage"),
      paneA.marksEdits && h("u", {}, "Different wording")),
  ];
}

function column({ label, remark }, pane) {
  return h("section", {},
    h("header", {},
      h("h3", {}, h("bdi", { title: label }, label)),
      h("small", {}, remark)),
    pane.element);
}

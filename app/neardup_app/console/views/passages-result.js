// What a `passages` job found, what it ignored, and what it could not have found.

import { streamLines } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { saveBlob } from "../lib/download.js";
import { count, number } from "../lib/format.js";
import { Region } from "../lib/region.js";
import { button, oneAtATime } from "../parts/controls.js";
import { warningNotice } from "../parts/files.js";
import { note } from "../parts/rows.js";
import { pairList } from "./passages-pairs.js";
import { recallRemarks } from "./passages-remarks.js";

const MAX_PAIRS_LOADED = 5000;
const PAIRS_WORTH_A_FILTER = 10;

const resultLines = (job, signal) => streamLines("GET", `v1/jobs/${job.id}/result`, { signal });

/** `oncountCommon` runs the job again, with its common text counted. */
export async function passagesResult(collection, job, signal, oncountCommon) {
  const { summary } = job;
  const pairs = [];
  for await (const pair of resultLines(job, signal)) {
    if (pairs.push(pair) === MAX_PAIRS_LOADED) break;
  }
  return [
    changeNotice(collection, job),
    h("div", { class: pairs.length ? "overlap-columns" : "overlap-columns empty" },
      h("section", { class: "stack" },
        pairs.length ? rankedPairs(collection, job, pairs, signal) : nothingFound(summary)),
      h("aside", { class: "stack" }, commonText(summary.common_passages, oncountCommon), blindSpots(summary))),
  ];
}

function changeNotice({ documents }, { request, summary }) {
  if (request.where) return note("This job compared only the documents that its “where” chose.");
  if (documents === summary.documents) return null;
  return warningNotice(`This result is of ${count(summary.documents, "document")}, and the collection now has `,
    `${number(documents)}. Compare them again.`);
}

function nothingFound({ documents, common_passages: common }) {
  return h("header", {},
    h("h2", {}, `No pair was found among ${count(documents, "document")}`),
    h("p", { class: "quiet" },
      common.length > 0 && "Many of them do hold some of the same text, which was ignored. ",
      "This does not show that nothing was copied."));
}

function rankedPairs(collection, job, pairs, signal) {
  const { summary } = job;
  const listed = h("div", {}, pairList(collection, pairs));
  const filter = h("input", { type: "search", placeholder: "Find a name", "aria-label": "Find a name", dir: "auto" });
  filter.addEventListener("input", () => {
    const wanted = filter.value.trim().toLowerCase();
    const named = pairs.filter(({ a, b }) => a.toLowerCase().includes(wanted) || b.toLowerCase().includes(wanted));
    fill(listed, named.length ? pairList(collection, named) : note("No listed pair has that name."));
  });
  const saving = new Region(signal);
  const save = oneAtATime(() => saving.load((savingSignal) => downloadPairs(collection, job, savingSignal)));
  const isWhole = pairs.length === summary.pairs;
  const involved = isWhole && new Set(pairs.flatMap(({ a, b }) => [a, b])).size;
  return [
    h("header", {},
      h("h2", {}, count(summary.pairs, "pair shares", "pairs share"), " passages"),
      h("p", { class: "quiet" },
        involved && `${number(involved)} of the ${count(summary.documents, "document")} are in a pair. `,
        "The figures say how much of each lies in those passages, and not who copied from whom.")),
    h("div", { class: "actions" }, pairs.length > PAIRS_WORTH_A_FILTER && filter, button("Download as CSV", save)),
    saving.element,
    !isWhole && note(`The first ${number(pairs.length)} are listed here. The download has them all.`),
    listed,
  ];
}

function commonText(passages, oncountCommon) {
  if (!passages.length) return null;
  return h("section", { class: "common-text stack" },
    h("h3", {}, "Ignored, because so many hold it"),
    passages.map(({ text, documents }) => h("figure", {},
      h("blockquote", { class: "text", dir: "auto", tabindex: text.length > 300 && 0 }, text),
      h("figcaption", {}, h("small", {}, `In ${count(documents, "document")}`)))),
    button("Count this text too", oncountCommon, "link"));
}

function blindSpots({ blind_spots: sentences }) {
  return h("section", { class: "unfound stack" },
    h("h3", {}, "What could not have been found"),
    h("ul", { class: "sentences" }, sentences.map((sentence) => h("li", {}, sentence))));
}

/** Save a row for each pair, and then one for each file that could not be read, so that the list hides none. */
async function downloadPairs(collection, job, signal) {
  const rows = [["a", "b", "a_in_b", "b_in_a", "passages", "not_compared"]];
  for await (const { a, b, a_in_b, b_in_a, passages } of resultLines(job, signal)) {
    rows.push([a, b, Number(a_in_b.toFixed(4)), Number(b_in_a.toFixed(4)), passages.length, ""]);
  }
  for (const { name, detail, isLost } of recallRemarks(collection)) {
    if (isLost) rows.push([name, "", "", "", "", detail]);
  }
  saveCsv(`${collection.name}-pairs.csv`, rows);
}

function saveCsv(name, rows) {
  // A spreadsheet would run a cell that starts like a formula, and without the BOM it would not read UTF-8.
  const cell = (value) => {
    if (typeof value !== "string" || !value) return value;
    return `"${value.replace(/^(?=\s*[=+\-@＝＋－＠]|[\t\r\n])/, "'").replaceAll('"', '""')}"`;
  };
  const lines = rows.map((row) => `${row.map(cell).join(",")}\r\n`);
  saveBlob(new Blob(["\ufeff", ...lines], { type: "text/csv" }), name);
}

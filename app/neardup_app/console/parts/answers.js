// Ask about one subject and show the answer. A subject is `{id}`, `{label, text}` or `{label, file}`.

import { call, pathOf } from "../lib/api.js";
import { announce, h } from "../lib/dom.js";
import { count, number, percent } from "../lib/format.js";
import { growingList, idOf, metadataOf, note, pairRow, scored } from "./rows.js";

const MOST_MATCHES = 200;
const MOST_SOURCES = 20;

export async function answer(collection, subject, threshold, signal) {
  if (subject.file) subject.text ??= (await call("POST", "v1/extract", { file: subject.file, signal })).text;
  const content = "id" in subject ? { id: subject.id } : { text: subject.text };
  const ask = (route, fields) => call("POST", pathOf(collection, route), { json: { ...content, ...fields }, signal });
  const [found, copied] = await Promise.all([
    ask("/query", { threshold, limit: MOST_MATCHES }),
    collection.passages && ask("/passages", { limit: MOST_SOURCES }),
  ]);
  const headline = found.matches.length ? count(found.matches.length, "near duplicate") : "No near duplicates";
  announce(headline);
  return h("section", { class: "stack answer" },
    h("header", {},
      h("h2", {}, headline),
      h("p", { class: "quiet" }, idOf(subject.label ?? subject.id), ` · similarity ${threshold} or above`)),
    growingList(found.matches, (match) => matchRow(collection, subject, match), 10),
    caveats(collection, threshold, found),
    copied && sources(collection, subject, copied, new Set(found.matches.map((match) => match.id))));
}

export const matchRow = (collection, subject, { id, similarity, exact, metadata }) =>
  pairRow(collection, [subject, { id }], {
    figure: scored(collection, similarity),
    share: similarity,
    title: idOf(id),
    detail: [exact ? "exact score" : "estimated score", metadataOf(metadata)],
  });

const caveats = (collection, threshold, { matches, truncated, expected_recall }) => [
  truncated && note("There were too many candidates to check them all, so a better match may be missing."),
  matches.length === MOST_MATCHES && note(`Only the best ${number(MOST_MATCHES)} are listed.`),
  threshold < collection.threshold && note(
    `The index is planned for ${collection.threshold}. `,
    `Of the documents at exactly ${threshold}, it finds about ${percent(expected_recall)}.`),
];

function sources(collection, subject, { sources: all, truncated }, matched) {
  const others = all.filter((source) => !matched.has(source.id));
  const row = ({ id, containment, passages, metadata }) => pairRow(collection, [subject, { id }], {
    figure: percent(containment),
    share: containment,
    title: idOf(id),
    detail: [count(passages.length, "shared passage"), metadataOf(metadata)],
  });
  const explanation = others.length
    ? "Other documents that share passages with it, by how much of it they cover."
    : "No other document was found to share a passage with it.";
  return h("section", { class: "stack sources" },
    h("header", {}, h("h3", {}, "Copied passages"), h("p", { class: "quiet" }, explanation)),
    growingList(others, row, 5),
    (truncated || all.length === MOST_SOURCES) && note("More documents may share passages than are listed."));
}

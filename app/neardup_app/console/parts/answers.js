// Searches for one subject and shows the answer.
// A subject is what the user searches with: `{id}` for a stored document, `{label, text}`, or
// `{label, file, reading}` with the options for reading the file. The last two also have `metadata`, and a `scope` if
// the collection has one. In a collection with `fields`, the text may be missing.

import { call, collectionPath } from "../lib/api.js";
import { hasFields, includeDifferences } from "../lib/collection.js";
import { announce, h } from "../lib/dom.js";
import { clip, count, number, percent } from "../lib/format.js";
import { crowdingNotice } from "./crowding.js";
import { holdsRecords, warningNotices } from "./files.js";
import { metadataToStore } from "./metadata.js";
import { growingList, idLabel, metadataSummary, note, opening, pairRow, similarityLabel } from "./rows.js";
import { otherScopeHint, scopeLabel } from "./scope.js";

const MAX_MATCHES = 200;
const MAX_SOURCES = 20;

/** Return a section with the subject's near duplicates and, if passages are indexed, the documents that share any. */
export async function searchSection(collection, subject, threshold, signal, onimport) {
  // The text is kept on the subject, so that a file is extracted only once and a comparison can show it.
  if (subject.file && subject.text === undefined) {
    const extracted = await call("POST", "v1/extract", { file: subject.file, query: subject.reading, signal });
    subject.text = extracted.text;
    subject.warnings = extracted.warnings;
  }
  const { scope, metadata = {} } = subject;
  const hasScope = scope !== undefined;
  const content = "id" in subject ? { id: subject.id } : { text: subject.text };
  if (hasScope) content.filter = { [collection.scope]: scope };
  const queryFields = { threshold, limit: MAX_MATCHES, include: includeDifferences(collection) };
  // The scope may be among the fields that are compared.
  if (Object.keys(metadata).length) queryFields.metadata = metadataToStore(collection, subject);
  const post = (route, fields) =>
    call("POST", collectionPath(collection, route), { json: { ...content, ...fields }, signal });
  const [queryReply, passagesReply] = await Promise.all([
    post("/query", queryFields),
    collection.passages ? post("/passages", { limit: MAX_SOURCES }) : null,
  ]);

  const { matches } = queryReply;
  const headline = headlineFor(subject, queryReply);
  const scopeHint = hasScope && !matches.length && otherScopeHint(scope);
  announce(headline);
  return h("section", { class: "stack answer" },
    h("header", {},
      h("h2", {}, headline),
      h("p", { class: "quiet" },
        idLabel(subject.label ?? subject.id),
        hasScope && [" · ", scopeLabel(collection, scope)],
        ` · similarity ${threshold} or above`)),
    scopeHint && note(scopeHint),
    warningNotices(subject.file, subject.warnings, onimport),
    growingList(matches, (match) => matchRow(collection, subject, match), 10),
    caveats(collection, threshold, queryReply),
    passagesReply && sourcesSection(collection, subject, passagesReply, matches));
}

/** A file of records was searched as one text, so finding nothing says nothing about its records. */
function headlineFor({ warnings }, { matches, truncated }) {
  const found = count(matches.length, "near duplicate");
  if (holdsRecords(warnings)) return matches.length ? `${found} of the whole file` : "This file holds records";
  if (matches.length) return found;
  return truncated ? "No near duplicates among those checked" : "No near duplicates";
}

function matchRow(collection, subject, match) {
  const { id, similarity, exact, metadata } = match;
  const detail = [exact ? "exact score" : "estimated score", metadataSummary(metadata)];
  return pairRow(collection, [subject, { id }], {
    figure: similarityLabel(collection, similarity),
    share: similarity,
    title: [idLabel(id), hasFields(collection) && opening(collection, match)],
    detail: !hasFields(collection) && detail,
    match,
    sides: ["id" in subject ? ["Only in ", idLabel(clip(subject.id, 16))] : "Only in yours", "Only in this"],
  });
}

/** Return a note for each reason why a match may be missing from the list. */
function caveats(collection, threshold, { matches, truncated, expected_recall }) {
  const notes = [];
  if (truncated) notes.push(crowdingNotice(collection, "This search", "a match may be missing"));
  if (matches.length === MAX_MATCHES) notes.push(note(`Only the best ${number(MAX_MATCHES)} are listed.`));
  if (threshold < collection.threshold) {
    // The figure of a truncated answer is lowered by the cap too, so it would overstate what the threshold costs.
    const cost = truncated
      ? "Below that, it misses more documents."
      : `Of the documents at exactly ${threshold}, it finds about ${percent(expected_recall)}.`;
    notes.push(note(`The index is planned for ${collection.threshold}. `, cost));
  }
  return notes;
}

/** List the documents that share passages with the subject, except those already listed as matches. */
function sourcesSection(collection, subject, { sources, truncated }, matches) {
  const matchedIds = new Set(matches.map((match) => match.id));
  const others = sources.filter((source) => !matchedIds.has(source.id));
  const explanation = others.length
    ? "Other documents that share passages with this one, ranked by how much of it they cover."
    : "No other document was found to share a passage with it.";
  const mayHaveMore = truncated || sources.length === MAX_SOURCES;
  const cause = truncated && " There were too many to align, or over 1,000 documents hold one of the passages.";
  return h("section", { class: "stack sources" },
    h("header", {}, h("h3", {}, "Copied passages"), h("p", { class: "quiet" }, explanation)),
    growingList(others, (source) => sourceRow(collection, subject, source), 5),
    mayHaveMore && note("More documents may share passages than are listed.", cause));
}

function sourceRow(collection, subject, { id, containment, passages, metadata }) {
  return pairRow(collection, [subject, { id }], {
    figure: percent(containment),
    share: containment,
    title: idLabel(id),
    detail: [count(passages.length, "shared passage"), metadataSummary(metadata)],
  });
}

// Searches for one subject and shows the answer.
// A subject is what the user searches with: `{id}` for a stored document, `{label, text}`, or
// `{label, file, reading}` with the options for reading the file. The last two also have `metadata`, and a `scope` if
// the collection has one. In a collection with `fields`, the text may be missing.
// A file that `holdsRecords` is searched with only if it `isWantedWhole`. Once added, it has the id `storedAs`.

import { call, collectionPath } from "../lib/api.js";
import { hasFields, includeDifferences } from "../lib/collection.js";
import { announce, h } from "../lib/dom.js";
import { clip, count, number, percent } from "../lib/format.js";
import { linkToDocument, linkToRebuild } from "../lib/routes.js";
import { crowdingNotice } from "./crowding.js";
import { holdsRecords, isRecordFile, isRefusedAsRecords, looksLikeTable, warningNotices } from "./files.js";
import { metadataToStore } from "./metadata.js";
import { growingList, idLabel, metadataSummary, note, opening, pairRow, similarityLabel } from "./rows.js";
import { otherScopeHint, scopeLabel } from "./scope.js";

const MAX_MATCHES = 200;
const MAX_SOURCES = 20;

/**
 * Read a subject's file, and note in `holdsRecords` whether it is many documents rather than one.
 * The text is kept on the subject, so that a file is extracted only once and a comparison can show it.
 */
export async function readSubject(subject, signal) {
  const { file, reading, isWantedWhole } = subject;
  if (!file || subject.text !== undefined) return;
  subject.holdsRecords ||= isRecordFile(file);
  if (subject.holdsRecords && !isWantedWhole) return;
  try {
    const { text, warnings } = await call("POST", "v1/extract", { file, query: reading, signal });
    Object.assign(subject, { text, warnings });
    subject.holdsRecords ||= holdsRecords(warnings) || (file.type.startsWith("text/") && looksLikeTable(text));
  } catch (error) {
    if (isWantedWhole || !isRefusedAsRecords(error)) throw error;
    subject.holdsRecords = true;
  }
}

/** Return a section with the subject's near duplicates and, if passages are indexed, the documents that share any. */
export async function searchSection(collection, subject, threshold, signal) {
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

  const itself = queryReply.matches.find((match) => isItself(subject, match));
  const matches = queryReply.matches.filter((match) => match !== itself);
  const headline = headlineFor(subject, matches, queryReply.truncated, itself);
  const scopeHint = hasScope && !queryReply.matches.length && otherScopeHint(scope);
  announce(headline);
  return h("section", { class: "stack answer" },
    h("header", {},
      h("h2", {}, headline),
      h("p", { class: "quiet" },
        idLabel(subject.label ?? subject.id),
        hasScope && [" · ", scopeLabel(collection, scope)],
        ` · similarity ${threshold} or above`)),
    scopeHint && note(scopeHint),
    itself && note("This file is already stored, as ",
      h("a", { href: linkToDocument(collection, itself.id) }, idLabel(itself.id)), ". That is not counted."),
    warningNotices(subject.warnings),
    growingList(matches, (match) => matchRow(collection, subject, match), 10),
    caveats(collection, threshold, queryReply),
    passagesReply && sourcesSection(collection, subject, passagesReply, queryReply.matches));
}

/** A file is stored under its name, unless it was added with an id. A changed file does match its earlier version. */
function isItself({ file, storedAs }, { id, similarity }) {
  return Boolean(file) && id === (storedAs ?? file.name) && similarity === 1;
}

function headlineFor(subject, matches, truncated, itself) {
  const other = itself ? "other " : "";
  const found = matches.length ? count(matches.length, `${other}near duplicate`) : `No ${other}near duplicates`;
  // Such a search says nothing about the single records.
  if (subject.holdsRecords) return `${found} of the file as a whole`;
  if (!subject.file && subject.text && looksLikeTable(subject.text)) return `${found} of the table as a whole`;
  return truncated && !matches.length ? `${found} among those checked` : found;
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
    footer: "id" in subject && h("p", { class: "joined" },
      h("a", { href: linkToDocument(collection, id) }, "Open ", h("bdi", {}, clip(id, 40)))),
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
    const link = h("a", { href: linkToRebuild(collection, { threshold }) }, `Plan it for ${threshold}`);
    notes.push(note(`The index is planned for ${collection.threshold}. `, cost, collection.store_text && [" ", link]));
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

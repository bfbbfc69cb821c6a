// Imports the file that is being cleaned, and reports the records that could not be compared.

import { call, collectionPath, Problem, send, streamLines } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { clip, count, number } from "../lib/format.js";
import { fileNameIn, rememberSource, sourceOf } from "../lib/sources.js";
import { idLabel } from "../parts/rows.js";

const MAX_FAULTS_KEPT = 100;
const MAX_DETAIL_LENGTH = 400;
const RECORDS_PER_UPDATE = 100;

/**
 * Store a file's records in the collection `name`, and remember the file as its source. `show` is given the progress.
 * An import that was cut short can be run again, since a record's id is its place in the file.
 */
export async function importTable({ file, draft, plan, name, total }, signal, show) {
  const progress = h("progress", { max: total, "aria-label": "Importing" });
  const status = h("span", { class: "quiet" }, "Sending the file");
  show(h("div", { class: "job" }, progress, status));

  const { collection, isNew } = await openCollection(name, plan, draft.fingerprint);
  const source = { fingerprint: draft.fingerprint, fileName: draft.fileName, reading: plan.reading };
  rememberSource(collection, { ...source, isIncomplete: true });

  const faults = { count: 0, first: [] };
  const warnings = new Set();
  let read = 0;
  try {
    const query = { ...plan.reading, name: await nameInUse(collection) };
    const results = streamLines("POST", collectionPath(collection, "/import"), { file, query, signal });
    for await (const { status: outcome, line, member, detail, warnings: ofLine = [] } of results) {
      read += 1;
      if (outcome === "error" && ++faults.count <= MAX_FAULTS_KEPT) {
        faults.first.push({ line, member, detail: clip(detail, MAX_DETAIL_LENGTH) });
      }
      for (const warning of ofLine) {
        if (warnings.size < MAX_FAULTS_KEPT) warnings.add(clip(warning.detail, MAX_DETAIL_LENGTH));
      }
      if (read % RECORDS_PER_UPDATE === 0) {
        progress.value = read;
        status.textContent = `${number(progress.value)} of ${count(total, "record")}`;
      }
    }
    if (read === faults.count) throw new Problem(`No record can be compared. ${faults.first[0]?.detail ?? ""}`);
  } catch (error) {
    // Another choice of columns gets another collection, so an empty one would be left behind.
    if (isNew && read === faults.count) await send("DELETE", collectionPath(collection)).catch(() => {});
    throw error;
  }
  rememberSource(collection, { ...source, faults, warnings: [...warnings], unread: Math.max(0, total - read) });
}

/** Create the collection, or open it if it holds this file or nothing. Ids made of lines would replace any others. */
async function openCollection(name, plan, fingerprint) {
  const { collections } = await call("GET", "v1/collections");
  const existing = collections.find((collection) => collection.name === name);
  if (existing?.documents) {
    if (sourceOf(existing)?.fingerprint !== fingerprint) {
      throw new Problem(`The collection “${name}” holds other documents. Give another name, or none.`);
    }
    // Advice may have changed the settings of a collection that was named after this plan, and they stay.
    if (name.includes(fingerprint)) return { collection: existing, isNew: false };
    if (JSON.stringify(sourceOf(existing).reading) !== JSON.stringify(plan.reading)) {
      throw new Problem(`The collection “${name}” holds other columns of this file. Give another name, or none.`);
    }
  }
  return { collection: await call("PUT", collectionPath({ name }), { json: plan.settings }), isNew: !existing };
}

/** Return the file name in a collection's ids, if it has any. Under another, every record would be stored twice. */
async function nameInUse(collection) {
  if (!collection.documents) return undefined;
  const { documents } = await call("GET", collectionPath(collection, "/documents"), { query: { limit: 1 } });
  return documents.length ? fileNameIn(documents[0].id) : undefined;
}

/** Say what went wrong in a source's import, if anything did. */
export function importReport({ faults, warnings = [], unread, isIncomplete }) {
  const faultRow = ({ line, member, detail }) => h("li", {},
    member && [idLabel(member), ", "], h("strong", {}, line ? `Line ${number(line)}: ` : ""), detail);
  const report = (summary, ...rows) => h("details", { class: "notice warning report" },
    h("summary", {}, summary),
    h("ul", { tabindex: 0 }, rows));
  return [
    (isIncomplete || unread > 0) && h("p", { class: "notice failure" },
      "The import did not reach the end of the file, so duplicates may be missed. ",
      h("a", { href: "#clean" }, "Import the file again.")),
    faults?.count > 0 && report(
      `${count(faults.count, "record")} could not be compared, and will stay in the file.`,
      faults.first.map(faultRow),
      faults.count > faults.first.length && h("li", {}, `And ${number(faults.count - faults.first.length)} more.`)),
    warnings.length > 0 && report(
      `Reading the file gave ${count(warnings.length, "warning")}.`, warnings.map((detail) => h("li", {}, detail))),
  ];
}

// Forms that store documents. Their requests take no abort signal: leaving the view must not cut a write short.

import { call, collectionPath, Problem, streamLines } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, listOf, number } from "../lib/format.js";
import { errorNotice, Region } from "../lib/region.js";
import { comparedFields, fieldName } from "../lib/sameness.js";
import { readSubject } from "./answers.js";
import { columnPicker } from "./columns.js";
import { button, checkbox, disclosure, field, form, oneAtATime, select } from "./controls.js";
import { crowdingNotice } from "./crowding.js";
import { readingOptions, warningNotice, warningNotices } from "./files.js";
import { metadataToStore } from "./metadata.js";
import { idLabel, note } from "./rows.js";

const MAX_ERRORS_SHOWN = 10;
const RECORDS_PER_PROGRESS_UPDATE = 2000;
const RECORDS_HINT =
  "JSON, JSON Lines, CSV, TSV, XLSX, Parquet, Arrow, RIS, BibTeX, NBIB, mbox, RSS, Atom or WARC, " +
  "or a ZIP or tar of these or of documents. It may be compressed.";
const MISSED_DUPLICATE = "a near duplicate may have been missed";
const STATUS_PREFIXES = { created: "Added ", updated: "Replaced ", unchanged: "Already stored: " };

/** Make the form that stores each subject that `readSubjects()` resolves to as one document. */
export function addForm(collection, readSubjects, onstored, onimport) {
  const idInput = h("input", { dir: "auto" });

  async function addAll(query, show) {
    const subjects = await readSubjects();
    const id = subjects.length === 1 && idInput.value ? idInput.value : undefined;
    const notices = [];
    for (const subject of subjects) {
      notices.push(await addSubject(collection, subject, id, query, onimport));
      show(notices);
    }
    return notices;
  }

  const hint = "Only for a single document. Without it, a file's id is its name, and a text gets a new id.";
  return writingForm({
    title: "Add it to the collection",
    buttonLabel: "Add",
    fields: field("Id", idInput, hint),
    write: addAll,
    onstored,
  });
}

/** Make the form that imports record files. Returns `{element, offer(files)}`; `offer` opens it with the files. */
export function importForm(collection, lifetime, onstored) {
  const filePicker = h("input", { type: "file", multiple: true, required: true });
  // No content tells plain lines from a table, so this is the one format that has to be chosen.
  const format = select({ auto: "Tell from the file", lines: "Plain text, one record a line" });
  const columns = columnPicker(collection, lifetime);
  const reading = {};
  // Several files are taken to have the columns of the first.
  const showColumns = () => columns.show(filePicker.files[0], { ...reading, format: format.value });

  async function importAll(baseQuery, show) {
    const query = { ...baseQuery, ...reading, format: format.value, ...(await columns.read()) };
    if (query.line_ids && filePicker.files.length > 1) {
      throw new Problem("With their places as ids, the records of one file would replace those of another.");
    }
    const notices = [];
    const showProgress = (progress) => show(notices, progress);
    for (const file of [...filePicker.files]) {
      notices.push(await importFile(collection, file, query, showProgress).catch(errorNotice));
    }
    return notices;
  }

  const element = writingForm({
    title: "Import a file of records",
    buttonLabel: "Import",
    fields: [
      field("Records", filePicker, RECORDS_HINT),
      neededFieldsNote(collection),
      field("Format", format),
      columns.element,
      readingOptions(reading),
    ],
    write: importAll,
    onstored,
  });

  async function offer(files) {
    const transfer = new DataTransfer(); // the only way to build a FileList
    for (const file of files) transfer.items.add(file);
    filePicker.files = transfer.files;
    element.open = true;
    filePicker.focus();
    await showColumns();
    if (document.activeElement === filePicker) element.scrollIntoView();
  }

  filePicker.addEventListener("change", showColumns);
  format.addEventListener("change", showColumns);
  return { element, offer };
}

/** Say which fields a record must bring. Unlike a single document, it does not take them from the page. */
function neededFieldsNote(collection) {
  const needed = new Set(comparedFields(collection).filter((name) => collection.fields[name].required));
  if (collection.scope) needed.add(collection.scope);
  return needed.size > 0 && note("Every record needs its own ", listOf(Array.from(needed, fieldName)), ".");
}

/** Make a collapsed form that calls `write(query, show)` when it is submitted, and shows what that returns. */
function writingForm({ title, buttonLabel, fields, write, onstored }) {
  const skipDuplicates = h("input", { type: "checkbox" });
  const outcome = new Region();
  outcome.element.role = "status";
  const submit = oneAtATime(async () => {
    const query = { on_duplicate: skipDuplicates.checked ? "skip" : "store" };
    await outcome.load((_signal, show) => write(query, show));
    onstored();
  });
  return disclosure(title,
    form({ class: "stack" }, submit,
      fields,
      checkbox("Skip near duplicates", skipDuplicates),
      h("button", {}, buttonLabel)),
    outcome.element);
}

/** Store one subject, and return a notice of what happened, also if it failed. */
async function addSubject(collection, subject, id, query, onimport) {
  const { label, file, text, reading } = subject;
  const metadata = metadataToStore(collection, subject);
  const request = file
    ? { file, query: { ...query, ...reading, id, metadata: JSON.stringify(metadata) } }
    : { json: { id, text, metadata }, query };
  try {
    await readSubject(subject);
    if (subject.holdsRecords && !subject.isWantedWhole) {
      const importButton = button("Import them", () => onimport([file]), "link");
      return warningNotice(idLabel(label), " was not added as one document, since it holds records. ", importButton);
    }
    const added = await call("POST", collectionPath(collection, "/documents"), request);
    if (file && added.status !== "skipped") subject.storedAs = added.id;
    const crowding = mayBeMissedDuplicate(added, query) && crowdingNotice(collection, "It", MISSED_DUPLICATE);
    return [addedNote(added), crowding, warningNotices(added.warnings)];
  } catch (error) {
    return errorNotice(new Problem(`${label}: ${error.message}`));
  }
}

/** Whether a document was stored that a match behind a cap would have had skipped. */
function mayBeMissedDuplicate({ status, truncated }, query) {
  return query.on_duplicate === "skip" && truncated && (status === "created" || status === "updated");
}

function addedNote({ id, status, duplicate_of }) {
  if (status === "skipped") return note("Skipped ", idLabel(id), ", a near duplicate of ", idLabel(duplicate_of), ".");
  return note(STATUS_PREFIXES[status], idLabel(id), ".");
}

/** Import one file, and return notices with its counts and its first errors and warnings. */
async function importFile(collection, file, query, showProgress) {
  const countByStatus = new Map();
  const errorNotices = [];
  const warned = [];
  let crowded = 0;
  const notices = () => [
    countsNote(file.name, countByStatus),
    crowded > 0 && crowdingNotice(collection, count(crowded, "stored document"), MISSED_DUPLICATE),
    errorNotices,
    warned,
  ];
  let recordsRead = 0;
  const results = streamLines("POST", collectionPath(collection, "/import"), { file, query });
  for await (const { status, truncated, line, member, detail, warnings = [] } of results) {
    const place = () => (member ? [idLabel(member), `, line ${number(line)}: `] : `Line ${number(line)}: `);
    countByStatus.set(status, (countByStatus.get(status) ?? 0) + 1);
    if (mayBeMissedDuplicate({ status, truncated }, query)) crowded += 1;
    if (status === "error" && errorNotices.length < MAX_ERRORS_SHOWN) {
      errorNotices.push(h("p", { class: "notice failure" }, place(), detail));
    }
    for (const warning of warnings) {
      if (warned.length < MAX_ERRORS_SHOWN) warned.push(warningNotice(place(), warning.detail));
    }
    recordsRead += 1;
    if (recordsRead % RECORDS_PER_PROGRESS_UPDATE === 0) {
      showProgress([notices(), h("progress", { "aria-label": "Importing" })]);
    }
  }
  return notices();
}

/** Return a note such as "rows.csv: 12 created, 2 errors." */
function countsNote(fileName, countByStatus) {
  const counts = [];
  for (const [status, total] of countByStatus) {
    counts.push(status === "error" ? count(total, "error") : `${number(total)} ${status}`);
  }
  return note(idLabel(fileName), ": ", counts.length ? counts.join(", ") : "no records", ".");
}

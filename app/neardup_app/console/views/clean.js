// Cleaning a table. #clean takes a file and imports it, and #clean/NAME reviews the collection that was made of it.

import { call, Problem } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, moment } from "../lib/format.js";
import { errorNotice, Region } from "../lib/region.js";
import { linkTo, navigate } from "../lib/routes.js";
import { fingerprintOf, shelve, shelved } from "../lib/shelf.js";
import { dropUnusedFiles, recallDraft, rememberDraft, sourceOf } from "../lib/sources.js";
import { button } from "../parts/controls.js";
import { dropZone, steps } from "../parts/flow.js";
import { idLabel, note } from "../parts/rows.js";
import { onFilesDropped } from "../parts/subjects.js";
import { columnsStep } from "./clean-columns.js";
import { reviewStep } from "./clean-review.js";

const FORMATS = "CSV, TSV, Excel, RIS, BibTeX, NBIB, JSON, JSON Lines or Parquet. It may be compressed.";
const PREVIEW_ROWS = 5;

let handedFile = null;

/** Start cleaning a file, from any view. */
export function cleanFile(file) {
  handedFile = file;
  navigate("#clean");
}

/** `name` is the collection that the address names, if any. */
export function cleanView(collections, name, lifetime) {
  if (!name) return startPage(collections, lifetime);
  const collection = collections.find((each) => each.name === name);
  const startLink = h("a", { href: "#clean" }, "choose a file");
  if (!collection) return note("There is no collection ", idLabel(name), ". To start again, ", startLink, ".");
  const source = sourceOf(collection);
  if (source) return reviewStep(collection, source, lifetime);
  return note("This browser does not know from which file ", idLabel(name), " was made. ",
    h("a", { href: linkTo("clusters", name) }, "Review its clusters"), " or ", startLink, ".");
}

function startPage(collections, lifetime) {
  const step = new Region(lifetime);
  let isImporting = false;

  const askForFile = (...notices) => [
    steps("File"),
    notices,
    dropZone("Drop a table here", FORMATS, take),
    h("p", { class: "quiet" },
      "Your file is not changed. Its records are stored in this service as a collection, and this browser keeps ",
      "a copy of the file, from which the cleaned one is made."),
    earlierFiles(collections),
  ];

  function startOver() {
    rememberDraft(null);
    dropUnusedFiles(collections);
    step.load(() => askForFile()).then(() => step.element.querySelector("button").focus());
  }

  function take([file, ...others]) {
    if (!file || isImporting) return;
    step.load(async (signal, show) => {
      if (others.length) return askForFile(note("Choose one file. To clean several together, put them in a ZIP."));
      show(steps("File"), h("div", { class: "job" }, h("span", {}, "Reading ", idLabel(file.name)), h("progress", {})));
      let fingerprint;
      try {
        fingerprint = await fingerprintOf(file);
      } catch (error) {
        return askForFile(errorNotice(error));
      }
      const earlier = recallDraft();
      const draft = { ...(earlier?.fingerprint === fingerprint && earlier), fingerprint, fileName: file.name };
      rememberDraft(draft); // or another tab could drop the file as unused
      draft.isShelved = await shelve(fingerprint, file);
      return preview(file, draft, signal);
    }).then(focusOnImport);
  }

  async function preview(file, draft, signal) {
    try {
      const query = { format: draft.format, limit: PREVIEW_ROWS };
      const found = await call("POST", "v1/records/preview", { file, query, signal });
      rememberDraft(draft);
      const onimporting = (isUnderWay) => {
        isImporting = isUnderWay;
      };
      return columnsStep({ file, draft, preview: found, collections }, lifetime, { startOver, onimporting });
    } catch (error) {
      if (signal.aborted) throw error;
      rememberDraft(null);
      if (error.code !== "holds_no_records") return askForFile(errorNotice(error));
      // No content tells plain lines from one document, so this is the one format that has to be chosen.
      const linesDraft = { ...draft, format: "lines" };
      const asLines = () => step.load((newSignal) => preview(file, linesDraft, newSignal)).then(focusOnImport);
      return askForFile(
        errorNotice(new Problem(`“${file.name}” is one document, and not a table or another file of records.`)),
        file.type === "text/plain" && button("Take each line as a record", asLines));
    }
  }

  async function resume(signal) {
    const draft = recallDraft();
    dropUnusedFiles(collections);
    if (!draft) return askForFile();
    const file = await shelved(draft.fingerprint);
    if (file) return preview(file, draft, signal);
    return askForFile(note("This browser no longer has ", idLabel(draft.fileName), ". Choose it again."));
  }

  const focusOnImport = () => step.element.querySelector("button.primary")?.focus({ preventScroll: true });

  onFilesDropped(take, lifetime);
  if (handedFile) take([handedFile]);
  else step.load(resume);
  handedFile = null;
  return [h("header", { class: "title" }, h("h1", {}, "Clean a table")), step.element];
}

function earlierFiles(collections) {
  const rows = collections.filter(sourceOf).map((collection) => h("li", {},
    h("a", { class: "row", href: linkTo("clean", collection.name) },
      h("span", { class: "about" },
        idLabel(sourceOf(collection).fileName ?? collection.name),
        h("small", {}, `${count(collection.documents, "record")} · ${moment(collection.created_at)}`)),
      h("span", { class: "action" }, "Go on"))));
  return rows.length > 0 && h("section", { class: "stack earlier" },
    h("h2", {}, "Earlier files"),
    h("ul", { class: "rows" }, rows));
}

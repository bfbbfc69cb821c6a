// What the forms that take files share: the options for reading them, and the notices about them.

import { h } from "../lib/dom.js";
import { button, checkbox } from "./controls.js";

// JSON, XML and workbooks are left out, since each may as well be one document.
const RECORD_SUFFIXES = "ndjson|jsonl|csv|tsv|parquet|arrow|feather|ris|bib|nbib|mbox|rss|atom|warc|wet|zip|tar|tgz";
const RECORD_FILE_NAME = new RegExp(`\\.(${RECORD_SUFFIXES})(\\.(gz|zstd?|xz|bz2))?$`, "i");

export const isRecordFile = (file) => RECORD_FILE_NAME.test(file.name);

export const holdsRecords = (warnings = []) => warnings.some(({ code }) => code === "holds_records");

/** Make the checkboxes for the API's options `attachments` and `ocr`, which keep the object `reading` up to date. */
export function readingOptions(reading, onchange = () => {}) {
  function option(name, label) {
    const input = h("input", { type: "checkbox", checked: reading[name] });
    input.addEventListener("change", () => {
      reading[name] = input.checked || undefined;
      onchange();
    });
    return checkbox(label, input);
  }

  return h("div", { class: "stack" },
    option("attachments", "Read e-mail attachments"),
    option("ocr", "Read scans and images by OCR"));
}

export const warningNotice = (...content) => h("p", { class: "notice warning" }, content);

/** Return a notice for each of a file's warnings. If it holds records, offer to call `onimport([file])`. */
export function warningNotices(file, warnings = [], onimport) {
  return [warnings.map(({ detail }) => warningNotice(detail)), holdsRecords(warnings) && importOffer(file, onimport)];
}

/** Offer to import a file that was refused as one document, if it seems to hold records. */
export function offerAfterRefusal(file, error, onimport) {
  const mayBeImported = ["unsupported_file", "too_large"].includes(error.code);
  if (!file || !mayBeImported) return null;
  return (isRecordFile(file) || /\brecords\b/.test(error.message)) && importOffer(file, onimport);
}

function importOffer(file, onimport) {
  return h("div", { class: "actions" }, button("Import its records", () => onimport([file])));
}

// What the forms that take files share: the options for reading them, and the notices about them.

import { h } from "../lib/dom.js";
import { checkbox } from "./controls.js";

// JSON, XML and workbooks are left out, since each may as well be one document.
const RECORD_SUFFIXES = "ndjson|jsonl|csv|tsv|parquet|arrow|feather|ris|bib|nbib|mbox|rss|atom|warc|wet|zip|tar|tgz";
const RECORD_FILE_NAME = new RegExp(`\\.(${RECORD_SUFFIXES})(\\.(gz|zstd?|xz|bz2))?$`, "i");

export const isRecordFile = (file) => RECORD_FILE_NAME.test(file.name);

export const isArchive = (file) => /\.(zip|tgz|tar(\.\w+)?)$/i.test(file.name);

const TABLE_SAMPLE_LENGTH = 20_000;
const LEAST_TABLE_ROWS = 4;

/** Whether a text starts with rows of equally many cells. The service does not take that as a sign without a name. */
export function looksLikeTable(text) {
  const sample = text.slice(0, TABLE_SAMPLE_LENGTH).replace(/"[^"]*(?:"|$)/g, "_");
  const rows = sample.split("\n").filter((row) => row.trim());
  if (text.length > TABLE_SAMPLE_LENGTH) rows.pop(); // it is cut short
  return rows.length >= LEAST_TABLE_ROWS && ["\t", ",", ";", "|"].some((delimiter) => {
    const [cells, ...others] = rows.map((row) => row.split(delimiter));
    // In verse and in lists a space follows the comma.
    const isHeader = cells.length > 1 && cells.every((cell) => !cell.startsWith(" ")) && cells.at(-1).trim();
    return isHeader && others.every((row) => row.length === cells.length);
  });
}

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

/** Whether a file was refused as one document because it holds records. */
export function isRefusedAsRecords(error) {
  return ["unsupported_file", "too_large"].includes(error.code) && /\brecords\b/.test(error.message);
}

/** Return a notice for each of a file's warnings. The page has its own words for one that holds records. */
export function warningNotices(warnings = []) {
  return warnings.filter(({ code }) => code !== "holds_records").map(({ detail }) => warningNotice(detail));
}

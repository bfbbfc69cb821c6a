// Forms that store documents. Their requests take no signal: leaving the view must not cut a write short.

import { call, lines, pathOf, Problem } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, number } from "../lib/format.js";
import { failure, Region } from "../lib/region.js";
import { checkbox, disclosure, field, form, oneAtATime } from "./controls.js";
import { idOf, note } from "./rows.js";

const ERRORS_SHOWN = 10;
const REPORT_EVERY = 2000;

export const isRecordFile = (file) => /\.(ndjson|jsonl|csv|tsv|parquet)(\.gz)?$/i.test(file.name);

export function addForm(collection, subjects, onstored) {
  const id = h("input", { dir: "auto" });
  const add = async (query, show) => {
    const all = subjects();
    const outcomes = [];
    for (const subject of all) {
      const chosen = (all.length === 1 && id.value) || undefined;
      const { file, text, label } = subject;
      const body = file ? { file, query: { ...query, id: chosen } } : { json: { id: chosen, text }, query };
      const refused = (error) => failure(new Problem(`${label}: ${error.message}`));
      outcomes.push(await call("POST", pathOf(collection, "/documents"), body).then(added, refused));
      show(outcomes);
    }
    return outcomes;
  };
  const hint = "For one document. A file goes by its name otherwise, and a text gets a new id.";
  return writingForm("Add it to the collection", "Add", add, onstored, field("Id", id, hint));
}

export function importForm(collection, onstored) {
  const picker = h("input", { type: "file", multiple: true, required: true });
  const [idField, textField] = [h("input", {}), h("input", {})];
  const importAll = async (options, show) => {
    const query = { ...options, id_field: idField.value, text_field: textField.value };
    const outcomes = [];
    for (const file of [...picker.files]) {
      outcomes.push(await importFile(collection, file, query, (tally) => show(outcomes, tally)).catch(failure));
    }
    return outcomes;
  };
  const element = writingForm("Import a file of records", "Import", importAll, onstored,
    field("Records", picker, "NDJSON, a JSON array, CSV, TSV or Parquet, with one document in each record."),
    h("div", { class: "pair" }, field("Id field", idField), field("Text field", textField)));
  return {
    element,
    offer(files) {
      const chosen = new DataTransfer();
      for (const file of files) chosen.items.add(file);
      picker.files = chosen.files;
      element.open = true;
      element.querySelector("button").focus();
    },
  };
}

function writingForm(title, verb, write, onstored, ...fields) {
  const skip = h("input", { type: "checkbox" });
  const outcome = new Region();
  outcome.element.role = "status";
  const submit = oneAtATime(async () => {
    await outcome.load((_, show) => write({ on_duplicate: skip.checked ? "skip" : "store" }, show));
    onstored();
  });
  return disclosure(title,
    form({ class: "stack" }, submit, fields, checkbox("Skip near duplicates", skip), h("button", {}, verb)),
    outcome.element);
}

function added({ id, status, duplicate_of }) {
  if (status === "skipped") return note("Skipped ", idOf(id), ", a near duplicate of ", idOf(duplicate_of), ".");
  return note({ created: "Added ", updated: "Replaced ", unchanged: "Already stored: " }[status], idOf(id), ".");
}

async function importFile(collection, file, query, report) {
  const counts = new Map();
  const errors = [];
  const tally = () => {
    const parts = Array.from(counts, ([status, total]) => count(total, status, status === "error" ? "errors" : status));
    return [note(idOf(file.name), ": ", parts.join(", ") || "no records", "."), errors];
  };
  let read = 0;
  for await (const { status, line, detail } of lines("POST", pathOf(collection, "/import"), { file, query })) {
    counts.set(status, (counts.get(status) ?? 0) + 1);
    if (status === "error" && errors.length < ERRORS_SHOWN) {
      errors.push(h("p", { class: "notice failure" }, `Line ${number(line)}: ${detail}`));
    }
    if (++read % REPORT_EVERY === 0) report([tally(), h("progress", { "aria-label": "Importing" })]);
  }
  return tally();
}

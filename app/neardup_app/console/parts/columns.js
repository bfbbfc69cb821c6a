// Lets the user pick the id and the text of an import from the columns that the file has.

import { call } from "../lib/api.js";
import { hasFields, takesText } from "../lib/collection.js";
import { fill, h } from "../lib/dom.js";
import { clip, count } from "../lib/format.js";
import { Region } from "../lib/region.js";
import { checkbox, field } from "./controls.js";
import { warningNotice } from "./files.js";
import { group } from "./inputs.js";
import { idLabel } from "./rows.js";

const SAMPLE_ROWS = 5;
// The records of these formats have a text and an id without being told, and better ones than any single column.
const SELF_DESCRIBING = ["ris", "bibtex", "nbib", "mbox", "rss", "atom", "warc", "zip", "tar", "lines"];

/**
 * Return `{element, show(file, options), read()}`. `show` lists the columns of a file, if there is one, as read
 * with these options. `read` resolves to the import's options for what is picked, once the columns are there.
 */
export function columnPicker(collection, lifetime) {
  const region = new Region(lifetime);
  let loading = null;
  let readPicked = () => ({});

  function show(file, options) {
    readPicked = () => ({});
    loading = region.load(async (signal) => {
      if (!file) return null;
      const query = { ...options, limit: SAMPLE_ROWS };
      const preview = await call("POST", "v1/records/preview", { file, query, signal });
      if (signal.aborted) return null;
      const id = idChoice(preview);
      const text = takesText(collection) ? textChoice(collection, preview) : null;
      readPicked = () => ({ ...id.read(), text_field: text?.read() });
      return [
        h("p", {}, idLabel(file.name), ` has ${count(preview.records, "record")}.`),
        preview.warnings?.map(({ detail }) => warningNotice(detail)),
        text?.element,
        id.element,
      ];
    });
    return loading;
  }

  async function read() {
    await loading;
    return readPicked();
  }

  return { element: region.element, show, read };
}

function idChoice({ format, columns, suggested }) {
  const choices = [
    { label: "The record's own, or else a new one", query: {} },
    { label: "Its place in the file", query: { line_ids: true }, remark:
      "Importing the file again replaces its records, and so does another file whose records are in the same places." },
    ...columns.map(({ name, is_unique: isUnique }) => ({
      label: isUnique ? name : `${name} (not unique)`,
      query: { id_field: name },
      remark: !isUnique && "Some records lack this value or share it. Of those that share it, only the last is kept.",
    })),
  ];
  const input = h("select", {}, choices.map(({ label }) => h("option", {}, clip(label, 80))));
  const remark = h("div", {});
  const chosen = () => choices[input.selectedIndex];

  function update() {
    remark.hidden = !chosen().remark;
    fill(remark, chosen().remark && warningNotice(chosen().remark));
  }

  // An import takes the column "id" unasked, so it is shown as chosen even if it is a poor one.
  const usual = columns.find(({ name }) => name.toLowerCase() === "id")?.name;
  const proposed = SELF_DESCRIBING.includes(format) ? null : (suggested.id_field ?? usual);
  input.selectedIndex = Math.max(0, choices.findIndex(({ query }) => proposed && query.id_field === proposed));
  input.addEventListener("change", update);
  update();
  return { element: [field("Id", input), remark], read: () => chosen().query };
}

function textChoice(collection, { format, columns, rows, suggested }) {
  const isExportOfSketches = !collection.store_text && columns.some(({ name }) => name === "sketch");
  const isOptional = hasFields(collection) || isExportOfSketches || SELF_DESCRIBING.includes(format);
  // For a table of citations the service suggests fields and no text, but this collection compares text.
  const proposed = suggested.text_fields.length ? suggested.text_fields : suggested.fields;
  const boxes = new Map(columns.map(({ name }) => {
    return [name, h("input", { type: "checkbox", checked: !isOptional && proposed.includes(name) })];
  }));
  const box = ([name, input]) => {
    const sample = rows.find(({ values }) => Object.hasOwn(values, name))?.values[name];
    return checkbox(h("bdi", {}, clip(name, 80)), input, sample && h("bdi", {}, clip(sample, 100)));
  };
  const hint = isOptional ? "None need be ticked. " : "";
  return {
    element: group("Columns that hold the text",
      h("div", { class: "column-list" }, Array.from(boxes, box)),
      h("small", {}, hint, "The other columns become metadata.")),
    read: () => [...boxes.keys()].filter((name) => boxes.get(name).checked),
  };
}

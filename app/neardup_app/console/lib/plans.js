// Turns a user's choice of columns into a collection's settings and the options of an import.
//
// Choices are `{preset, citation, compared, agreeing, isByColumn}`. With the preset "citations", `citation` maps each
// field of a citation to its column or to "". With any other, `compared` and `agreeing` list columns.

import { CITATION_FIELDS, findField } from "./citations.js";
import { PRESETS } from "./presets.js";

/** A preview lists the keys of a record's `metadata` object under this prefix, and a setting names them without it. */
const asField = (column) => column.replace(/^metadata\./, "");

/** Return the choices that a preview suggests. */
export function suggestedChoices(preview) {
  const { preset, text_fields: textFields } = preview.suggested;
  const citation = citationColumns(preview);
  const compared = textFields.length ? textFields : [citation.title].filter(Boolean);
  return { preset, citation, compared, agreeing: [], isByColumn: textFields.length < 2 };
}

/** Return the column in which the preset would find each field of a citation by itself. */
function citationColumns({ columns }) {
  const names = Object.fromEntries(columns.filter(({ filled }) => filled).map(({ name }) => [asField(name), name]));
  return Object.fromEntries(Object.keys(CITATION_FIELDS).map((field) => [field, names[findField(names, field)] ?? ""]));
}

/** Map each column that is in use to what it is used for, in words. */
export function usesOf({ preset, citation, compared, agreeing }) {
  if (preset !== "citations") {
    return new Map([...agreeing.map((name) => [name, "must agree"]), ...compared.map((name) => [name, "compared"])]);
  }
  const chosen = Object.entries(citation).filter(([, column]) => column);
  const useOf = (field) => (CITATION_FIELDS[field].compared ? "compared" : "must agree");
  return new Map(chosen.map(([field, column]) => [column, useOf(field)]));
}

/** Return why the choices will not do, or null. */
export function faultOf({ preset, citation, compared }) {
  if (preset !== "citations") return compared.length ? null : "Choose at least one column to compare.";
  if (!citation.title) return "Choose the column that holds the title.";
  const columns = Object.values(citation).filter(Boolean);
  const repeated = columns.find((column, index) => columns.indexOf(column) !== index);
  return repeated ? `The column “${repeated}” is chosen twice.` : null;
}

/** Return `{settings, reading}`: the body that creates the collection, and the options that read the file for it. */
export function planOf(choices, preview, format) {
  const reading = { format, line_ids: true };
  if (choices.preset === "citations") return { settings: citationSettings(choices.citation, preview), reading };

  const { preset, compared, agreeing, isByColumn } = choices;
  const settings = { preset, must_agree: agreeing.map(asField) };
  if (compared.length === 1 || !isByColumn) return { settings, reading: { ...reading, text_field: compared } };
  const fields = Object.fromEntries(compared.map((name) => [asField(name), {}]));
  return { settings: { ...settings, fields }, reading };
}

/** The preset finds its columns by their names. For any others, its settings are spelled out under theirs. */
function citationSettings(citation, preview) {
  const found = citationColumns(preview);
  if (Object.keys(found).every((field) => citation[field] === found[field])) return { preset: "citations" };

  const { threshold, ignore } = PRESETS.citations;
  const chosen = Object.entries(citation).filter(([, column]) => column);
  const entries = chosen.map(([field, column]) => [asField(column), CITATION_FIELDS[field].compared]);
  return {
    shingle: CITATION_FIELDS.title.compared.shingle,
    threshold,
    ignore,
    fields: Object.fromEntries(entries.filter(([, compared]) => compared)),
    must_agree: entries.filter(([, compared]) => !compared).map(([column]) => column),
  };
}

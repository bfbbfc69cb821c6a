// The fields of a citation. A test holds this table equal to the library's preset and its other names for each field.

import { keyOf } from "./collection.js";
import { valueAt, valueText } from "./json.js";

const chars = (size) => ({ unit: "char", size });

/** `compared` is the field's entry in the setting `fields`. Those without one are in `must_agree`. */
export const CITATION_FIELDS = {
  title: {
    label: "Title",
    compared: { weight: 2, shingle: chars(4), required: true },
    otherNames: ["Article Title", "Document Title", "Primary Title", "Item Title", "TI", "T1"],
  },
  author: {
    label: "Authors",
    compared: { weight: 1, shingle: chars(3), required: false },
    otherNames: [
      "Authors", "Author Names", "Author Full Names", "Author(s)", "authorships.author.display_name", "AU", "A1",
    ],
  },
  journal: {
    label: "Journal",
    compared: { weight: 0.25, shingle: chars(3), required: false },
    otherNames: [
      "Source Title", "Publication Title", "Journal Title", "Journal Name", "Journal/Book",
      "Source title/Anthology title", "container-title", "Secondary Title", "primary_location.source.display_name",
      "booktitle", "venue", "SO", "JF", "T2", "JO", "JA",
    ],
  },
  pages: {
    label: "Pages",
    compared: { weight: 1, shingle: { unit: "page" }, required: false },
    otherNames: [
      "Page", "Pagination", "Page Range", "Page Start", "Start Page", "First Page", "biblio.first_page", "BP", "SP",
    ],
  },
  year: {
    label: "Year",
    otherNames: [
      "Publication Year", "Published Year", "Year Published", "PubYear", "PY", "Y1", "issued", "Publication Date",
      "Date of Publication",
    ],
  },
  volume: { label: "Volume", otherNames: ["Journal Volume", "biblio.volume", "VL"] },
  issue: { label: "Issue", otherNames: ["Journal Issue", "Issue Number", "biblio.issue", "number", "IS"] },
  doi: { label: "DOI", otherNames: ["Item DOI", "Digital Object Identifier", "DI", "DO"] },
};

/** Return the key or path under which some metadata has a field that a setting names, or undefined. */
export function findField(metadata, name) {
  const citationField = Object.hasOwn(CITATION_FIELDS, name.toLowerCase()) && CITATION_FIELDS[name.toLowerCase()];
  for (const wanted of [name, ...(citationField.otherNames ?? [])]) {
    const key = keyOf(metadata, wanted);
    if ((valueAt(metadata, key) ?? "") !== "") return key;
  }
  return undefined;
}

/** Show a value of the metadata on one line. */
export const cellText = (value) => [value ?? ""].flat().map(valueText).join("; ");

/** Return the text of a field that a setting names, which is empty if the metadata lacks it. */
export function fieldText(metadata, name) {
  const key = findField(metadata, name);
  return key === undefined ? "" : cellText(valueAt(metadata, key));
}

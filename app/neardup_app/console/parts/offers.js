// What the Find view offers for files that are not one document each, or that should be compared with each other.

import { announce, h } from "../lib/dom.js";
import { listOf, number } from "../lib/format.js";
import { button } from "./controls.js";
import { isArchive } from "./files.js";
import { idLabel } from "./rows.js";

const MAX_NAMES = 5;

const offer = (label, explanation, onclick) => h("li", {}, button(label, onclick), h("span", {}, explanation));

/** Say that these files hold records, and offer these actions. That of `searchWhole` is optional. */
export function recordsOffer(files, { clean, compare, importRecords, searchWhole }) {
  const headline = files.length > 1 ? "These files hold records" : "This file holds records";
  const names = files.slice(0, MAX_NAMES).map(({ name }) => idLabel(name));
  if (files.length > MAX_NAMES) names.push(`${number(files.length - MAX_NAMES)} more`);
  const their = files.length > 1 ? "their" : "its";
  announce(headline);
  return h("section", { class: "stack answer" },
    h("header", {},
      h("h2", {}, headline),
      h("p", { class: "quiet" }, listOf(names), " · none of the records has been checked yet")),
    h("ul", { class: "offers" },
      files.length === 1 &&
        offer("Clean this file", "Find the duplicates within it, review them, and download it without them.", clean),
      files.some(isArchive) &&
        offer("Compare the documents", "Find which of them share passages, and read those side by side.", compare),
      offer(`Import ${their} records`, "Store each as a document of this collection.", importRecords)),
    searchWhole && h("p", {}, button("Search with the whole file as one document", searchWhole, "link")));
}

/** Say that a search does not compare its files with each other, and offer to `compare` them. */
export function eachOtherOffer(fileCount, compare) {
  return h("ul", { class: "offers" },
    offer("Compare them with each other",
      `Below, each of the ${number(fileCount)} files is compared only with the stored documents.`, compare));
}

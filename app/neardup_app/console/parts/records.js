// Two documents of a collection with `fields`, side by side.

import { fieldOf, keyOf } from "../lib/collection.js";
import { h } from "../lib/dom.js";
import { clip, score } from "../lib/format.js";
import { valueText } from "../lib/json.js";
import { comparedFields, fieldName } from "../lib/sameness.js";
import { cutAtEdges, editedSpans } from "../lib/spans.js";

const MAX_VALUE_LENGTH = 5000;
const MAX_ROWS = 100;

/**
 * Make a table with a row for each field: those that the settings name, and then the others that either document has.
 * `a` and `b` are `{label, text, metadata}`. `scores` is a match's `fields`, if it is known.
 */
export function recordTable(collection, a, b, scores = {}) {
  const named = [...comparedFields(collection), ...collection.must_agree, collection.scope].filter(Boolean);
  const otherKeys = ({ metadata }) => {
    const namedKeys = named.map((name) => keyOf(metadata, name));
    return Object.keys(metadata).filter((key) => !namedKeys.includes(key));
  };
  const names = new Set([...named, "text", ...otherKeys(a), ...otherKeys(b)]);

  function row(name) {
    const [textA, textB] = [a, b].map((side) => fieldText(side, name));
    if (!textA && !textB) return null;
    const role = roleOf(collection, name, scores);
    const absence = Object.hasOwn(scores, name) ? "under another name, below" : "–"; // only what both have is scored
    return h("tr", {},
      h("th", { scope: "row" }, fieldName(name), role && h("small", {}, role)),
      cell(textA, textB, absence),
      cell(textB, textA, absence));
  }

  const heading = ({ label }) => h("th", { scope: "col" }, h("bdi", {}, label));
  return h("div", { class: "records", tabindex: 0, role: "region", "aria-label": "Fields" },
    h("table", {},
      h("thead", {}, h("tr", {}, h("td", {}), heading(a), heading(b))),
      h("tbody", {}, [...names].slice(0, MAX_ROWS).map(row))));
}

function fieldText(side, name) {
  return clip([fieldOf(side, name) ?? ""].flat().map(valueText).join("\n"), MAX_VALUE_LENGTH);
}

function roleOf(collection, name, scores) {
  if (Object.hasOwn(scores, name)) return `${score(scores[name])}, weight ${collection.fields[name].weight}`;
  if (collection.must_agree.includes(name)) return "must agree";
  return name === collection.scope ? "scope" : null;
}

function cell(text, otherText, absence) {
  if (!text) return h("td", {}, h("small", {}, absence));
  const edits = otherText ? editedSpans(text, otherText) : [];
  const pieces = cutAtEdges(edits, 0, text.length).map(({ start, end, covering }) => {
    return covering.length ? h("u", {}, text.slice(start, end)) : text.slice(start, end);
  });
  return h("td", { class: "text", dir: "auto" }, pieces);
}

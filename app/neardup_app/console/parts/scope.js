// The input for the scope in which to search or to store.

import { call, collectionPath, Problem } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { clip } from "../lib/format.js";
import { parseJson, valueAt, valueText } from "../lib/json.js";
import { fieldName } from "../lib/sameness.js";
import { field, select } from "./controls.js";

const SAMPLED_DOCUMENTS = 20;
const JSON_LITERAL = /^(true|false|null|-?(0|[1-9]\d*)(\.\d+)?)$/;

/** Name a scope so that the number 7 and the text "7" can be told apart. */
export function scopeLabel(collection, value) {
  const text = h("bdi", {}, clip(valueText(value), 80));
  return [fieldName(collection.scope), " ", typeof value === "string" ? ["“", text, "”"] : text];
}

/** If a scope could as well be meant as text or as a number, say that the other one was not searched. */
export function otherScopeHint(value) {
  const text = valueText(value);
  if (!JSON_LITERAL.test(text)) return null;
  const [asText, asLiteral] = [`the text “${text}”`, `the ${literalKind(text)} ${text}`];
  const [searched, other] = typeof value === "string" ? [asText, asLiteral] : [asLiteral, asText];
  return `The scope that was searched is ${searched}. Documents stored under ${other} are in another.`;
}

const literalKind = (text) => (/\d/.test(text) ? "number" : "value");

/**
 * Return `{element, read()}`. `read` resolves to the scope as a JSON value, or throws a `Problem` if none is entered.
 * What is typed may be text or a number. Until the user says which, it is whatever the stored documents have.
 * `draft` is `{text, type}`, and is kept up to date.
 */
export function scopeInput(collection, draft, lifetime) {
  const suggestions = h("datalist", { id: "scopes" });
  const input = h("input", { dir: "auto", required: true, autocomplete: "off", list: "scopes", value: draft.text });
  const type = select({ string: "Text", literal: "Number" });
  const typeField = field("Stored as", type);
  let storedScopes = [];

  function storedType() {
    const spelledAlike = storedScopes.filter((value) => valueText(value) === input.value);
    const examples = spelledAlike.length ? spelledAlike : storedScopes.filter((value) => value !== null);
    return examples.length && examples.every((value) => typeof value !== "string") ? "literal" : "string";
  }

  function update() {
    draft.text = input.value;
    typeField.hidden = !JSON_LITERAL.test(input.value);
    type.options[1].textContent = literalKind(input.value) === "number" ? "Number" : "JSON value";
    type.value = typeField.hidden ? "string" : (draft.type ?? storedType());
  }

  async function learnStoredScopes() {
    const request = { query: { limit: SAMPLED_DOCUMENTS }, signal: lifetime };
    const { documents } = await call("GET", collectionPath(collection, "/documents"), request);
    storedScopes = documents.map(({ metadata }) => valueAt(metadata, collection.scope));
    storedScopes = storedScopes.filter((value) => value !== undefined);
    fill(suggestions, Array.from(new Set(storedScopes.map(valueText)), (value) => h("option", { value })));
    update();
  }

  async function read() {
    await learning;
    if (!input.value) throw new Problem(`Enter the ${collection.scope}: documents match only within one scope.`);
    if (type.value === "string") return input.value;
    const value = parseJson(input.value);
    if (Number.isInteger(value) && !Number.isSafeInteger(value)) {
      throw new Problem(`This browser cannot send a number as long as ${input.value} without rounding it.`);
    }
    return value;
  }

  const learning = learnStoredScopes().catch(() => {}); // the input works without suggestions
  input.addEventListener("input", update);
  type.addEventListener("change", () => {
    draft.type = type.value;
  });
  update();
  return {
    element: h("div", { class: "scope" },
      field(fieldName(collection.scope), input), typeField, suggestions,
      h("small", {}, "The scope. Only documents with the same value match.")),
    read,
  };
}

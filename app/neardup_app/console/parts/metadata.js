// Inputs for the metadata that a collection's settings read: its scope, its fields, and those that must agree.

import { h } from "../lib/dom.js";
import { comparedFields, fieldName } from "../lib/sameness.js";
import { field } from "./controls.js";
import { scopeInput } from "./scope.js";

/**
 * Return `{scope, fields, complete(subjects)}`: the inputs in two groups, and a function that resolves
 * to the subjects with what was entered as their `metadata` and `scope`.
 * `draft` is `{scope, values}`. The inputs start from it and keep it up to date.
 */
export function metadataInputs(collection, draft, lifetime) {
  const scope = collection.scope ? scopeInput(collection, draft.scope, lifetime) : null;
  const isNotScope = (name) => name !== collection.scope;
  const compared = comparedFields(collection).filter(isNotScope);
  const agreeing = collection.must_agree.filter((name) => isNotScope(name) && !compared.includes(name));

  function input(name) {
    const required = compared.includes(name) && collection.fields[name].required;
    const isLong = name === "text" && compared.includes(name);
    const control = h(isLong ? "textarea" : "input", { dir: "auto", autocomplete: "off", required, rows: isLong && 6 });
    control.value = draft.values.get(name) ?? "";
    control.addEventListener("input", () => draft.values.set(name, control.value));
    return field(fieldName(name), control);
  }

  async function complete(subjects) {
    const entered = [...compared, ...agreeing].map((name) => [name, draft.values.get(name) ?? ""]);
    const metadata = Object.fromEntries(entered.filter(([, value]) => value.trim()));
    const additions = { metadata, scope: await scope?.read() };
    // A compared field named "text" is the document's own text.
    if (compared.includes("text")) {
      additions.text = metadata.text;
      delete metadata.text;
    }
    // The subjects themselves are changed, because each keeps the text that was extracted from its file.
    return subjects.map((subject) => Object.assign(subject, additions));
  }

  const agreeingInputs = agreeing.length > 0 && h("div", { class: "agreeing" },
    agreeing.map(input),
    h("small", {}, "Optional. A document with another value here does not match."));
  return { scope: scope?.element, fields: [compared.map(input), agreeingInputs], complete };
}

/** Return the metadata to store for a subject, which includes its scope, or undefined if there is none. */
export function metadataToStore(collection, { metadata, scope }) {
  if (collection.scope) return { ...metadata, [collection.scope]: scope };
  return Object.keys(metadata).length ? metadata : undefined;
}

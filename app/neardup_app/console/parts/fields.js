// The editor for the setting `fields`, with a row for each.

import { h } from "../lib/dom.js";
import { comparedFields } from "../lib/sameness.js";
import { button, checkbox, field } from "./controls.js";
import { group, nameInput, numberIn, shingleInput } from "./inputs.js";

const HINT =
  "Compare metadata fields in place of the text, by their weighted mean. The text itself is named “text”. " +
  "A document without a required field is refused, and only required fields are indexed, if there are any.";

/** Return `{element, read(), write(fields)}`. A new row starts with the shingle that `usualShingle()` gives. */
export function fieldsEditor(usualShingle, onremove) {
  const rows = new Set();
  const list = h("div", { class: "stack" });
  const addButton = button("Add a field", () => {
    addRow("", { weight: 1, shingle: usualShingle(), required: false }).name.focus();
  }, "link");

  function addRow(fieldName, options) {
    const row = {
      name: Object.assign(nameInput(), { value: fieldName }),
      weight: h("input", { type: "number", min: 0, max: 1000, step: "any", value: options.weight }),
      shingle: shingleInput({ forField: true }),
      required: h("input", { type: "checkbox", checked: options.required }),
      // The name of a field that the service has may end in a space.
      readName: () => (row.name.value === fieldName ? fieldName : row.name.value.trim()),
    };
    const element = h("div", { class: "weighted", role: "group", "aria-label": fieldName || "New field" },
      field("Field", row.name), field("Weight", row.weight), row.shingle.elements,
      checkbox("Required", row.required), button("Remove", remove, "link"));

    function remove() {
      rows.delete(row);
      element.remove();
      addButton.focus();
      onremove();
    }

    row.shingle.write(options.shingle);
    rows.add(row);
    list.append(element);
    return row;
  }

  function read() {
    const fields = new Map();
    for (const { name, readName, weight, shingle, required } of rows) {
      name.setCustomValidity(fields.has(readName()) ? "This field is named twice." : "");
      const options = { weight: numberIn(weight) ?? 1, shingle: shingle.read(), required: required.checked };
      if (readName()) fields.set(readName(), options);
    }
    return Object.fromEntries(fields);
  }

  function write(fields) {
    rows.clear();
    list.replaceChildren();
    for (const name of comparedFields({ fields })) addRow(name, fields[name]);
  }

  return { element: group("Fields", h("small", {}, HINT), list, addButton), read, write };
}

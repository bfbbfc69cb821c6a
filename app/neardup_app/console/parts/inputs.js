// Inputs for the kinds of value that settings have. Each has `read()`, and `write(value)` to show one.

import { h } from "../lib/dom.js";
import { TIME_UNITS } from "../lib/format.js";
import { field, select } from "./controls.js";

const SHINGLE_UNITS = { word: "Words", char: "Characters" };
const USUAL_SIZES = { word: 3, char: 4 };
const MAX_SHINGLE_SIZE = 64;

export const group = (legend, ...content) => h("fieldset", {}, h("legend", {}, legend), content);

export function nameInput() {
  return h("input", { dir: "auto", autocomplete: "off", autocapitalize: "off", spellcheck: "false" });
}

/** Return an input's number. An empty one gives undefined, which leaves the setting to the service. */
export const numberIn = (input) => (input.value === "" ? undefined : Number(input.value));

/** Make a checkbox that other settings can `force`. When they no longer do, it goes back to what was wanted. */
export function forcibleCheckbox() {
  const input = h("input", { type: "checkbox" });
  let wanted = false;
  input.addEventListener("input", () => {
    wanted = input.checked;
  });
  return {
    input,
    read: () => input.checked,
    write(value) {
      wanted = value;
      input.checked = value;
    },
    /** Fix it at true or false, or free it with null. */
    force: (value) => Object.assign(input, { checked: value ?? wanted, disabled: value !== null }),
  };
}

/** Use `input` for a list of texts, which are shown with `joint` between them and parted at `separator`. */
export function listInput(input, joint, separator) {
  let written = [];
  return {
    input,
    write(items) {
      written = items;
      input.value = items.join(joint);
    },
    read() {
      // An item that came from the service may hold the separator or end in a space. It stays whole until it is edited.
      const asShown = (item) => item.replace(/\r\n?/g, "\n");
      const parted = (text) => text.split(separator).map((part) => part.trim()).filter(Boolean);
      let parts = parted(input.value);
      for (const item of written) {
        const own = parted(asShown(item));
        const start = parts.findIndex((_part, index) => own.every((part, offset) => parts[index + offset] === part));
        if (start >= 0) parts = parts.toSpliced(start, own.length, item);
      }
      return parts;
    },
  };
}

/** Make the inputs for a shingle's unit and size. That of a field may also have the unit `page`. */
export function shingleInput({ forField = false } = {}) {
  const unit = select(forField ? { ...SHINGLE_UNITS, page: "First page" } : SHINGLE_UNITS);
  const size = h("input", { type: "number", min: 1, max: MAX_SHINGLE_SIZE, step: 1 });

  function write(shingle) {
    unit.value = shingle.unit;
    size.value = shingle.size ?? "";
    size.disabled = shingle.unit === "page";
  }

  unit.addEventListener("input", () => write({ unit: unit.value, size: USUAL_SIZES[unit.value] }));
  return {
    elements: [field("Compare by", unit), field("In runs of", size)],
    read: () => ({ unit: unit.value, size: numberIn(size) ?? USUAL_SIZES[unit.value] ?? null }),
    write,
  };
}

/** Make the inputs for a lifetime in seconds, which is null for none. */
export function lifetimeInput() {
  const amount = h("input", { type: "number", min: 0, step: "any", placeholder: "Never" });
  const unit = select(Object.fromEntries(Object.keys(TIME_UNITS).map((name) => [name, `${name}s`])));
  return {
    element: h("div", { class: "pair" }, field("Documents expire after", amount), field("Unit", unit)),
    read: () => (amount.value === "" ? null : amount.valueAsNumber * TIME_UNITS[unit.value]),
    write(seconds) {
      unit.value = Object.keys(TIME_UNITS).find((name) => (seconds ?? 0) % TIME_UNITS[name] === 0) ?? "second";
      amount.value = seconds ? seconds / TIME_UNITS[unit.value] : "";
    },
  };
}

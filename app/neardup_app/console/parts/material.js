// The part of the form for a new collection that says what counts as the same: a preset, and settings beside it.

import { h } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";
import { PRESETS } from "../lib/presets.js";
import { IGNORABLE } from "../lib/sameness.js";
import { button, checkbox, disclosure, field } from "./controls.js";

/** Sets of tokens are offered beside the presets, though they are a unit. */
const TOKENS = { ...PRESETS.default, purpose: "sets of tokens, sent through the API", unit: "token" };
const MATERIALS = { ...PRESETS, tokens: TOKENS };

const group = (legend, ...content) => h("fieldset", {}, h("legend", {}, legend), content);
const nameInput = () => h("input", { dir: "auto", autocomplete: "off", autocapitalize: "off", spellcheck: "false" });
const nonBlank = (texts) => texts.map((text) => text.trim()).filter(Boolean);

/** Return `{element, chosen(), settings()}`: the chosen entry of `MATERIALS`, and the settings that ask for it. */
export function materialChoice() {
  const option = ([name, { purpose }]) => h("label", {},
    h("input", { type: "radio", name: "material", value: name, checked: name === "default" }),
    h("span", {}, capitalised(purpose)),
    name in PRESETS && h("code", {}, name));
  const choices = h("div", { class: "choices" }, Object.entries(MATERIALS).map(option));
  const element = group("What are the documents?", choices);
  const chosenName = () => element.querySelector(":checked").value;
  return {
    element,
    chosen: () => MATERIALS[chosenName()],
    settings: () => (chosenName() === "tokens" ? { shingle: { unit: "token" } } : { preset: chosenName() }),
  };
}

/**
 * Return `{element, follow(material), settings()}`. `follow` shows what a material sets by itself, and disables what
 * does not go with it. `settings` gives only what the user has added. `onremove` is called when a field is removed.
 */
export function samenessInputs(onremove) {
  const ignore = new Map(Object.keys(IGNORABLE).map((name) => [name, presetCheckbox()]));
  const symbols = presetCheckbox();
  const sameNumbers = h("input", { type: "checkbox" });
  const boilerplate = h("textarea", { rows: 3, dir: "auto" });
  const mustAgree = nameInput();
  const scope = nameInput();
  const fields = fieldsEditor(onremove);

  const ignoreBoxes = Array.from(ignore, ([name, { input }]) => {
    return checkbox(capitalised(IGNORABLE[name].noun), input, IGNORABLE[name].hint);
  });
  const forText = h("fieldset", { class: "stack" },
    group("Ignore", ignoreBoxes),
    field("Boilerplate", boilerplate, "A footer or other text to ignore. Leave an empty line between two."),
    group("Tell apart",
      checkbox("Symbols", symbols.input, "Operators, signs, currencies and emoji: 12 + 4 is not 12 - 4."),
      checkbox("Numbers", sameNumbers, "Two texts match only if the numbers of one are all in the other.")),
    fields.element);

  function follow(material) {
    forText.hidden = material.unit === "token";
    for (const [name, box] of ignore) {
      const isPossible = name !== "spaces" || material.unit === "char";
      // The service adds to a preset's list, so nothing can be taken off it.
      if (material.ignore.includes(name)) box.fix(true);
      else if (isPossible) box.offer(false);
      else box.fix(false);
    }
    symbols.offer(material.symbols);
  }

  function settings() {
    const forAll = { must_agree: nonBlank(mustAgree.value.split(",")), scope: scope.value.trim() || undefined };
    if (forText.hidden) return forAll;
    return {
      ...forAll,
      ignore: [...ignore.keys()].filter((name) => ignore.get(name).input.matches(":checked:enabled")),
      symbols: symbols.input.checked,
      same_numbers: sameNumbers.checked,
      boilerplate_text: nonBlank(boilerplate.value.split(/\n\s*\n/)),
      fields: fields.read(),
    };
  }

  const element = disclosure("Adjust what counts as the same",
    forText,
    field("Must agree", mustAgree, "Metadata fields, with commas between. Documents that disagree in one never match."),
    field("Scope", scope, "A metadata field, such as tenant. Documents match only those with the same value."));
  return { element, follow, settings };
}

/** Make a checkbox that a preset can set. It remembers what the user chose, for when another preset allows that. */
function presetCheckbox() {
  const input = h("input", { type: "checkbox" });
  let usersChoice;
  input.addEventListener("input", () => {
    usersChoice = input.checked;
  });
  return {
    input,
    fix: (checked) => Object.assign(input, { checked, disabled: true }),
    offer: (byDefault) => Object.assign(input, { checked: usersChoice ?? byDefault, disabled: false }),
  };
}

/** Return `{element, read()}` for the setting `fields`, with a row for each. */
function fieldsEditor(onremove) {
  const rows = new Set();
  const list = h("div", { class: "stack" });
  const addButton = button("Add a field", addRow, "link");

  function addRow() {
    const row = { name: nameInput(), weight: h("input", { type: "number", min: 0, step: "any", value: 1 }) };
    const element = h("div", { class: "weighted" },
      field("Field", row.name), field("Weight", row.weight), button("Remove", remove, "link"));

    function remove() {
      rows.delete(row);
      element.remove();
      addButton.focus();
      onremove();
    }

    rows.add(row);
    list.append(element);
    row.name.focus();
  }

  function read() {
    const named = [...rows].filter(({ name }) => name.value.trim());
    return Object.fromEntries(named.map(({ name, weight }) => {
      return [name.value.trim(), { weight: weight.value ? weight.valueAsNumber : undefined }];
    }));
  }

  const hint = "Compare metadata fields in place of the text, by their weighted mean. The text itself is named “text”.";
  return { element: group("Fields", h("small", {}, hint), list, addButton), read };
}

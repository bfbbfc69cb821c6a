// The part of the settings form that says what counts as the same: a preset, and the settings that it stands for.

import { hasFields, takesText } from "../lib/collection.js";
import { h } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";
import { PRESETS } from "../lib/presets.js";
import { IGNORABLE } from "../lib/sameness.js";
import { DEFAULTS } from "../lib/settings.js";
import { checkbox, disclosure, field, select } from "./controls.js";
import { fieldsEditor } from "./fields.js";
import { forcibleCheckbox, group, listInput, nameInput, shingleInput } from "./inputs.js";

/** Sets of tokens are offered beside the presets, though they are a unit. */
export const TOKENS = "tokens";

const LEARNING = { "": "Leave as it is", true: "Learn it from the documents", false: "Forget what was learnt" };

/** Return `{element, read(), write(name)}` for the name of a preset, or `TOKENS` if that is offered. */
export function materialChoice({ offerTokens }) {
  const materials = { ...PRESETS };
  if (offerTokens) materials[TOKENS] = { purpose: "sets of tokens, sent through the API" };
  const option = ([name, { purpose }]) => h("label", {},
    h("input", { type: "radio", name: "material", value: name }),
    h("span", {}, capitalised(purpose)),
    name in PRESETS && h("code", {}, name));
  const choices = h("div", { class: "choices" }, Object.entries(materials).map(option));
  return {
    element: group("What are the documents?", choices),
    read: () => choices.querySelector(":checked").value,
    write(name) {
      for (const radio of choices.querySelectorAll("input")) radio.checked = radio.value === name;
    },
  };
}

/**
 * Return `{element, read(), write(settings), follow()}`. `follow` disables what does not go with the rest.
 * `collection` is the one to rebuild, if any. `onremove` is called when a field is removed.
 */
export function samenessInputs(collection, onremove) {
  const shingle = shingleInput();
  const ignore = new Map(Object.keys(IGNORABLE).map((name) => [name, forcibleCheckbox()]));
  const symbols = h("input", { type: "checkbox" });
  const sameNumbers = h("input", { type: "checkbox" });
  const boilerplate = listInput(h("textarea", { rows: 3, dir: "auto" }), "\n\n", /\n\s*\n/);
  const learning = select(LEARNING);
  const mustAgree = listInput(nameInput(), ", ", ",");
  const scope = nameInput();
  const fields = fieldsEditor(shingle.read, onremove);
  let written = DEFAULTS;

  const shinglePair = h("div", { class: "pair" }, shingle.elements);
  const ignoreBoxes = Array.from(ignore, ([name, { input }]) => {
    return checkbox(capitalised(IGNORABLE[name].noun), input, IGNORABLE[name].hint);
  });
  const forText = h("fieldset", { class: "stack", disabled: collection?.store_text === false },
    shinglePair,
    group("Ignore", ignoreBoxes),
    field("Boilerplate", boilerplate.input, "A footer or other text to ignore. Leave an empty line between two."),
    collection && field("Learnt boilerplate", learning, "Wording that at least 2% of the documents share."),
    group("Tell apart",
      checkbox("Symbols", symbols, "Operators, signs, currencies and emoji: 12 + 4 is not 12 - 4."),
      checkbox("Numbers", sameNumbers, "Two texts match only if the numbers of one are all in the other.")),
    fields.element);
  const element = disclosure("Adjust what counts as the same",
    forText,
    field("Must agree", mustAgree.input,
      "Metadata fields, with commas between. Documents that disagree in one never match."),
    field("Scope", scope, "A metadata field, such as tenant. Documents match only those with the same value."));

  function write(settings) {
    written = settings;
    forText.hidden = !takesText(settings);
    shingle.write(takesText(settings) ? settings.shingle : DEFAULTS.shingle);
    for (const [name, box] of ignore) box.write(settings.ignore.includes(name));
    symbols.checked = settings.symbols;
    sameNumbers.checked = settings.same_numbers;
    boilerplate.write(settings.boilerplate_text);
    learning.value = settings.boilerplate ?? "";
    mustAgree.write(settings.must_agree);
    scope.value = settings.scope ?? "";
    fields.write(settings.fields);
  }

  function read() {
    const forAll = {
      must_agree: mustAgree.read().sort(),
      scope: scope.value === written.scope ? written.scope : scope.value.trim() || null,
    };
    if (forText.hidden) {
      const nothing = { ignore: [], symbols: false, same_numbers: false, boilerplate_text: [], fields: {} };
      return { ...forAll, ...nothing, shingle: written.shingle };
    }
    return {
      ...forAll,
      shingle: shingle.read(),
      ignore: [...ignore.keys()].filter((name) => ignore.get(name).read()),
      symbols: symbols.checked,
      same_numbers: sameNumbers.checked,
      boilerplate_text: boilerplate.read(),
      boilerplate: learning.value ? learning.value === "true" : undefined,
      fields: fields.read(),
    };
  }

  function follow() {
    const settings = read();
    const compared = hasFields(settings) ? Object.values(settings.fields) : [settings];
    ignore.get("spaces").force(compared.some((each) => each.shingle.unit === "char") ? null : false);
    shinglePair.hidden = hasFields(settings); // each field has its own
  }

  return { element, read, write, follow };
}

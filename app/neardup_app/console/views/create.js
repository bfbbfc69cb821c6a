// The form for a new collection, with a preview of what it will count as the same, and of its S-curve.

import { call, collectionPath } from "../lib/api.js";
import { hasFields } from "../lib/collection.js";
import { fill, h } from "../lib/dom.js";
import { count, number, percent, score } from "../lib/format.js";
import { Region } from "../lib/region.js";
import { linkTo, navigate } from "../lib/routes.js";
import { samenessSentences } from "../lib/sameness.js";
import { checkbox, disclosure, field, form, oneAtATime, select, thresholdSlider } from "../parts/controls.js";
import { sCurve } from "../parts/curve.js";
import { figure, figures } from "../parts/figures.js";
import { materialChoice, samenessInputs } from "../parts/material.js";
import { note } from "../parts/rows.js";

const SECONDS_PER_DAY = 86_400;
const UNIT_SENTENCES = {
  word: "Compares runs of words, whatever their case and punctuation.",
  char: "Compares runs of characters, so a typing error costs little.",
  token: "Compares sets of tokens, exactly as they are sent.",
};

/** Return an input's number. An empty one gives undefined, which leaves the setting to the service. */
const numberIn = (input) => (input.value === "" ? undefined : Number(input.value));

export function createView(lifetime) {
  const name = h("input", { required: true, autocomplete: "off", autocapitalize: "off", spellcheck: "false" });
  const material = materialChoice();
  const sameness = samenessInputs(update);
  const threshold = thresholdSlider(material.chosen().threshold);
  const recall = select({ 0.9: "90%", 0.95: "95%", "": "99%", 0.999: "99.9%" });
  const bands = h("input", { type: "number", min: 0, step: 1 });
  const rows = h("input", { type: "number", min: 0, step: 1 });
  const days = h("input", { type: "number", min: 0, step: "any" });
  const storeText = h("input", { type: "checkbox", checked: true });
  const passages = h("input", { type: "checkbox" });
  const summary = h("ul", { class: "sentences" });
  const preview = new Region(lifetime);
  const outcome = new Region(lifetime);

  const planSettings = () => ({
    threshold: threshold.value,
    recall: numberIn(recall),
    bands: numberIn(bands),
    rows: numberIn(rows),
  });

  function update() {
    sameness.follow(material.chosen());
    const settings = settingsInEffect(material.chosen(), sameness.settings());
    const { unit } = material.chosen();
    fill(summary, [UNIT_SENTENCES[unit], ...samenessSentences(settings)].map((sentence) => h("li", {}, sentence)));

    storeText.disabled = hasFields(settings) || Boolean(settings.same_numbers); // both are checked on stored text
    if (storeText.disabled) storeText.checked = true;
    passages.disabled = !storeText.checked || unit === "token" || hasFields(settings);
    if (passages.disabled) passages.checked = false;

    preview.load(async (signal) => {
      // /v1/plan knows no fields, so its curve would not be this collection's.
      if (hasFields(settings)) return note("With fields, the index is planned from their weights on creation.");
      return planPreview(await call("GET", "v1/plan", { query: planSettings(), signal }));
    });
  }

  function oninput({ target }) {
    if (material.element.contains(target)) threshold.set(material.chosen().threshold);
    if (target !== name) update();
  }

  const create = oneAtATime(() => outcome.load(async (signal) => {
    const json = {
      ...material.settings(),
      ...sameness.settings(),
      ...planSettings(),
      store_text: storeText.checked,
      passages: passages.checked,
      ttl_seconds: numberIn(days) && numberIn(days) * SECONDS_PER_DAY,
    };
    const created = await call("PUT", collectionPath({ name: name.value.trim() }), { json });
    if (!signal.aborted) navigate(linkTo("find", created.name));
  }));

  recall.value = "";
  update();
  return [
    h("header", { class: "title" }, h("h1", {}, "New collection")),
    h("div", { class: "columns" },
      form({ class: "stack", oninput }, create,
        field("Name", name),
        material.element,
        threshold.element,
        checkbox("Keep the text", storeText, "For exact scores, and for reading matches side by side."),
        checkbox("Index passages", passages, "Finds a copied paragraph in an otherwise different document."),
        sameness.element,
        disclosure("More settings",
          field("Recall", recall, "The minimum chance that a pair exactly at the threshold is found."),
          h("div", { class: "pair" }, field("Bands", bands), field("Rows", rows)),
          field("Days until a document expires", days)),
        h("button", { class: "primary" }, "Create collection"),
        outcome.element),
      h("section", { class: "stack preview" },
        h("h2", {}, "What counts as the same"),
        summary,
        h("header", {},
          h("h2", {}, "The chance that a pair is found"),
          h("p", { class: "quiet" }, "Pairs below the threshold are checked and dropped: they cost only time.")),
        preview.element)),
  ];
}

/** Add the user's settings to those of the preset, as the service does. */
function settingsInEffect(preset, added) {
  const union = (name) => [...new Set([...preset[name], ...(added[name] ?? [])])].sort();
  const fields = { ...Object.fromEntries(preset.fields.map((name) => [name, {}])), ...added.fields };
  return { ...added, ignore: union("ignore"), must_agree: union("must_agree"), fields };
}

function planPreview(plan) {
  const { curve, threshold, bands, rows, hashes, recall } = plan;
  const atHalfThreshold = curve[Math.round((threshold / 2) * (curve.length - 1))];
  return [
    sCurve(plan),
    figures(
      figure("Found", percent(recall), `of pairs at ${score(threshold)}`),
      figure("False candidates", percent(atHalfThreshold.chance), `of pairs at ${score(atHalfThreshold.similarity)}`),
      figure("Hashes", number(hashes), `${count(bands, "band")} of ${count(rows, "row")}`)),
  ];
}

// The form for a collection's settings, with a preview of what they count as the same, and of their S-curve.
// It serves both for a new collection and for a rebuild.

import { call } from "../lib/api.js";
import { hasFields, takesText } from "../lib/collection.js";
import { fill, h } from "../lib/dom.js";
import { count, number, percent, score } from "../lib/format.js";
import { Region } from "../lib/region.js";
import { comparisonSentences, samenessSentences } from "../lib/sameness.js";
import { BEHIND_THE_BANDS, DEFAULTS, requestFor, withPreset } from "../lib/settings.js";
import { checkbox, disclosure, field, select, thresholdSlider } from "./controls.js";
import { sCurve } from "./curve.js";
import { figure, figures } from "./figures.js";
import { forcibleCheckbox, lifetimeInput, numberIn } from "./inputs.js";
import { materialChoice, samenessInputs, TOKENS } from "./material.js";
import { note } from "./rows.js";

const RECALLS = { 0.9: "90%", 0.95: "95%", 0.99: "99%", 0.999: "99.9%" };
const MAX_SHARDS = 256;

/**
 * Return `{inputs, preview, read(), write(settings), request()}`. `request` gives only what differs from the settings
 * of `collection`, or from the defaults if that is null. `onchange()` is called after each edit.
 */
export function settingsEditor(collection, lifetime, onchange = () => {}) {
  const present = collection ?? DEFAULTS;
  const isSignatures = present.shingle.unit === "signature";
  const lacksContent = !present.store_text && !isSignatures;
  const material = materialChoice({ offerTokens: !collection });
  const threshold = thresholdSlider(present.threshold);
  const storeText = forcibleCheckbox();
  const passages = forcibleCheckbox();
  const sameness = samenessInputs(collection, edited);
  const recall = select({ ...RECALLS, [present.recall]: RECALLS[present.recall] ?? percent(present.recall) });
  const bands = h("input", { type: "number", min: 1, step: 1, placeholder: collection && `${collection.bands} now` });
  const rows = h("input", { type: "number", min: 1, step: 1, placeholder: collection && `${collection.rows} now` });
  const expiry = lifetimeInput();
  const shards = h("input", { type: "number", min: 1, max: MAX_SHARDS, step: 1, value: present.shards });
  const summary = h("ul", { class: "sentences" });
  const plan = new Region(lifetime);
  let preset = present.preset;

  const read = () => ({
    preset,
    threshold: threshold.value,
    ...sameness.read(),
    store_text: storeText.read(),
    passages: passages.read(),
    recall: Number(recall.value),
    bands: numberIn(bands),
    rows: numberIn(rows),
    ttl_seconds: expiry.read(),
    shards: numberIn(shards),
  });
  const request = () => requestFor(present, read());

  function write(settings) {
    preset = settings.preset;
    material.write(preset);
    threshold.set(settings.threshold);
    sameness.write(settings);
    storeText.write(settings.store_text);
    passages.write(settings.passages);
    recall.value = settings.recall;
    expiry.write(settings.ttl_seconds);
    update();
  }

  function chooseMaterial() {
    const isTokens = material.read() === TOKENS;
    const settings = withPreset(read(), isTokens ? "default" : material.read());
    if (isTokens) settings.shingle = { unit: "token", size: null };
    preset = settings.preset;
    threshold.set(settings.threshold);
    sameness.write(settings);
  }

  function update() {
    sameness.follow();
    const settings = sameness.read();
    const needsText = hasFields(settings) || settings.same_numbers; // both are checked on stored text
    if (present.store_text) storeText.force(needsText ? true : null);
    else storeText.force(false);
    passages.force(storeText.read() && takesText(settings) && !hasFields(settings) ? null : false);

    const sentences = [...comparisonSentences(settings), ...samenessSentences({ ...settings, fields: {} })];
    fill(summary, sentences.map((sentence) => h("li", {}, sentence)));
    plan.load((signal) => planPreview(collection, read(), request(), signal));
  }

  function edited() {
    update();
    onchange();
  }

  function oninput({ target }) {
    if (material.element.contains(target)) chooseMaterial();
    edited();
  }

  // The browser cannot point at a faulty input in a closed section.
  function openSectionOf({ target }) {
    target.closest("details")?.setAttribute("open", "");
  }

  const needsContent = (...content) => h("fieldset", { class: "stack", disabled: lacksContent }, content);
  const inputs = h("div", { class: "stack", oninput },
    lacksContent && note("This collection does not keep its content, so what depends on that cannot change."),
    needsContent(takesText(present) && material.element, threshold.element),
    checkbox("Keep the text", storeText.input, "For exact scores, and for reading matches side by side."),
    checkbox("Index passages", passages.input, "Finds a copied paragraph in an otherwise different document."),
    sameness.element,
    disclosure("More settings",
      needsContent(
        field("Recall", recall, "The minimum chance that a pair exactly at the threshold is found."),
        h("div", { class: "pair" }, field("Bands", bands), field("Rows", rows))),
      expiry.element,
      field("Shards", shards, "Parts of the collection, which a Redis Cluster spreads over its nodes.")));
  inputs.addEventListener("invalid", openSectionOf, { capture: true });
  const preview = [
    h("h2", {}, "What counts as the same"),
    summary,
    h("header", {},
      h("h2", {}, "The chance that a pair is found"),
      h("p", { class: "quiet" }, "Pairs below the threshold are checked and dropped: they cost only time.")),
    plan.element,
  ];

  write(present);
  return { inputs, preview, read, write, request };
}

async function planPreview(collection, settings, request, signal) {
  // /v1/plan knows neither fields nor the length of a signature, so its curve would not be this collection's.
  if (hasFields(settings)) return note("With fields, the index is planned from their weights.");
  const keepsPlan = collection && !BEHIND_THE_BANDS.some((name) => name in request);
  if (!keepsPlan && settings.shingle.unit === "signature") return note("The index is planned to fit the signatures.");

  const { bands, rows } = keepsPlan ? collection : settings;
  const keepsRecall = collection && !(bands && rows) && !recallFollowsFromBands(collection);
  const query = { threshold: settings.threshold, bands, rows, recall: keepsRecall ? settings.recall : request.recall };
  const plan = await call("GET", "v1/plan", { query, signal });
  const atHalf = plan.curve[Math.round((plan.threshold / 2) * (plan.curve.length - 1))];
  return [
    sCurve(plan),
    figures(
      figure("Found", percent(plan.recall), `of pairs at ${score(plan.threshold)}`),
      figure("False candidates", percent(atHalf.chance), `of pairs at ${score(atHalf.similarity)}`),
      figure("Hashes", number(plan.hashes), `${count(plan.bands, "band")} of ${count(plan.rows, "row")}`)),
  ];
}

/** Whether the recall was not asked for, but is what given bands happen to reach. A new plan does not keep that. */
function recallFollowsFromBands({ threshold, bands, rows, recall }) {
  return recall === Math.floor((1 - (1 - threshold ** rows) ** bands) * 1e6) / 1e6;
}

// The form for a new collection, with a preview of its S-curve.

import { call, collectionPath } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, number, percent, score } from "../lib/format.js";
import { Region } from "../lib/region.js";
import { linkTo, navigate } from "../lib/routes.js";
import { checkbox, disclosure, field, form, oneAtATime, select, thresholdSlider } from "../parts/controls.js";
import { sCurve } from "../parts/curve.js";
import { figure, figures } from "../parts/figures.js";

const KINDS = {
  prose: { threshold: 0.7, settings: { preset: "default" } },
  short: { threshold: 0.6, settings: { preset: "short" } },
  tokens: { threshold: 0.7, settings: { shingle: { unit: "token" } } },
};

const SECONDS_PER_DAY = 86_400;

/** Return an input's number. An empty one gives undefined, which leaves the setting to the service. */
const numberIn = (input) => (input.value === "" ? undefined : Number(input.value));

export function createView(lifetime) {
  const name = h("input", { required: true, autocomplete: "off", autocapitalize: "off", spellcheck: "false" });
  const kind = select({
    prose: "Articles and pages: 3-word shingles",
    short: "Titles and addresses: 4-character shingles",
    tokens: "Sets of tokens",
  });
  const threshold = thresholdSlider(KINDS.prose.threshold);
  const recall = select({ 0.9: "90%", 0.95: "95%", "": "99%", 0.999: "99.9%" });
  const bands = h("input", { type: "number", min: 0, step: 1 });
  const rows = h("input", { type: "number", min: 0, step: 1 });
  const days = h("input", { type: "number", min: 0, step: "any" });
  const storeText = h("input", { type: "checkbox", checked: true });
  const passages = h("input", { type: "checkbox" });
  const preview = new Region(lifetime);
  const outcome = new Region(lifetime);

  const planSettings = () => ({
    threshold: threshold.value,
    recall: numberIn(recall),
    bands: numberIn(bands),
    rows: numberIn(rows),
  });
  const drawPreview = () => preview.load(async (signal) => {
    const plan = await call("GET", "v1/plan", { query: planSettings(), signal });
    return planPreview(plan);
  });

  function oninput({ target }) {
    if (target === kind) threshold.set(KINDS[kind.value].threshold);
    passages.disabled = !storeText.checked || kind.value === "tokens";
    if (passages.disabled) passages.checked = false;
    if (target !== name) drawPreview();
  }

  const create = oneAtATime(() => outcome.load(async (signal) => {
    const json = {
      ...KINDS[kind.value].settings,
      ...planSettings(),
      store_text: storeText.checked,
      passages: passages.checked,
      ttl_seconds: numberIn(days) && numberIn(days) * SECONDS_PER_DAY,
    };
    const created = await call("PUT", collectionPath({ name: name.value.trim() }), { json });
    if (!signal.aborted) navigate(linkTo("find", created.name));
  }));

  recall.value = "";
  drawPreview();
  return [
    h("header", { class: "title" }, h("h1", {}, "New collection")),
    h("div", { class: "columns" },
      form({ class: "stack", oninput }, create,
        field("Name", name),
        field("Documents", kind),
        threshold.element,
        field("Recall", recall, "The minimum chance that a pair exactly at the threshold is found."),
        checkbox("Keep the text", storeText, "For exact scores, and for reading matches side by side."),
        checkbox("Index passages", passages, "Finds a copied paragraph in an otherwise different document."),
        disclosure("More settings",
          h("div", { class: "pair" }, field("Bands", bands), field("Rows", rows)),
          field("Days until a document expires", days)),
        h("button", { class: "primary" }, "Create collection"),
        outcome.element),
      h("section", { class: "stack" },
        h("header", {},
          h("h2", {}, "The chance that a pair is found"),
          h("p", { class: "quiet" }, "Pairs below the threshold are checked and dropped: they cost only time.")),
        preview.element)),
  ];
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

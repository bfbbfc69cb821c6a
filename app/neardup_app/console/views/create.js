import { call, pathOf } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, number, percent, score } from "../lib/format.js";
import { Region } from "../lib/region.js";
import { go, linkTo } from "../lib/routes.js";
import { checkbox, disclosure, field, form, oneAtATime, select, thresholdSlider } from "../parts/controls.js";
import { sCurve } from "../parts/curve.js";
import { figures } from "../parts/figures.js";

const KINDS = {
  prose: { threshold: 0.7, settings: { preset: "default" } },
  short: { threshold: 0.6, settings: { preset: "short" } },
  tokens: { threshold: 0.7, settings: { shingle: { unit: "token" } } },
};

export function createView(lifetime) {
  const name = h("input", { required: true, autocomplete: "off", autocapitalize: "off", spellcheck: "false" });
  const kind = select({
    prose: "Articles and pages: 3-word shingles",
    short: "Titles and addresses: 4-character shingles",
    tokens: "Sets of tokens",
  });
  const threshold = thresholdSlider(KINDS.prose.threshold);
  const recall = select({ 0.9: "90%", 0.95: "95%", "": "99%", 0.999: "99.9%" });
  const [bands, rows, days] = [1, 1, "any"].map((step) => h("input", { type: "number", min: 0, step }));
  const storeText = h("input", { type: "checkbox", checked: true });
  const passages = h("input", { type: "checkbox" });
  const [preview, outcome] = [new Region(lifetime), new Region(lifetime)];

  const given = (input) => (input.value === "" ? undefined : Number(input.value));
  const planned = () => ({ threshold: threshold.value, recall: given(recall), bands: given(bands), rows: given(rows) });
  const draw = () => preview.load(async (signal) => plan(await call("GET", "v1/plan", { query: planned(), signal })));

  function oninput({ target }) {
    if (target === kind) threshold.set(KINDS[kind.value].threshold);
    passages.disabled = !storeText.checked || kind.value === "tokens";
    if (passages.disabled) passages.checked = false;
    if (target !== name) draw();
  }

  const create = oneAtATime(() => outcome.load(async (signal) => {
    const json = {
      ...KINDS[kind.value].settings,
      ...planned(),
      store_text: storeText.checked,
      passages: passages.checked,
      ttl_seconds: given(days) && given(days) * 86400,
    };
    const created = await call("PUT", pathOf({ name: name.value.trim() }), { json });
    if (!signal.aborted) go(linkTo("find", created.name));
  }));

  recall.value = "";
  draw();
  return [
    h("header", { class: "title" }, h("h1", {}, "New collection")),
    h("div", { class: "columns" },
      form({ class: "stack", oninput }, create,
        field("Name", name),
        field("Documents", kind),
        threshold.element,
        field("Recall", recall, "The least chance that a pair exactly at the threshold is found."),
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

function plan(planned) {
  const { curve, threshold, bands, rows, hashes, recall } = planned;
  const half = curve[Math.round((threshold / 2) * (curve.length - 1))];
  return [
    sCurve(planned),
    figures(
      ["Found", percent(recall), `of pairs at ${score(threshold)}`],
      ["Checked in vain", percent(half.chance), `of pairs at ${score(half.similarity)}`],
      ["Hashes", number(hashes), `${count(bands, "band")} of ${count(rows, "row")}`]),
  ];
}

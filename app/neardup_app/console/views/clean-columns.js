// The second step of cleaning: a preview of the file, and the choice of what to compare.

import { Problem } from "../lib/api.js";
import { CITATION_FIELDS } from "../lib/citations.js";
import { fill, h } from "../lib/dom.js";
import { bytes, capitalised, clip, count, number, percent } from "../lib/format.js";
import { faultOf, planOf, suggestedChoices, usesOf } from "../lib/plans.js";
import { PRESETS } from "../lib/presets.js";
import { Region } from "../lib/region.js";
import { linkTo, navigate } from "../lib/routes.js";
import { collectionNameFor, rememberDraft } from "../lib/sources.js";
import { button, checkbox, disclosure, field, form, oneAtATime } from "../parts/controls.js";
import { warningNotice } from "../parts/files.js";
import { steps } from "../parts/flow.js";
import { idLabel } from "../parts/rows.js";
import { importTable } from "./clean-import.js";

const MAX_CELL_LENGTH = 160;
const MAX_COLUMNS_SHOWN = 60;

/** `startOver()` asks for another file. `onimporting(isUnderWay)` is called when an import starts and ends. */
export function columnsStep({ file, draft, preview, collections }, lifetime, { startOver, onimporting }) {
  const choices = draft.choices ?? suggestedChoices(preview);
  const table = h("div", { class: "sheet sample", tabindex: 0, role: "region", "aria-label": "The first records" });
  const citationInputs = citationChoice(preview, choices);
  const columnInputs = columnChoice(preview, choices);
  const name = h("input", { autocomplete: "off", autocapitalize: "off", spellcheck: "false" });
  const outcome = new Region(lifetime);
  const otherFile = button("Choose another file", startOver, "link");

  function update() {
    citationInputs.hidden = choices.preset !== "citations";
    columnInputs.element.hidden = !citationInputs.hidden;
    columnInputs.update();
    fill(table, previewTable(preview, usesOf(choices)));
    rememberDraft({ ...draft, choices });
  }

  const inputs = h("fieldset", { class: "columns", onchange: update },
    presetChoice(choices, preview.suggested.preset),
    h("div", { class: "stack" },
      citationInputs,
      columnInputs.element,
      disclosure("Name the collection",
        field("Collection", name, "Needed only if your API key is limited to certain names."))));

  async function run(signal, show) {
    const fault = faultOf(choices);
    if (fault) throw new Problem(fault);
    const plan = planOf(choices, preview, draft.format);
    const collectionName = name.value.trim() || (await collectionNameFor(draft, plan, collections));
    await importTable({ file, draft, plan, name: collectionName, total: preview.records }, signal, show);
    rememberDraft(null);
    if (!signal.aborted) navigate(linkTo("clean", collectionName));
  }

  const submit = oneAtATime(async () => {
    setImporting(true);
    await outcome.load(run);
    setImporting(false);
  });

  function setImporting(isUnderWay) {
    inputs.disabled = isUnderWay;
    otherFile.hidden = isUnderWay;
    onimporting(isUnderWay);
  }

  update();
  return [
    steps("Columns"),
    h("div", { class: "actions" },
      h("h2", {}, idLabel(file.name)),
      h("span", { class: "quiet" }, [
        count(preview.records, "record"), count(preview.columns.length, "column"), preview.format, bytes(file.size),
      ].join(" · ")),
      otherFile),
    (preview.warnings ?? []).map(({ detail }) => warningNotice(detail)),
    !draft.isShelved && warningNotice("This browser would not keep the file, so it will ask for it after a reload."),
    table,
    form({ class: "stack" }, submit,
      inputs,
      h("button", { class: "primary" }, "Import and find duplicates"),
      outcome.element),
  ];
}

function previewTable({ columns, rows, records }, uses) {
  // In a wide table, those in use would otherwise be out of sight.
  const usedFirst = columns.toSorted((left, right) => uses.has(right.name) - uses.has(left.name));
  const shown = usedFirst.slice(0, MAX_COLUMNS_SHOWN);
  const classOf = (name) => (uses.has(name) ? "used" : null);
  const heading = ({ name, filled }) => h("th", { scope: "col", class: classOf(name) },
    h("bdi", {}, clip(name, 60)),
    h("small", {}, uses.get(name) ?? "not compared", filled < records && ` · ${percent(filled / records)} filled`));
  const cell = (values, { name }) => h("td", { class: classOf(name) },
    h("div", { dir: "auto" }, Object.hasOwn(values, name) && clip(values[name], MAX_CELL_LENGTH)));
  return h("table", {},
    h("thead", {}, h("tr", {}, h("th", { scope: "col" }, "Line"), shown.map(heading))),
    h("tbody", {}, rows.map(({ line, values }) => {
      return h("tr", {}, h("th", { scope: "row" }, number(line)), shown.map((column) => cell(values, column)));
    })));
}

function presetChoice(choices, suggested) {
  function option([preset, { purpose }]) {
    const onchange = () => {
      choices.preset = preset;
    };
    return h("label", {},
      h("input", { type: "radio", name: "preset", checked: preset === choices.preset, onchange }),
      h("span", {}, capitalised(purpose), preset === suggested && h("small", {}, " suggested")),
      h("code", {}, preset));
  }

  return h("fieldset", {},
    h("legend", {}, "What are the records?"),
    h("div", { class: "choices" }, Object.entries(PRESETS).map(option)));
}

function citationChoice({ columns }, { citation }) {
  function input([name, { label }]) {
    const options = columns.map((column) => h("option", { value: column.name }, clip(column.name, 60)));
    const list = h("select", {}, h("option", { value: "" }, "None"), options);
    list.value = citation[name];
    list.addEventListener("change", () => {
      citation[name] = list.value;
    });
    return field(label, list);
  }

  const group = (legend, hint, isCompared) => h("fieldset", {},
    h("legend", {}, legend, " ", h("small", {}, hint)),
    h("div", { class: "roles" },
      Object.entries(CITATION_FIELDS).filter(([, { compared }]) => Boolean(compared) === isCompared).map(input)));
  return h("div", { class: "stack" },
    group("Compared", "Spelling may differ. A record without a title is kept uncompared.", true),
    group("Must agree", "Two values that differ keep records apart. An empty cell does not.", false));
}

/** Return `{element, update()}`. */
function columnChoice({ columns }, choices) {
  function group(legend, hint, listName) {
    const chosen = new Set(choices[listName]);
    const boxes = columns.map(({ name }) => h("input", { type: "checkbox", checked: chosen.has(name) }));
    const onchange = () => {
      choices[listName] = columns.filter((_, index) => boxes[index].checked).map(({ name }) => name);
    };
    return h("fieldset", { onchange },
      h("legend", {}, legend, " ", h("small", {}, hint)),
      h("div", { class: "ticks" }, columns.map(({ name }, index) => checkbox(idLabel(clip(name, 60)), boxes[index]))));
  }

  const byColumn = h("input", { type: "checkbox", checked: choices.isByColumn });
  byColumn.addEventListener("change", () => {
    choices.isByColumn = byColumn.checked;
  });
  const byColumnField = checkbox("Compare column by column", byColumn, "Otherwise they are joined into one text.");
  return {
    element: h("div", { class: "stack" },
      group("Compared", "Wording may differ.", "compared"),
      byColumnField,
      group("Must agree", "Two values that differ keep records apart. An empty cell does not.", "agreeing")),
    update() {
      byColumnField.hidden = choices.compared.length < 2;
    },
  };
}

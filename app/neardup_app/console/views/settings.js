// The Settings view: change a collection's settings by a rebuild, export it, or delete it.

import { collectionPath, send } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { currentRoute, linkTo, navigate } from "../lib/routes.js";
import { withProposal } from "../lib/settings.js";
import { changeList } from "../parts/changes.js";
import { confirmDeletion } from "../parts/confirm.js";
import { button, disclosure, form } from "../parts/controls.js";
import { downloader } from "../parts/downloading.js";
import { jobRunner, latestJob } from "../parts/job.js";
import { note } from "../parts/rows.js";
import { settingsEditor } from "../parts/settings.js";

export function settingsView(collection, lifetime, onchange) {
  const inputs = h("fieldset", {});
  const preview = h("section", { class: "stack" });
  const changes = h("div", { class: "stack" });
  const json = h("pre", {});
  const rebuildButton = h("button", { class: "primary" }, "Rebuild");
  const undoButton = button("Undo these changes", () => {
    startAgain();
    panel.focus();
  }, "link");
  const rebuiltNote = note("The collection was rebuilt.");
  let editor;

  function onrebuilt({ summary: rebuilt }) {
    Object.assign(collection, rebuilt);
    onchange();
    startAgain();
    return rebuiltNote;
  }

  // A rebuild that is under way is shown, wherever it was started.
  const findEarlier = (signal) => latestJob(collection, "rebuild", (job) => !job.finished_at, signal);
  const rebuilder = jobRunner(collection, "rebuild", lifetime, () => editor.request(), onrebuilt, { findEarlier });
  const panel = h("section", { class: "stack boxed pending", tabindex: -1 },
    h("h2", {}, "Changes"),
    changes,
    rebuilder.element,
    h("div", { class: "actions" }, rebuildButton, undoButton));

  const hasChanges = () => Object.keys(editor.request()).length > 0;

  function showChanges() {
    rebuiltNote.remove();
    rebuildButton.hidden = !hasChanges();
    undoButton.hidden = !hasChanges();
    fill(changes, hasChanges()
      ? [changeList(collection, editor.read()), h("small", {},
        `Its ${count(collection.documents, "document")} will be indexed again. The collection stays in use meanwhile, `,
        "and a rebuild that fails or is cancelled changes nothing.")]
      : h("p", { class: "quiet" }, "None. The form shows the present settings."));
  }

  function drawEditor() {
    editor = settingsEditor({ ...collection }, lifetime, showChanges);
    fill(inputs, editor.inputs);
    fill(preview, editor.preview);
    json.textContent = JSON.stringify(collection, null, 2);
    showChanges();
  }

  /** Show the present settings, and drop a proposal from the address, so that a reload does not bring it back. */
  function startAgain() {
    if (!lifetime.aborted) history.replaceState(null, "", linkTo("settings", collection.name));
    drawEditor();
  }

  function submit() {
    if (!hasChanges() || inputs.disabled) return;
    if (editor.request().store_text === false) confirmLossOfText(collection, rebuild);
    else rebuild();
  }

  async function rebuild() {
    panel.focus();
    inputs.disabled = true;
    rebuildButton.parentNode.hidden = true;
    await rebuilder.start();
    inputs.disabled = false;
    rebuildButton.parentNode.hidden = false;
  }

  drawEditor();
  const proposal = currentRoute().options.get("propose");
  if (proposal) {
    editor.write(withProposal(collection, proposal));
    showChanges();
  }
  return form({ class: proposal ? "columns settings proposed" : "columns settings" }, submit,
    inputs,
    h("div", { class: "stack preview" }, panel, preview),
    h("div", { class: "stack" },
      disclosure("The present settings as JSON", json),
      exportSection(collection),
      deletionSection(collection, lifetime)));
}

function confirmLossOfText(collection, rebuild) {
  confirmDeletion({
    question: ["Delete the text in “", h("bdi", {}, collection.name), "”?"],
    consequence: "The rebuild keeps only a sketch of each document. No later one can bring the text back.",
    buttonLabel: "Rebuild without the text",
    action() {
      rebuild(); // not awaited: its progress shows in the page
    },
  });
}

function exportSection(collection) {
  const exporter = downloader("Export", collectionPath(collection, "/export"), `${collection.name}.ndjson`);
  return h("section", { class: "stack ruled" },
    h("header", { class: "heading" }, h("h2", {}, "Export"), exporter.button),
    h("p", { class: "quiet" }, "Every document with its metadata and lifetime, as NDJSON that an import takes back."),
    exporter.status);
}

function deletionSection(collection, lifetime) {
  const remove = () => confirmDeletion({
    question: ["Delete “", h("bdi", {}, collection.name), "”?"],
    consequence: `The collection and its ${count(collection.documents, "document")} are deleted for good.`,
    buttonLabel: "Delete",
    typedName: collection.name,
    async action() {
      await send("DELETE", collectionPath(collection));
      if (!lifetime.aborted) navigate("#");
    },
  });
  return h("section", { class: "stack ruled" },
    h("header", { class: "heading" }, h("h2", {}, "Delete"), button("Delete this collection", remove, "danger")),
    h("p", { class: "quiet" }, "Its documents, its settings and the decisions of its reviews. This cannot be undone."));
}

// The page that takes a pile of essays: it stores them in a new collection, and starts the job that compares them.

import { call, collectionPath, Problem, send } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { errorNotice, Region } from "../lib/region.js";
import { linkTo, navigate } from "../lib/routes.js";
import { disclosure, field } from "../parts/controls.js";
import { dropArea, storeFiles } from "./passages-files.js";
import { questionField } from "./passages-options.js";
import { remarkNotices, rememberRemarks } from "./passages-remarks.js";

let handedFiles = null;

/** Start comparing some files with each other, from any view. */
export function compareEssays(files) {
  handedFiles = files.map((file) => ({ path: file.name, file }));
  navigate("#essays");
}

/** `collections` are those that exist, so that the new one gets a name of its own. */
export function essaysView(collections, lifetime) {
  const nameInput = h("input", { value: freeName(collections), autocomplete: "off", spellcheck: "false" });
  const question = questionField();
  const outcome = new Region(lifetime);
  outcome.element.role = "status";
  let isBusy = false;

  // No request takes the signal: leaving the page must not leave half of the essays stored.
  async function storeAndCompare(chosen, signal, show) {
    const files = await chosen;
    const collection = await createCollection(nameInput.value.trim());
    const result = await storeFiles(collection, files, show).catch(async (error) => {
      await deleteQuietly(collection);
      throw error;
    });
    if (result.stored.size < 2) {
      await deleteQuietly(collection);
      const reason = result.stored.size ? "there is only one" : "none could be read";
      const refusal = new Problem(`Comparing takes two essays, and ${reason}. Give them all at once.`);
      return [errorNotice(refusal), remarkNotices(result.remarks)];
    }
    rememberRemarks(collection, result);
    await call("POST", collectionPath(collection, "/jobs"), { json: { kind: "passages", ...question.read() } });
    if (!signal.aborted) navigate(linkTo("passages", collection.name));
  }

  async function onfiles(chosen) {
    if (isBusy) return;
    isBusy = true;
    await outcome.load((signal, show) => storeAndCompare(chosen, signal, show));
    isBusy = false;
  }

  if (handedFiles) onfiles(handedFiles);
  handedFiles = null;
  const invitation = [
    h("p", { class: "invitation" }, "Drop the essays here"),
    h("p", { class: "quiet" }, "Files, a folder or a ZIP. PDF, Word, OpenDocument, web pages or plain text."),
  ];
  return h("div", { class: "essays stack" },
    h("h1", {}, "See which essays share passages."),
    h("p", { class: "quiet" },
      "Each essay is compared with the others, and not with the web. ",
      "You get the pairs that share the most first, side by side."),
    dropArea(invitation, lifetime, onfiles),
    outcome.element,
    disclosure("Before you drop them: the question, and where they are kept",
      question.element,
      field("Collection", nameInput, "The essays are stored under this name until you delete it.")));
}

function freeName(collections) {
  const taken = new Set(collections.map(({ name }) => name));
  let name = "essays";
  for (let number = 2; taken.has(name); number++) name = `essays-${number}`;
  return name;
}

async function createCollection(name) {
  if (!name || /^\.+$/.test(name)) throw new Problem("Give the collection a name.");
  const inUse = new Problem(`There is a collection “${name}” already. Choose another name below.`);
  const response = await send("PUT", collectionPath({ name }), { json: {} }).catch((error) => {
    throw error.code === "settings_conflict" ? inUse : error;
  });
  if (response.status !== 201) throw inUse;
  return response.json();
}

/** Remove a collection that this page has just made. If that fails, the first fault is still the one to show. */
const deleteQuietly = (collection) => send("DELETE", collectionPath(collection)).catch(() => {});

// One stored document: its content, metadata, lifetime and near duplicates.

import { call, collectionPath, documentPath, fetchStored } from "../lib/api.js";
import { hasFields } from "../lib/collection.js";
import { announce, fill, h } from "../lib/dom.js";
import { clip, count, duration, moment, number, TIME_UNITS } from "../lib/format.js";
import { valueText } from "../lib/json.js";
import { isObject, parseMetadata, patchBetween } from "../lib/patch.js";
import { errorNotice, Region } from "../lib/region.js";
import { linkTo, navigate } from "../lib/routes.js";
import { searchSection } from "../parts/answers.js";
import { confirmDeletion } from "../parts/confirm.js";
import { button, field, form, oneAtATime } from "../parts/controls.js";
import { idLabel, note } from "../parts/rows.js";

// A browser takes seconds to lay out a text of some megabytes, so a long one is shown a part at a time.
const FIRST_PART_LENGTH = 20_000;
const MAX_VALUE_LENGTH = 2000;
const MAX_LINKED_VALUE_LENGTH = 80;
// An export gives a document that never expires the longest lifetime, which is a hundred years.
const ENDLESS_SECONDS = 90 * 365 * TIME_UNITS.day;

let deletedId = null;

/** Return the id of the document that was just deleted, once, for the list to report. */
export function takeDeletedId() {
  const id = deletedId;
  deletedId = null;
  return id;
}

/** Return the time until a document expires, or null if it does not. */
export const secondsLeft = ({ ttl_seconds: seconds }) => (seconds && seconds < ENDLESS_SECONDS ? seconds : null);

export function documentView(collection, id, backLink, lifetime) {
  const body = new Region(lifetime);
  const duplicates = new Region(lifetime);
  const findDuplicates = () => duplicates.load((signal) => {
    return searchSection(collection, { id }, collection.threshold, signal);
  });

  const remove = () => confirmDeletion({
    question: ["Delete “", idLabel(clip(id, 100)), "”?"],
    consequence: "The document and its metadata are deleted for good. Its near duplicates stay.",
    buttonLabel: "Delete",
    async action() {
      // In a body, no proxy can turn the id into another.
      await call("POST", collectionPath(collection, "/delete"), { json: { ids: [id] } });
      if (lifetime.aborted) return;
      deletedId = id;
      navigate(backLink);
    },
  });

  body.load(async (signal) => {
    let stored;
    try {
      stored = await fetchStored(collection, id, signal);
    } catch (error) {
      if (error.code !== "document_not_found") throw error;
      const href = linkTo("documents", collection.name, { id_prefix: id });
      return [errorNotice(error), h("p", {}, h("a", { href }, "List the documents whose ids start like this"))];
    }
    const metadata = metadataSection(collection, stored, lifetime, findDuplicates);
    const content = contentSection(stored);
    findDuplicates();
    return [
      h("header", { class: "heading" },
        h("div", {},
          h("h2", {}, h("span", { class: "quiet" }, "Document "), h("bdi", { class: "whole-id" }, id)),
          h("p", { class: "quiet" }, expiry(stored))),
        button("Delete this document", remove, "danger")),
      h("div", { class: "columns document" },
        h("div", { class: "stack" }, hasFields(collection) ? [metadata, content] : content),
        h("div", { class: "stack" }, !hasFields(collection) && metadata, duplicates.element)),
    ];
  });
  return [h("p", {}, h("a", { href: backLink }, "Back to the list")), body.element];
}

function expiry(stored) {
  const seconds = secondsLeft(stored);
  return seconds ? `Expires in ${duration(seconds)}, on ${moment(Date.now() + 1000 * seconds)}` : "Does not expire";
}

function contentSection({ text, tokens, signature, sketch }) {
  const section = (title, ...content) => h("section", { class: "stack" }, h("h3", {}, title), content);
  if (text) return section("Text", growingText(text));
  if (tokens) return section(count(tokens.length, "token"), growingText(tokens.join("\n")));
  if (signature) return section("Signature", growingText(signature.map(valueText).join(" ")));
  return sketch && note("This collection keeps only a sketch of each document, so there is no text to read.");
}

function growingText(text) {
  const shown = h("p", { class: "text boxed", dir: "auto", tabindex: 0 });
  const moreButton = button("", () => {
    showPart(4 * shown.textContent.length);
    if (moreButton.hidden) shown.focus({ preventScroll: true });
  }, "link");

  function showPart(length) {
    shown.textContent = clip(text, length);
    moreButton.hidden = text.length <= length;
    moreButton.textContent = `Show more (${number(text.length - length)} characters left)`;
  }

  showPart(FIRST_PART_LENGTH);
  return [shown, moreButton];
}

function metadataSection(collection, stored, lifetime, onsaved) {
  const element = h("section", { class: "stack" });
  const title = h("h3", {}, "Metadata");
  const editButton = button("Edit metadata", edit, "link");
  let { metadata } = stored;

  function show(remark) {
    fill(element, h("header", { class: "heading" }, title, editButton), metadataList(collection, metadata), remark);
  }

  function finish(message) {
    show(message && note(message));
    editButton.focus();
    if (message) announce(message);
  }

  function edit() {
    const json = JSON.stringify(metadata, null, 2);
    const rows = Math.min(20, json.split("\n").length + 3);
    const editor = h("textarea", { class: "json", rows, spellcheck: "false", autocapitalize: "off" }, json);
    const outcome = new Region(lifetime);
    const save = oneAtATime(() => outcome.load(async () => {
      const patch = patchBetween(metadata, parseMetadata(editor.value));
      if (!Object.keys(patch).length) {
        finish("Nothing was changed.");
        return;
      }
      ({ metadata } = await call("PATCH", documentPath(collection, stored.id), { json: { metadata: patch } }));
      finish("The metadata was saved.");
      onsaved(); // fields, rules and the scope bear on what matches
    }));
    fill(element, title, form({ class: "stack" }, save,
      field("As JSON", editor, "Only what you change is sent. The content and the lifetime stay."),
      outcome.element,
      h("div", { class: "actions" }, h("button", { class: "primary" }, "Save"), button("Cancel", () => finish()))));
    editor.focus();
  }

  show();
  return element;
}

function metadataList(collection, metadata) {
  const entries = Object.entries(metadata);
  if (!entries.length) return h("p", { class: "quiet" }, "None");
  return h("dl", { class: "metadata" }, entries.map(([name, value]) => {
    return h("div", {}, h("dt", {}, h("bdi", {}, name)), h("dd", {}, metadataValue(collection, name, value)));
  }));
}

/** Show a value. A short and plain one leads to the documents that have it too. */
function metadataValue(collection, name, value) {
  const text = value === "" ? '""' : valueText(value);
  const label = h(typeof value === "string" && value ? "bdi" : "code", {}, clip(text, MAX_VALUE_LENGTH));
  const isPlain = value !== null && !isObject(value) && !Array.isArray(value) && !name.startsWith("$");
  if (!isPlain || text.length > MAX_LINKED_VALUE_LENGTH) return label;
  const href = linkTo("documents", collection.name, { where: JSON.stringify({ [name]: value }) });
  return h("a", { href, title: "List the documents with this value" }, label);
}

// The Find view: search with a text, files or a stored document, and store documents.

import { Problem } from "../lib/api.js";
import { contentName, hasFields, takesText } from "../lib/collection.js";
import { h } from "../lib/dom.js";
import { errorNotice, Region } from "../lib/region.js";
import { comparedFields } from "../lib/sameness.js";
import { readSubject, searchSection } from "../parts/answers.js";
import { button, field, form, thresholdSlider } from "../parts/controls.js";
import { metadataInputs } from "../parts/metadata.js";
import { eachOtherOffer, recordsOffer } from "../parts/offers.js";
import { note, unreadableNote } from "../parts/rows.js";
import { browseStored } from "../parts/stored.js";
import { onFilesDropped, subjectInput } from "../parts/subjects.js";
import { addForm, importForm } from "../parts/writing.js";
import { cleanFile } from "./clean.js";
import { compareEssays } from "./passages-start.js";

const drafts = new Map();

const isTable = ({ holdsRecords, isWantedWhole }) => holdsRecords && !isWantedWhole;

/** Return what the user has entered for a collection. It outlives the view, which searches with it when it opens. */
export function draftFor(name) {
  if (!drafts.has(name)) drafts.set(name, { text: "", attached: [], reading: {}, scope: {}, values: new Map() });
  return drafts.get(name);
}

export function findView(collection, lifetime, onstored) {
  const draft = draftFor(collection.name);
  const results = new Region(lifetime);
  const input = takesText(collection) ? documentInput(collection, draft, lifetime, submit) : idInput(collection);
  const threshold = thresholdSlider(collection.threshold, () => lastSubjects && search(() => lastSubjects));
  const importer = importForm(collection, lifetime, afterWrite);
  let lastSubjects = null;

  function search(readSubjects) {
    return results.load(async (signal, show) => {
      const subjects = await readSubjects();
      if (signal.aborted) return null;
      lastSubjects = subjects;
      const sections = [];
      for (const subject of subjects) {
        if (sections.length) show(sections, h("progress", { "aria-label": "Searching" }));
        sections.push(await answer(subject, signal));
      }
      const tables = subjects.filter(isTable);
      const documents = subjects.filter((subject) => subject.file && !subject.holdsRecords).map(({ file }) => file);
      return [
        documents.length > 1 && eachOtherOffer(documents.length, () => compareEssays(documents)),
        tables.length > 0 && offerFor(tables.map(({ file }) => file), () => searchWhole(tables)),
        sections,
        tables.length < subjects.length && unreadableNote(collection),
      ];
    });
  }

  async function answer(subject, signal) {
    try {
      await readSubject(subject, signal);
      return isTable(subject) ? null : await searchSection(collection, subject, threshold.value, signal);
    } catch (error) {
      if (!subject.file || signal.aborted) throw error;
      return errorNotice(new Problem(`${subject.label}: ${error.message}`));
    }
  }

  function offerFor(files, onsearch) {
    return recordsOffer(files, {
      clean: () => cleanFile(files[0]),
      compare: () => compareEssays(files),
      importRecords: () => importer.offer(files),
      searchWhole: onsearch,
    });
  }

  async function searchWhole(tables) {
    for (const subject of tables) subject.isWantedWhole = true;
    await search(input.subjects);
    results.element.focus();
  }

  async function submit() {
    await search(input.subjects);
    // On a narrow screen the results lie below the form.
    if (results.element.getBoundingClientRect().top > innerHeight / 2) results.element.scrollIntoView();
  }

  function browse() {
    lastSubjects = null;
    browseStored(results, collection, async (subject) => {
      await search(() => [subject]);
      results.element.focus();
    });
  }

  function afterWrite() {
    onstored();
    if (!lastSubjects) browse();
    // Files that were added together can now match each other.
    else if (lastSubjects.some(({ storedAs }) => storedAs)) search(() => lastSubjects);
  }

  results.element.tabIndex = -1;
  onFilesDropped((files) => {
    if (input.attachFiles) input.attachFiles(files);
    else if (files.length) results.load(() => offerFor(files));
  }, lifetime);
  if (input.hasDraft) submit();
  else browse();

  return h("div", { class: "columns find" },
    form({ class: "stack" }, submit, input.element, threshold.element,
      h("div", { class: "actions" },
        h("button", { class: "primary" }, "Find duplicates"),
        button("Browse stored documents", browse, "link"))),
    results.element,
    h("div", { class: "writing" },
      takesText(collection) && addForm(collection, input.subjects, afterWrite, importer.offer),
      importer.element));
}

/**
 * Return `{element, subjects(), hasDraft}` for a document and the metadata that the collection reads.
 * Unless fields are compared, the document may be a file, and there is also `attachFiles(files)`.
 */
function documentInput(collection, draft, lifetime, onattach) {
  const metadata = metadataInputs(collection, draft, lifetime);
  if (hasFields(collection)) {
    return {
      element: [metadata.scope, metadata.fields],
      subjects: () => metadata.complete([{ label: "Your record" }]),
      hasDraft: comparedFields(collection).some((name) => draft.values.get(name)?.trim()),
    };
  }
  const text = subjectInput(draft, onattach);
  return {
    element: [metadata.scope, text.element, metadata.fields],
    subjects: () => metadata.complete(text.subjects()),
    hasDraft: Boolean(draft.text.trim() || draft.attached.length),
    attachFiles: text.attachFiles,
  };
}

function idInput(collection) {
  const id = h("input", { dir: "auto", required: true });
  return {
    element: [
      note(`This collection holds ${contentName(collection)} and takes no text. Search from a stored document.`),
      field("Document id", id),
    ],
    subjects: () => [{ id: id.value }],
  };
}

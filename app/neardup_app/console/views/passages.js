// The view that compares all the documents of a collection with each other, by the passages that they share.

import { call, collectionPath } from "../lib/api.js";
import { contentName, hasFields, takesText } from "../lib/collection.js";
import { fill, h } from "../lib/dom.js";
import { Region } from "../lib/region.js";
import { navigate } from "../lib/routes.js";
import { button, form } from "../parts/controls.js";
import { jobRunner } from "../parts/job.js";
import { note } from "../parts/rows.js";
import { dropArea, storeFiles } from "./passages-files.js";
import { jobOptions } from "./passages-options.js";
import { forgetRemarks, recallRemarks, remarkNotices, rememberRemarks } from "./passages-remarks.js";
import { passagesResult } from "./passages-result.js";

export function passagesView(collection, lifetime) {
  if (!takesText(collection)) return note(`This collection holds ${contentName(collection)}, which have no passages.`);
  if (!collection.store_text) return note("This collection does not keep its text, so its passages are not known.");

  const options = jobOptions();
  const startButton = h("button", { class: "primary" }, "Compare all documents");
  const introduction = h("p", { class: "quiet" },
    "Finds the pairs of documents that share passages, however little of the whole those are.");

  // A failed job counts too: one that the page for essays has just started must not fail unseen.
  async function findEarlier(signal) {
    const query = { collection: collection.name, kind: "passages" };
    const { jobs } = await call("GET", "v1/jobs", { query, signal });
    const job = jobs.find(({ status }) => status !== "cancelled");
    if (job) options.set(job.request);
    return job;
  }

  function showResult(job, signal) {
    startButton.textContent = "Compare again";
    startButton.className = "";
    introduction.hidden = true;
    return passagesResult(collection, job, signal, () => {
      options.set({ ...job.request, keep_common: true });
      startButton.focus(); // the button that had the focus is about to go
      runner.start();
    });
  }

  const runner = jobRunner(collection, "passages", lifetime, options.read, showResult, { findEarlier });
  const optionsPanel = panel("Options", options.element);
  // A file brings no metadata, which a scope and fields need.
  const takesFiles = !collection.scope && !hasFields(collection);
  const addingPanel = takesFiles ? panel("Add files", fileAdder(collection, lifetime, options.read)) : {};
  if (takesFiles && collection.documents < 2) addingPanel.toggle.click();
  return [
    form({ class: "stack" }, runner.start,
      introduction,
      h("div", { class: "passages-tools" },
        startButton,
        optionsPanel.toggle,
        addingPanel.toggle,
        h("a", { href: "#essays" }, "Start a new set")),
      optionsPanel.element,
      addingPanel.element),
    remarksOnFiles(collection),
    runner.element,
  ];
}

/** Return a hidden `element`, and the `toggle` that shows it. */
function panel(label, content) {
  const element = h("div", { class: "passages-panel stack", hidden: true }, content);
  const setOpen = (isOpen) => {
    element.hidden = !isOpen;
    toggle.ariaExpanded = isOpen;
  };
  const toggle = button(label, () => setOpen(element.hidden), "link");
  setOpen(false);
  element.addEventListener("invalid", () => setOpen(true), { capture: true });
  return { element, toggle };
}

/** Make the area that stores more files, and then compares all the documents again. */
function fileAdder(collection, lifetime, readOptions) {
  const outcome = new Region(lifetime);
  let isBusy = false;

  async function onfiles(chosen) {
    if (isBusy) return;
    isBusy = true;
    await outcome.load(async (signal, show) => {
      rememberRemarks(collection, await storeFiles(collection, await chosen, show));
      await call("POST", collectionPath(collection, "/jobs"), { json: { kind: "passages", ...readOptions() } });
      if (!signal.aborted) navigate(location.hash);
    });
    isBusy = false;
  }

  const invitation = h("p", {}, "Drop files, a folder or a ZIP here. A file replaces any document that has its name.");
  return [dropArea(invitation, lifetime, onfiles), outcome.element];
}

function remarksOnFiles(collection) {
  const remarks = recallRemarks(collection);
  if (!remarks.length) return null;
  const element = h("div", { class: "file-remarks stack" });
  const dismiss = () => {
    forgetRemarks(collection);
    element.remove();
    document.querySelector("main").focus();
  };
  return fill(element, remarkNotices(remarks), button("Dismiss", dismiss, "link"));
}

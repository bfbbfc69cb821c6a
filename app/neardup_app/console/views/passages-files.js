// Takes files, folders and archives, and stores each document in them. One that cannot be read is named.

import { call, collectionPath, Problem, streamLines } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { button } from "../parts/controls.js";
import { isRecordFile } from "../parts/files.js";

// After any of these the next file would fail too, and not by a fault of its own.
const FATAL_CODES = ["unauthorized", "forbidden", "redis_unavailable", "redis_full", "disk_full", "starting"];

// Finder, Office and Explorer leave these beside people's files.
const isHidden = (path) => path.split("/").some((name) => /^(\.|~\$|(thumbs\.db|desktop\.ini)$)/i.test(name));

/**
 * Make an area that takes dropped files and folders, with buttons to choose them. It calls `onfiles` with a promise of
 * `{path, file}` for each, or `{path, problem}`. While it shows, a drop anywhere counts: a miss would leave the page.
 */
export function dropArea(invitation, lifetime, onfiles) {
  function picker(attributes) {
    const input = h("input", { type: "file", hidden: true, ...attributes });
    input.addEventListener("change", () => {
      const chosen = Array.from(input.files, (file) => ({ path: file.webkitRelativePath || file.name, file }));
      input.value = ""; // so that the same files can be chosen again
      const visible = chosen.filter(({ path }) => !input.webkitdirectory || !isHidden(path.replace(/^[^/]*\//, "")));
      if (chosen.length) onfiles(Promise.resolve(withoutSharedFolder(visible)));
    });
    return input;
  }

  const filePicker = picker({ multiple: true });
  const folderPicker = picker({ webkitdirectory: true });
  const element = h("div", { class: "essay-drop" },
    invitation,
    h("div", { class: "actions" },
      button("Choose files", () => filePicker.click()),
      button("Choose a folder", () => folderPicker.click())),
    filePicker,
    folderPicker);

  function onDragging(type, isOver, then) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      if (element.closest("[hidden]")) return;
      element.classList.toggle("over", isOver);
      then?.(event.dataTransfer);
    }, { signal: lifetime });
  }

  onDragging("dragover", true);
  onDragging("dragleave", false);
  onDragging("drop", false, (transfer) => onfiles(droppedFiles(transfer)));
  return element;
}

async function droppedFiles(transfer) {
  // The browser empties the list once the event has been handled, so all is taken from it before anything is awaited.
  const items = [...transfer.items].filter(({ kind }) => kind === "file");
  const dropped = items.map((item) => ({ entry: item.webkitGetAsEntry(), file: item.getAsFile() }));
  const found = [];
  for (const { entry, file } of dropped) {
    if (entry?.isDirectory) await collectFiles(entry, entry.name, found);
    else found.push({ path: file.name, file });
  }
  return withoutSharedFolder(found);
}

async function collectFiles(entry, path, found) {
  try {
    if (entry.isFile) {
      found.push({ path, file: await new Promise((resolve, reject) => entry.file(resolve, reject)) });
      return;
    }
    const reader = entry.createReader();
    while (true) {
      const some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
      if (!some.length) return;
      for (const inner of some) {
        if (!isHidden(inner.name)) await collectFiles(inner, `${path}/${inner.name}`, found);
      }
    }
  } catch {
    found.push({ path, problem: "The browser could not open it." });
  }
}

/** If all the paths start with one folder, leave that out. */
function withoutSharedFolder(files) {
  const [folder] = files[0]?.path.match(/^[^/]*\//) ?? [];
  if (!folder || !files.every(({ path }) => path.startsWith(folder))) return files;
  return files.map((each) => ({ ...each, path: each.path.slice(folder.length) }));
}

/**
 * Store the files, each under its path, and call `show` with the progress. Returns the ids that are `stored`, and
 * `remarks` as `{name, detail, isLost}`. A file that `isLost` is not in the collection; the others have a warning.
 */
export async function storeFiles(collection, files, show) {
  if (!files.length) throw new Problem("There are no files in that folder.");
  const outcome = { stored: new Set(), remarks: [] };
  const progress = h("progress", { "aria-label": "Reading files", max: files.length });
  const status = h("span", { class: "quiet" });
  show(h("div", { class: "job" }, progress, status));

  // Archives go first: their ids are given, while a single file can take another if its name is in use.
  const inOrder = files.toSorted((left, right) => {
    return holdsMany(right) - holdsMany(left) || left.path.localeCompare(right.path, "en", { numeric: true });
  });
  for (const [done, each] of inOrder.entries()) {
    progress.value = done;
    status.textContent = `Reading file ${number(done + 1)} of ${number(files.length)}`;
    try {
      if (each.problem) throw new Problem(each.problem);
      await (holdsMany(each) ? storeMany : storeOne)(collection, each, outcome);
    } catch (error) {
      if (!(error instanceof Problem) || FATAL_CODES.includes(error.code)) throw error;
      outcome.remarks.push({ name: each.path, detail: error.message, isLost: true });
    }
  }
  return outcome;
}

const holdsMany = ({ file }) => Boolean(file && isRecordFile(file));

async function storeOne(collection, { path, file }, { stored, remarks }) {
  let id = path;
  for (let copy = 2; stored.has(id); copy++) id = `${path} (${copy})`;
  const request = { file, query: { id, limit: 1 } };
  const { status, warnings = [] } = await call("POST", collectionPath(collection, "/documents"), request);
  stored.add(id);
  if (status === "updated") remarks.push({ name: id, detail: "It has replaced an earlier document of this name." });
  for (const { detail } of warnings) remarks.push({ name: id, detail });
}

async function storeMany(collection, { path, file }, { stored, remarks }) {
  const results = streamLines("POST", collectionPath(collection, "/import"), { file });
  for await (const { id, status, member, line, detail, warnings = [] } of results) {
    if (status === "error") {
      const place = [path, member].filter(Boolean).join("/");
      remarks.push({ name: member && line === 1 ? place : `${place}, line ${line}`, detail, isLost: true });
      continue;
    }
    if (stored.has(id)) {
      remarks.push({ name: id, detail: `A later document with this name, in ${path}, took its place.`, isLost: true });
    } else if (status === "updated") {
      remarks.push({ name: id, detail: "It has replaced an earlier document of this name." });
    }
    stored.add(id);
    for (const warning of warnings) remarks.push({ name: id, detail: warning.detail });
  }
}

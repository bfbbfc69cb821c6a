// The input for subjects (see answers.js): text is typed, and files are dropped or chosen.

import { fill, h } from "../lib/dom.js";
import { bytes, count } from "../lib/format.js";
import { button, field } from "./controls.js";
import { readingOptions } from "./files.js";
import { idLabel } from "./rows.js";

// A text area lays out all that it holds on every keystroke, so a longer paste becomes an attachment, as a file does.
const MAX_PASTE_LENGTH = 100_000;

/**
 * Return `{element, attachFiles(files), subjects()}`. Attachments take the place of the typed text.
 * `draft` is `{text, attached, reading}`. The input starts from it and keeps it up to date.
 */
export function subjectInput(draft, onattach) {
  const textArea = h("textarea", { rows: 11, dir: "auto", placeholder: "Paste a text, or drop files here", onpaste });
  const textField = field("Text", textArea);
  const filePicker = h("input", { type: "file", multiple: true, hidden: true, "aria-label": "Documents" });
  const attachmentList = h("ul", { class: "attached" });
  const backButton = button("Back to text", backToText, "link");
  const fileOptions = readingOptions(draft.reading, () => attachFiles(draft.attached.map(({ file }) => file)));

  function setAttachments(subjects) {
    draft.attached = subjects;
    const hasAttachments = subjects.length > 0;
    textField.hidden = hasAttachments;
    attachmentList.hidden = !hasAttachments;
    backButton.hidden = !hasAttachments;
    fileOptions.hidden = !subjects.some(({ file }) => file);
    fill(attachmentList, subjects.map(attachmentRow));
  }

  function backToText() {
    setAttachments([]);
    textArea.focus();
  }

  function attach(subjects) {
    setAttachments(subjects);
    onattach();
  }

  function attachFiles(files) {
    if (files.length) attach(Array.from(files, (file) => ({ label: file.name, file, reading: { ...draft.reading } })));
  }

  function onpaste(event) {
    const text = event.clipboardData.getData("text/plain");
    if (text.length <= MAX_PASTE_LENGTH) return;
    event.preventDefault();
    attach([{ label: "Your text", text }]);
    backButton.focus();
  }

  textArea.value = draft.text;
  textArea.addEventListener("input", () => {
    draft.text = textArea.value;
  });
  textArea.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) textArea.form.requestSubmit();
  });
  filePicker.addEventListener("change", () => {
    attachFiles(filePicker.files);
    filePicker.value = ""; // so that choosing the same file again is a change
  });
  setAttachments(draft.attached);
  return {
    element: h("div", { class: "subjects" }, textField, attachmentList, fileOptions, filePicker,
      h("div", { class: "actions" }, button("Choose files", () => filePicker.click(), "link"), backButton)),
    attachFiles,
    subjects: () => (draft.attached.length ? draft.attached : [{ label: "Your text", text: draft.text }]),
  };
}

function attachmentRow({ label, file, text }) {
  const size = file ? bytes(file.size) : count(text.length, "character");
  return h("li", {}, idLabel(label), h("small", {}, size));
}

/**
 * Call `ondrop(files)` for files dropped anywhere in the window, until `signal` aborts.
 * The browser would otherwise replace the page with a file that is dropped beside the text area.
 */
export function onFilesDropped(ondrop, signal) {
  function handleDrag(event) {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", event.type === "dragover");
    if (event.type === "drop") ondrop([...event.dataTransfer.files]);
  }

  for (const type of ["dragover", "dragleave", "drop"]) addEventListener(type, handleDrag, { signal });
}

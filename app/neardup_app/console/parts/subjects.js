// Where text is typed, and files are dropped or chosen.

import { fill, h } from "../lib/dom.js";
import { bytes, count } from "../lib/format.js";
import { button, field } from "./controls.js";
import { idOf } from "./rows.js";

// A text area lays out all that it holds on every keystroke, so a longer paste is kept beside it, as a file is.
const MOST_TYPED = 100_000;

/** `draft` is `{text, attached}`, and is kept up to date. Attachments take the place of the text. */
export function subjectInput(draft, onattach) {
  const area = h("textarea", { rows: 11, dir: "auto", placeholder: "Paste a text, or drop files here", onpaste });
  const picker = h("input", { type: "file", multiple: true, hidden: true, "aria-label": "Documents" });
  const typed = field("Text", area);
  const list = h("ul", { class: "attached" });
  const clear = button("Back to text", () => {
    show([]);
    area.focus();
  }, "link");

  function show(attached) {
    draft.attached = attached;
    typed.hidden = attached.length > 0;
    list.hidden = clear.hidden = !attached.length;
    fill(list, attached.map(({ label, file, text }) =>
      h("li", {}, idOf(label), h("small", {}, file ? bytes(file.size) : count(text.length, "character")))));
  }

  function attach(subjects) {
    show(subjects);
    onattach();
  }

  function attachFiles(files) {
    if (files.length) attach(Array.from(files, (file) => ({ label: file.name, file })));
  }

  function onpaste(event) {
    const text = event.clipboardData.getData("text/plain");
    if (text.length <= MOST_TYPED) return;
    event.preventDefault();
    attach([{ label: "Your text", text }]);
    clear.focus();
  }

  area.value = draft.text;
  area.addEventListener("input", () => (draft.text = area.value));
  area.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) area.form.requestSubmit();
  });
  picker.addEventListener("change", () => {
    attachFiles(picker.files);
    picker.value = "";
  });
  show(draft.attached);
  return {
    element: h("div", { class: "subjects" }, typed, list, picker,
      h("div", { class: "actions" }, button("Choose files", () => picker.click(), "link"), clear)),
    attachFiles,
    subjects: () => (draft.attached.length ? draft.attached : [{ label: "Your text", text: draft.text }]),
  };
}

/** The whole window takes files, so that one dropped beside the target does not replace the page. */
export function onFilesDropped(take, signal) {
  const follow = (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", event.type === "dragover");
    if (event.type === "drop") take([...event.dataTransfer.files]);
  };
  for (const type of ["dragover", "dragleave", "drop"]) addEventListener(type, follow, { signal });
}

// What the steps of cleaning a table share.

import { h } from "../lib/dom.js";
import { button } from "./controls.js";

const STEPS = ["File", "Columns", "Review and download"];

/** List the steps, with the current one marked. */
export function steps(current) {
  const items = STEPS.map((label) => h("li", { "aria-current": label === current && "step" }, label));
  return h("ol", { class: "steps", "aria-label": "Steps" }, items);
}

/** Make a box with a button that calls `onchoose(files)`. Whoever shows it also listens for dropped files. */
export function dropZone(invitation, hint, onchoose) {
  const picker = h("input", { type: "file", hidden: true, "aria-label": "Table" });
  picker.addEventListener("change", () => {
    onchoose([...picker.files]);
    picker.value = ""; // so that choosing the same file again is a change
  });
  return h("div", { class: "drop-zone" },
    h("h2", {}, invitation),
    button("Choose a file", () => picker.click(), "primary"),
    h("p", { class: "quiet" }, hint),
    picker);
}

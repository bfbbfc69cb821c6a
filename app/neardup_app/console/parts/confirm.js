// The dialog that asks before something is deleted for good.

import { h, openDialog } from "../lib/dom.js";
import { Region } from "../lib/region.js";
import { button, field, form, oneAtATime } from "./controls.js";

/**
 * Ask a `question`, and call `action` if the user agrees. If that throws, the dialog stays open and shows why.
 * With `typedName`, the user must also type that name.
 */
export function confirmDeletion({ question, consequence, buttonLabel, typedName, action }) {
  const whileOpen = new AbortController();
  const outcome = new Region();
  const input = h("input", { dir: "auto", required: true, autocomplete: "off", autocapitalize: "off" });
  input.addEventListener("input", () => {
    const isSame = input.value.trim().normalize() === typedName.normalize();
    input.setCustomValidity(isSame ? "" : `Type “${typedName}”.`);
  });
  const submit = oneAtATime(() => outcome.load(async () => {
    await action();
    dialog.close();
  }));
  const cancelButton = button("Cancel", () => dialog.close());
  const dialog = openDialog(
    { class: "prompt", "aria-labelledby": "question", onclose: () => whileOpen.abort() },
    form({ class: "stack" }, submit,
      h("h2", { id: "question" }, question),
      h("p", { class: "quiet" }, consequence),
      typedName && field("Type its name to confirm", input),
      outcome.element,
      h("div", { class: "actions" }, h("button", { class: "danger" }, buttonLabel), cancelButton)),
  );
  if (!typedName) cancelButton.focus();
  addEventListener("hashchange", () => dialog.close(), { signal: whileOpen.signal });
}

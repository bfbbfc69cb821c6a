// The API key, and the dialog that asks for it. The key is kept for this tab only.

import { h, openDialog } from "./dom.js";

// Services under different path prefixes share an origin, and one must not be sent the key of another.
const STORAGE_NAME = `neardup.key:${new URL("../../", import.meta.url).pathname}`;
let pendingAnswer = null;

export const storedKey = () => sessionStorage.getItem(STORAGE_NAME);

/** Return `text` as one character for each byte of its UTF-8. A header holds bytes, and the service compares those. */
export const asHeaderValue = (text) => String.fromCharCode(...new TextEncoder().encode(text));

/**
 * Ask the user for an API key. Resolves to true once the key has been set or cleared, and to false on Cancel.
 * Requests that are refused together share one dialog.
 */
export function askForKey(reason) {
  pendingAnswer ??= new Promise((resolve) => {
    const dialog = openKeyDialog(reason);
    dialog.addEventListener("close", () => {
      pendingAnswer = null;
      resolve(dialog.returnValue === "changed");
    });
  });
  return pendingAnswer;
}

function openKeyDialog(reason) {
  const input = h("input", { type: "password", autocomplete: "off", required: true });

  function saveAndClose(apiKey) {
    if (apiKey) sessionStorage.setItem(STORAGE_NAME, apiKey);
    else sessionStorage.removeItem(STORAGE_NAME);
    dialog.close("changed");
  }

  function onsubmit(event) {
    event.preventDefault();
    saveAndClose(input.value.trim());
  }

  const cancelButton = h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const forgetButton = h("button", { type: "button", class: "link", onclick: () => saveAndClose(null) }, "Forget key");
  const dialog = openDialog(
    { class: "prompt", "aria-labelledby": "key-title" },
    h("form", { class: "stack", onsubmit },
      h("h2", { id: "key-title" }, "This service asks for a key"),
      h("p", { class: "quiet" }, reason),
      h("label", { class: "field" }, "API key", input),
      h("div", { class: "actions" },
        h("button", { class: "primary" }, "Use key"),
        cancelButton,
        storedKey() && forgetButton)),
  );
  return dialog;
}

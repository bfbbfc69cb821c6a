// The API key. It is kept for this tab only.

import { h, openDialog } from "./dom.js";

const STORED_AS = "neardup.key";
let asking = null;

export const storedKey = () => sessionStorage.getItem(STORED_AS);

/** Return `text` as one character for each byte of its UTF-8. A header holds bytes, and the service compares those. */
export const asHeaderValue = (text) => String.fromCharCode(...new TextEncoder().encode(text));

/** Resolves to true once the key has been set or cleared. Requests that are refused together share one dialog. */
export function askForKey(reason) {
  asking ??= new Promise((resolve) => {
    const input = h("input", { type: "password", autocomplete: "off", required: true });
    const settle = (key) => {
      if (key) sessionStorage.setItem(STORED_AS, key);
      else sessionStorage.removeItem(STORED_AS);
      dialog.close("changed");
    };
    const onsubmit = (event) => {
      event.preventDefault();
      settle(input.value.trim());
    };
    const dialog = openDialog(
      { class: "prompt", "aria-labelledby": "key-title" },
      h("form", { class: "stack", onsubmit },
        h("h2", { id: "key-title" }, "This service asks for a key"),
        h("p", { class: "quiet" }, reason),
        h("label", { class: "field" }, "API key", input),
        h("div", { class: "actions" },
          h("button", { class: "primary" }, "Use key"),
          h("button", { type: "button", onclick: () => dialog.close() }, "Cancel"),
          storedKey() && h("button", { type: "button", class: "link", onclick: () => settle(null) }, "Forget key"))),
    );
    dialog.addEventListener("close", () => {
      asking = null;
      resolve(dialog.returnValue === "changed");
    });
  });
  return asking;
}

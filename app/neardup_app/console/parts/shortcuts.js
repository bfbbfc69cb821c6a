// Buttons that a key presses too, and that show it.

import { h } from "../lib/dom.js";

const KEY_SIGNS = { ArrowLeft: "←", ArrowRight: "→", "Shift+ArrowLeft": "⇧←", "Shift+ArrowRight": "⇧→" };

/** Make a button for a key, which is a capital letter or one of `KEY_SIGNS`. Its label is its `lastChild`. */
export function keyButton(key, label, onclick, className) {
  return h("button", { type: "button", class: className, "aria-keyshortcuts": key, onclick },
    h("kbd", { "aria-hidden": "true" }, KEY_SIGNS[key] ?? key),
    h("span", {}, label));
}

/** Mark a button as having nothing to do. `disabled` would drop the keyboard's focus. */
export function setUsable(button, isUsable) {
  button.ariaDisabled = isUsable ? null : "true";
}

/**
 * Let keys press the buttons in `container` until `signal` aborts. A key that is held down repeats only the buttons of
 * the class "step", so that it cannot decide on groups that nobody saw.
 */
export function listenForKeys(container, signal) {
  function onkeydown(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
    if (document.querySelector("dialog[open]") || usesKey(event.target, event.key)) return;
    const buttons = [...container.querySelectorAll("[aria-keyshortcuts]")];
    const pressed = buttons.find((button) => button.getAttribute("aria-keyshortcuts") === nameOf(event));
    if (!pressed || pressed.closest("[hidden]")) return;
    event.preventDefault();
    if (!event.repeat || pressed.classList.contains("step")) pressed.click();
  }

  document.addEventListener("keydown", onkeydown, { signal });
}

/** Whether the element that has the focus does something with a key itself. */
function usesKey(element, key) {
  if (element.matches("[type=checkbox], [type=radio], [type=range]")) return key.startsWith("Arrow");
  return element.matches("input, select, textarea");
}

function nameOf({ key, code, shiftKey }) {
  if (key.startsWith("Arrow")) return shiftKey ? `Shift+${key}` : key;
  if (/^[a-z]$/i.test(key)) return key.toUpperCase();
  // On a keyboard for another script, a key goes by the Latin letter that is printed beside its own.
  return /^\p{L}$/u.test(key) ? code.replace(/^Key/, "") : key;
}

// The only place where elements are made. Strings become text nodes, so nothing is ever parsed as markup.

/**
 * Make an HTML element, as in `h("a", { href: "#new", onclick }, "New collection")`.
 * An attribute whose name starts with "on" is an event listener. One that is null, undefined or false is left out.
 */
export function h(tag, attributes, ...children) {
  return build(document.createElement(tag), attributes, children);
}

/** Make an SVG element, with the same arguments as `h`. */
export function svg(tag, attributes, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replace an element's children. Lists are flattened; null, undefined and false are left out. */
export function fill(element, ...children) {
  const fragment = document.createDocumentFragment();
  for (const child of children.flat(Infinity)) {
    if (isPresent(child)) fragment.append(child);
  }
  element.replaceChildren(fragment);
  return element;
}

/** Have a screen reader read out a message. */
export function announce(message) {
  document.getElementById("announcer").textContent = message;
}

/** Open a modal dialog, which removes itself from the page when it closes. */
export function openDialog(attributes, ...children) {
  const dialog = h("dialog", attributes, ...children);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

const isPresent = (value) => value !== null && value !== undefined && value !== false;

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (!isPresent(value)) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice("on".length), value);
    else element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

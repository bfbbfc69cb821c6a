import { h } from "../lib/dom.js";

export const button = (label, onclick, kind) => h("button", { type: "button", class: kind, onclick }, label);

export const field = (label, control, hint) =>
  h("label", { class: "field" }, label, control, hint && h("small", {}, hint));

export const checkbox = (label, input, hint) =>
  h("label", { class: "check" }, input, h("span", {}, label, hint && h("small", {}, hint)));

export const select = (choices) =>
  h("select", {}, Object.entries(choices).map(([value, label]) => h("option", { value }, label)));

export const disclosure = (label, ...content) =>
  h("details", {}, h("summary", {}, label), h("div", { class: "stack" }, content));

export function form(attributes, submit, ...content) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit();
  };
  return h("form", { ...attributes, onsubmit }, content);
}

/** An action that ignores being asked again while it runs. Disabling its button would drop the keyboard's focus. */
export function oneAtATime(action) {
  let running = null;
  return () => (running ??= Promise.resolve(action()).finally(() => (running = null)));
}

/** `value` is exactly what was given until the slider is moved, even if that lies between two steps. */
export function thresholdSlider(value, onchange) {
  const shown = h("span", { class: "figure", "aria-hidden": "true" });
  const input = h("input", { type: "range", min: 0.01, max: 1, step: 0.01, onchange });
  const slider = {
    element: h("label", { class: "field slider" }, h("span", {}, "Threshold", shown), input),
    set(next) {
      slider.value = input.value = next;
      shown.textContent = next.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 4 });
    },
  };
  input.addEventListener("input", () => slider.set(input.valueAsNumber));
  slider.set(value);
  return slider;
}

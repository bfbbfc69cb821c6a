// Buttons, form fields and forms.

import { h } from "../lib/dom.js";

export function button(label, onclick, className) {
  return h("button", { type: "button", class: className, onclick }, label);
}

export function field(label, control, hint) {
  return h("label", { class: "field" }, label, control, hint && h("small", {}, hint));
}

export function checkbox(label, input, hint) {
  return h("label", { class: "check" }, input, h("span", {}, label, hint && h("small", {}, hint)));
}

/** Make a drop-down list. `choices` maps each value to its label. */
export function select(choices) {
  const options = Object.entries(choices).map(([value, label]) => h("option", { value }, label));
  return h("select", {}, options);
}

/** Make a section that is collapsed until its label is clicked. */
export function disclosure(label, ...content) {
  return h("details", {}, h("summary", {}, label), h("div", { class: "stack" }, content));
}

/** Make a form that calls `submit` instead of loading another page. */
export function form(attributes, submit, ...content) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit();
  };
  return h("form", { ...attributes, onsubmit }, content);
}

/** Wrap an action so that it ignores calls while it runs. Disabling its button would drop the keyboard's focus. */
export function oneAtATime(action) {
  let running = null;
  return () => {
    running ??= Promise.resolve(action()).finally(() => {
      running = null;
    });
    return running;
  };
}

/**
 * Make a slider, as `{element, value, set}`.
 * Until the user moves it, `value` is exactly what was set, even if that lies between two steps.
 */
export function thresholdSlider(initialValue, onchange) {
  const readout = h("span", { class: "figure", "aria-hidden": "true" });
  const input = h("input", { type: "range", min: 0.01, max: 1, step: 0.01, onchange });
  const slider = {
    element: h("label", { class: "field slider" }, h("span", {}, "Threshold", readout), input),
    set(value) {
      slider.value = value;
      input.value = value;
      readout.textContent = value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 4 });
    },
  };
  input.addEventListener("input", () => slider.set(input.valueAsNumber));
  slider.set(initialValue);
  return slider;
}

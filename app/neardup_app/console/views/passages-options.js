// The options of a `passages` job.

import { h } from "../lib/dom.js";
import { checkbox, field } from "../parts/controls.js";

/** Return `{element, read(), set(request)}` for the job's `boilerplate_text`. */
export function questionField() {
  const input = h("textarea", { rows: 3, dir: "auto" });
  const hint = "Optional. Among seven or more documents, a question that most of them quote is ignored anyway.";
  return {
    element: field("The question, or other text that all may quote", input, hint),
    read: () => (input.value.trim() ? { boilerplate_text: [input.value.trim()] } : {}),
    set(request) {
      input.value = request.boilerplate_text?.join("\n\n") ?? "";
    },
  };
}

/** Return `{element, read(), set(request)}` for all the options. */
export function jobOptions() {
  const question = questionField();
  const keepCommon = h("input", { type: "checkbox" });
  const minShare = h("input", { type: "number", min: 0, max: 100, step: "any", value: 0 });
  return {
    element: [
      question.element,
      checkbox("Count common text too", keepCommon, "Choose this if most of them may have copied one source."),
      field("Least share, in percent", minShare, "A pair is listed if this much of one of the two is shared."),
    ],
    read() {
      return { ...question.read(), keep_common: keepCommon.checked, min_share: (minShare.valueAsNumber || 0) / 100 };
    },
    set(request) {
      question.set(request);
      keepCommon.checked = request.keep_common;
      minShare.value = Number((100 * (request.min_share ?? 0)).toFixed(4));
    },
  };
}

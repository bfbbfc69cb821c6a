import { h } from "../lib/dom.js";

/** Lay out a row of headline numbers, each made by `figure`. */
export const figures = (...entries) => h("dl", { class: "figures" }, entries);

export function figure(label, value, remark) {
  return h("div", {}, h("dt", {}, label), h("dd", { class: "figure" }, value), remark && h("dd", {}, remark));
}

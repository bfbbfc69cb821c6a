import { h } from "../lib/dom.js";

/** Each entry is [label, value, remark]. */
export const figures = (...entries) =>
  h("dl", { class: "figures" }, entries.map(([label, value, remark]) =>
    h("div", {}, h("dt", {}, label), h("dd", { class: "figure" }, value), remark && h("dd", {}, remark))));

import { svg } from "../lib/dom.js";
import { percent } from "../lib/format.js";

// The edges of the plot, in the units of the view box.
const LEFT = 50;
const RIGHT = 505;
const TOP = 14;
const BOTTOM = 274;
const TICKS = [0, 0.2, 0.4, 0.6, 0.8, 1];

const xOf = (similarity) => LEFT + similarity * (RIGHT - LEFT);
const yOf = (chance) => BOTTOM - chance * (BOTTOM - TOP);

const label = (x, y, anchor, text) => svg("text", { x, y, "text-anchor": anchor }, text);

/** Draw a plan's S-curve: the chance that two documents become a candidate pair, by their similarity. */
export function sCurve({ curve, threshold, recall }) {
  const description = `S-curve: a pair at ${threshold} is found with a chance of ${percent(recall)}`;
  const points = curve.map(({ similarity, chance }) => `${xOf(similarity)},${yOf(chance)}`).join(" ");
  const thresholdX = xOf(threshold);
  return svg("svg", { class: "curve", viewBox: "0 0 520 320", role: "img", "aria-label": description },
    svg("rect", { class: "wanted", x: thresholdX, y: TOP, width: RIGHT - thresholdX, height: BOTTOM - TOP }),
    TICKS.map(gridLineAndLabels),
    label(xOf(0.5), BOTTOM + 42, "middle", "similarity of a pair"),
    svg("line", { class: "threshold", x1: thresholdX, x2: thresholdX, y1: TOP, y2: BOTTOM }),
    thresholdLabel(threshold),
    svg("polyline", { points }),
    svg("circle", { cx: thresholdX, cy: yOf(recall), r: 5 }));
}

function gridLineAndLabels(tick) {
  return [
    svg("line", { x1: LEFT, x2: RIGHT, y1: yOf(tick), y2: yOf(tick) }),
    label(LEFT - 8, yOf(tick) + 4, "end", percent(tick)),
    label(xOf(tick), BOTTOM + 20, "middle", tick.toFixed(1)),
  ];
}

function thresholdLabel(threshold) {
  const fitsOnTheRight = threshold < 0.78;
  if (fitsOnTheRight) return label(xOf(threshold) + 8, BOTTOM - 10, "start", "threshold");
  return label(xOf(threshold) - 8, BOTTOM - 10, "end", "threshold");
}

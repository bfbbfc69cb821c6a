// An overview of where the shared passages of two texts lie.

import { svg } from "../lib/dom.js";

// Sizes are in the units of the view box.
const WIDTH = 1000;
const HEIGHT = 52;
const BAR_HEIGHT = 7;
const LOWER_BAR_Y = HEIGHT - BAR_HEIGHT;
const MIN_RIBBON_WIDTH = 1.5;
const MAX_RIBBONS = 300;

/**
 * Draw two texts as bars to one scale, with a ribbon from each passage to its counterpart. Of very many passages, only
 * the longest are drawn. `upper` and `lower` are `{length, spans}`. Returns `{element, select(passageIndex)}`.
 */
export function ribbons(upper, lower, onselect) {
  const scale = WIDTH / Math.max(upper.length, lower.length);
  const ribbonByPassage = new Map();
  for (const index of indexesOfLongest(upper.spans)) {
    const shapes = ribbonShapes(extentOf(upper.spans[index], scale), extentOf(lower.spans[index], scale));
    ribbonByPassage.set(index, svg("g", { onclick: () => onselect(index) }, shapes));
  }
  const attributes = { class: "ribbons", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img" };
  return {
    element: svg("svg", attributes,
      svg("title", {}, "Where the shared passages lie: the first text above, the second below"),
      bar({ left: 0, right: upper.length * scale }, 0),
      bar({ left: 0, right: lower.length * scale }, LOWER_BAR_Y),
      [...ribbonByPassage.values()]),
    select(selected) {
      for (const [index, ribbon] of ribbonByPassage) ribbon.classList.toggle("current", index === selected);
    },
  };
}

function indexesOfLongest(spans) {
  const lengthAt = (index) => spans[index].end - spans[index].start;
  const longestFirst = [...spans.keys()].sort((left, right) => lengthAt(right) - lengthAt(left));
  return longestFirst.slice(0, MAX_RIBBONS);
}

function extentOf({ start, end }, scale) {
  const left = start * scale;
  return { left, right: Math.max(end * scale, left + MIN_RIBBON_WIDTH) };
}

function bar({ left, right }, y) {
  return svg("rect", { x: left, y, width: right - left, height: BAR_HEIGHT });
}

function ribbonShapes(upper, lower) {
  const middle = HEIGHT / 2;
  // The outline curves down the left edge, runs along the lower bar, and curves up the right edge.
  const outline = [
    `M ${upper.left} ${BAR_HEIGHT}`,
    `C ${upper.left} ${middle} ${lower.left} ${middle} ${lower.left} ${LOWER_BAR_Y}`,
    `H ${lower.right}`,
    `C ${lower.right} ${middle} ${upper.right} ${middle} ${upper.right} ${BAR_HEIGHT}`,
    "Z",
  ];
  return [svg("path", { d: outline.join(" ") }), bar(upper, 0), bar(lower, LOWER_BAR_Y)];
}

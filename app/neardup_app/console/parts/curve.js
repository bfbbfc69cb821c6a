import { svg } from "../lib/dom.js";
import { percent } from "../lib/format.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [50, 505, 14, 274];
const TICKS = [0, 0.2, 0.4, 0.6, 0.8, 1];

const x = (similarity) => LEFT + similarity * (RIGHT - LEFT);
const y = (chance) => BOTTOM - chance * (BOTTOM - TOP);

/** A plan's S-curve: the chance that a pair is proposed, by its similarity. */
export function sCurve({ curve, threshold, recall }) {
  const line = curve.map(({ similarity, chance }) => `${x(similarity)},${y(chance)}`).join(" ");
  const label = `S-curve: a pair at ${threshold} is found with a chance of ${percent(recall)}`;
  const text = (at, anchor, content) => svg("text", { ...at, "text-anchor": anchor }, content);
  const isRoomRight = threshold < 0.78;
  return svg("svg", { class: "curve", viewBox: "0 0 520 320", role: "img", "aria-label": label },
    svg("rect", { class: "wanted", x: x(threshold), y: TOP, width: RIGHT - x(threshold), height: BOTTOM - TOP }),
    TICKS.map((tick) => [
      svg("line", { x1: LEFT, x2: RIGHT, y1: y(tick), y2: y(tick) }),
      text({ x: LEFT - 8, y: y(tick) + 4 }, "end", percent(tick)),
      text({ x: x(tick), y: BOTTOM + 20 }, "middle", tick.toFixed(1)),
    ]),
    text({ x: x(0.5), y: BOTTOM + 42 }, "middle", "similarity of a pair"),
    svg("line", { class: "threshold", x1: x(threshold), x2: x(threshold), y1: TOP, y2: BOTTOM }),
    text({ x: x(threshold) + (isRoomRight ? 8 : -8), y: BOTTOM - 10 }, isRoomRight ? "start" : "end", "threshold"),
    svg("polyline", { points: line }),
    svg("circle", { cx: x(threshold), cy: y(recall), r: 5 }));
}

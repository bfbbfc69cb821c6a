import { svg } from "../lib/dom.js";

const WIDTH = 1000;
const MOST = 300;

/** Two texts as bars to one scale, with a ribbon from each passage to its counterpart. Of many, the longest. */
export function ribbons(lengths, [above, below], onpick) {
  const scale = WIDTH / Math.max(...lengths);
  const place = ({ start, end }) => [start * scale, Math.max(end * scale, start * scale + 1.5)];
  const size = (index) => above[index].end - above[index].start;
  const longest = [...above.keys()].sort((left, right) => size(right) - size(left)).slice(0, MOST);
  const groups = new Map(longest.map((index) => {
    const [[a0, a1], [b0, b1]] = [place(above[index]), place(below[index])];
    return [index, svg("g", { onclick: () => onpick(index) },
      svg("path", { d: `M${a0} 7C${a0} 26 ${b0} 26 ${b0} 45H${b1}C${b1} 26 ${a1} 26 ${a1} 7Z` }),
      svg("rect", { x: a0, width: a1 - a0, y: 0, height: 7 }),
      svg("rect", { x: b0, width: b1 - b0, y: 45, height: 7 }))];
  }));
  return {
    element: svg("svg", { class: "ribbons", viewBox: `0 0 ${WIDTH} 52`, preserveAspectRatio: "none", role: "img" },
      svg("title", {}, "Where the shared passages lie: the first text above, the second below"),
      lengths.map((length, side) => svg("rect", { y: 45 * side, width: length * scale, height: 7 })),
      [...groups.values()]),
    reveal(current) {
      for (const [index, group] of groups) group.classList.toggle("current", index === current);
    },
  };
}

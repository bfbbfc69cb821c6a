// The ranked pairs of a `passages` job, and the dialog that steps through them.

import { h } from "../lib/dom.js";
import { count, number, percent } from "../lib/format.js";
import { spansOf } from "../lib/spans.js";
import { loadSide, markedTexts, openSideBySide } from "../parts/comparison.js";
import { button } from "../parts/controls.js";
import { warningNotice } from "../parts/files.js";
import { growingList, idLabel, shareBar } from "../parts/rows.js";

const FIRST_ROWS = 50;
const STEP_OF_KEY = { ArrowDown: 1, ArrowUp: -1 };
const BUTTON_OF_KEY = { n: ".next-passage", p: ".previous-passage", j: ".next-pair", k: ".previous-pair" };

const shareLabel = (share) => (share < 0.001 ? "<0.1%" : percent(share));

/** List the pairs. Enter or a click opens one, and the arrow keys move from one to the next. */
export function pairList(collection, pairs) {
  const rows = [];
  const list = growingList([...pairs.entries()], ([index, pair]) => {
    rows[index] = pairRow(pair, () => openPair(collection, pairs, index, (last) => rows[last]?.focus()));
    return h("li", {}, rows[index]);
  }, FIRST_ROWS);
  list.classList.add("overlaps");
  list.addEventListener("keydown", (event) => {
    const index = rows.indexOf(event.target);
    if (index < 0 || !(event.key in STEP_OF_KEY)) return;
    event.preventDefault();
    rows[index + STEP_OF_KEY[event.key]]?.focus();
  });
  return list;
}

function pairRow({ a, b, a_in_b, b_in_a, passages }, onclick) {
  const side = (id, share) => h("span", { class: "side" },
    h("span", {}, h("span", { class: "figure" }, shareLabel(share)), h("small", {}, " of "), idLabel(id)),
    shareBar(share));
  return button([
    side(a, a_in_b),
    h("span", { class: "unseen" }, " and "),
    side(b, b_in_a),
    h("span", { class: "action" }, count(passages.length, "passage")),
  ], onclick, "row");
}

/** Show a pair side by side. When the dialog closes, call `onclose` with the index of the pair that it showed last. */
function openPair(collection, pairs, firstIndex, onclose) {
  let index;
  const position = h("span", { class: "quiet", "aria-live": "polite" });
  const key = (letter) => h("kbd", {}, letter);
  const footer = h("footer", { class: "actions pair-steps" },
    h("small", { class: "keys" }, key("N"), " ", key("P"), " passages · ", key("J"), " ", key("K"), " pairs"),
    position,
    button("Previous pair", () => showPair(index - 1), "previous-pair"),
    button("Next pair", () => showPair(index + 1), "next-pair"));
  const { dialog, body } = openSideBySide(footer);

  function showPair(wanted) {
    if (!pairs[wanted]) return;
    index = wanted;
    position.textContent = `Pair ${number(index + 1)} of ${number(pairs.length)}`;
    // `disabled` would drop the keyboard's focus, and so would the old content when it goes.
    footer.querySelector(".previous-pair").ariaDisabled = index === 0;
    footer.querySelector(".next-pair").ariaDisabled = index === pairs.length - 1;
    if (body.element.contains(document.activeElement)) footer.querySelector(".next-pair").focus();
    body.load((signal) => markedPair(collection, pairs[index], signal));
  }

  dialog.classList.add("of-pairs");
  dialog.addEventListener("close", () => onclose(index));
  dialog.addEventListener("keydown", (event) => {
    const selector = BUTTON_OF_KEY[event.key.toLowerCase()];
    if (selector && !event.ctrlKey && !event.metaKey && !event.altKey) dialog.querySelector(selector)?.click();
  });
  showPair(firstIndex);
}

async function markedPair(collection, pair, signal) {
  const [a, b] = await Promise.all([pair.a, pair.b].map((id) => loadSide(collection, { id }, signal)));
  const heading = h("h2", {}, "Shared passages");
  if (!fits(a.text, pair.passages, "a") || !fits(b.text, pair.passages, "b")) {
    return [h("header", {}, heading), warningNotice("One of the two has changed since then. Compare them all again.")];
  }
  const remark = (share) => [h("strong", {}, shareLabel(share)), " of its words are shared"];
  const sides = [{ ...a, remark: remark(pair.a_in_b) }, { ...b, remark: remark(pair.b_in_a) }];
  return markedTexts(...sides, pair.passages, { heading });
}

/** Whether the passages still start and end at words. They seldom do in a text that was replaced after the job. */
function fits(text = "", passages, side) {
  const cutsWord = (offset) => /^[a-z]{2}$/i.test(text.slice(Math.max(0, offset - 1), offset + 1));
  return spansOf(text, passages, side).every(({ start, end }) => {
    return end <= text.length && !/\s/.test(text[start] + text[end - 1]) && !cutsWord(start) && !cutsWord(end);
  });
}

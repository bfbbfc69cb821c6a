import { fill, h } from "../lib/dom.js";
import { cutAtEdges, editedSpans, startsSurrogatePair } from "../lib/spans.js";
import { button } from "./controls.js";

// Laying out megabytes of text would freeze the page, so a pane holds one window of it at a time.
const WINDOW_LENGTH = 20_000;
const CONTEXT_BEFORE_PASSAGE = 500;
const MAX_LENGTH_FOR_EDITS = 100_000;
const SCROLL_MARGIN_PX = 48;

/** One text with its shared passages highlighted. A click on one calls `onselect(passageIndex, pane)`. */
export class Pane {
  #text;
  #passageSpans;
  #editedSpans;
  #onselect;
  #windowStart;
  #windowEnd;
  #marks; // `{mark, covering}` for each <mark> in the window, with the indexes of the passages that it is part of
  #selected = null;

  constructor(label, text, passageSpans, otherText, onselect) {
    this.element = h("div", { class: "pane", tabindex: 0, role: "region", "aria-label": label });
    this.marksEdits = Math.max(text.length, otherText.length) <= MAX_LENGTH_FOR_EDITS;
    this.#editedSpans = this.marksEdits ? editedSpans(text, otherText) : [];
    this.#text = text;
    this.#passageSpans = passageSpans;
    this.#onselect = onselect;
    this.#drawWindow(0);
  }

  /** Highlight one passage more strongly than the rest. With `scroll`, also bring it into view. */
  select(index, { scroll }) {
    this.#selected = index;
    if (scroll) this.#scrollToPassage(index);
    this.#highlightSelected();
  }

  #scrollToPassage(index) {
    const { start } = this.#passageSpans[index];
    const isInWindow = start >= this.#windowStart && start < this.#windowEnd;
    if (!isInWindow) this.#drawWindow(start - CONTEXT_BEFORE_PASSAGE);
    const first = this.#marks.find(({ covering }) => covering.includes(index));
    if (first) this.element.scrollTop = first.mark.offsetTop - SCROLL_MARGIN_PX;
  }

  #drawWindow(from) {
    const start = this.#codePointBoundary(Math.max(0, from));
    const end = this.#codePointBoundary(Math.min(this.#text.length, start + WINDOW_LENGTH));
    this.#windowStart = start;
    this.#windowEnd = end;
    this.#marks = [];
    const content = cutAtEdges(this.#passageSpans, start, end).map((piece) => this.#renderPiece(piece));
    fill(this.element,
      start > 0 && button("Earlier text", () => this.#showEarlierText()),
      h("div", { class: "text", dir: "auto" }, content),
      end < this.#text.length && button("Later text", () => this.#showLaterText()));
  }

  /** Move an offset back by one if it would split a surrogate pair. */
  #codePointBoundary(offset) {
    return startsSurrogatePair(this.#text, offset - 1) ? offset - 1 : offset;
  }

  #showEarlierText() {
    this.#moveWindow(this.#windowStart - WINDOW_LENGTH);
    this.element.scrollTop = this.element.scrollHeight;
  }

  #showLaterText() {
    this.#moveWindow(this.#windowEnd);
    this.element.scrollTop = 0;
  }

  #moveWindow(from) {
    this.#drawWindow(from);
    this.#highlightSelected();
    this.element.focus(); // the button that had the focus is gone
  }

  /** Return plain text for a piece outside every passage, and otherwise a <mark> with its edited words underlined. */
  #renderPiece({ start, end, covering }) {
    if (!covering.length) return this.#text.slice(start, end);
    const content = cutAtEdges(this.#editedSpans, start, end).map((part) => {
      const text = this.#text.slice(part.start, part.end);
      return part.covering.length ? h("u", {}, text) : text;
    });
    const mark = h("mark", { onclick: () => this.#selectNextOf(covering) }, content);
    this.#marks.push({ mark, covering });
    return mark;
  }

  /** Where passages overlap, each click moves on to the next of them. */
  #selectNextOf(passageIndexes) {
    const next = (passageIndexes.indexOf(this.#selected) + 1) % passageIndexes.length;
    this.#onselect(passageIndexes[next], this);
  }

  #highlightSelected() {
    for (const { mark, covering } of this.#marks) mark.classList.toggle("current", covering.includes(this.#selected));
  }
}

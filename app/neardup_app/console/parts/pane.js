import { fill, h } from "../lib/dom.js";
import { editedRuns, pieces } from "../lib/spans.js";
import { button } from "./controls.js";

// Laying out megabytes of text would freeze the page, so a pane holds one window of it at a time.
const WINDOW = 20_000;
const LEAD = 500;
const MOST_FOR_EDITS = 100_000;

/** One text with its passages highlighted. */
export class Pane {
  #text;
  #spans;
  #edits;
  #onpick;
  #from;
  #to;
  #marks;
  #current = null;

  constructor(label, text, spans, otherText, onpick) {
    this.element = h("div", { class: "pane", tabindex: 0, role: "region", "aria-label": label });
    this.marksEdits = Math.max(text.length, otherText.length) <= MOST_FOR_EDITS;
    this.#edits = this.marksEdits ? editedRuns(text, otherText) : [];
    this.#text = text;
    this.#spans = spans;
    this.#onpick = onpick;
    this.#draw(0);
  }

  /** Single out a passage and, unless it is in sight already, scroll to it. */
  reveal(index, isInSight) {
    const { start } = this.#spans[index];
    this.#current = index;
    if (!isInSight && (start < this.#from || start >= this.#to)) this.#draw(start - LEAD);
    this.#markCurrent();
    const first = this.#marks.find(({ covering }) => covering.includes(index));
    if (first && !isInSight) this.element.scrollTop = first.mark.offsetTop - 48;
  }

  #draw(from) {
    const whole = (unit) => (this.#text.codePointAt(unit - 1) > 0xffff ? unit - 1 : unit);
    this.#from = whole(Math.max(0, from));
    this.#to = whole(Math.min(this.#text.length, this.#from + WINDOW));
    this.#marks = [];
    fill(this.element,
      this.#from > 0 && button("Earlier text", () => this.#turn(this.#from - WINDOW, true)),
      h("div", { class: "text", dir: "auto" }, pieces(this.#spans, this.#from, this.#to).map((at) => this.#piece(at))),
      this.#to < this.#text.length && button("Later text", () => this.#turn(this.#to, false)));
  }

  #turn(from, isBack) {
    this.#draw(from);
    this.#markCurrent();
    this.element.focus();
    this.element.scrollTop = isBack ? this.element.scrollHeight : 0;
  }

  #piece({ start, end, covering }) {
    if (!covering.length) return this.#text.slice(start, end);
    const content = pieces(this.#edits, start, end).map((part) => {
      const text = this.#text.slice(part.start, part.end);
      return part.covering.length ? h("u", {}, text) : text;
    });
    // Where passages overlap, each click moves on to the next of them.
    const onclick = () => this.#onpick(covering[(covering.indexOf(this.#current) + 1) % covering.length], this);
    const mark = h("mark", { onclick }, content);
    this.#marks.push({ mark, covering });
    return mark;
  }

  #markCurrent() {
    for (const { mark, covering } of this.#marks) mark.classList.toggle("current", covering.includes(this.#current));
  }
}

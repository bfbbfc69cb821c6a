// Shows a value with the words marked that another value lacks.

import { h } from "../lib/dom.js";
import { differingSpans } from "../lib/edits.js";
import { clip, count, number } from "../lib/format.js";

const MAX_COMPARED_LENGTH = 100_000;
const MAX_UNFOLDED_LENGTH = 600;
const MAX_EDITS = 30;
const MAX_EDIT_LENGTH = 400;
const CONTEXT_LENGTH = 70;

/** Mark what differs from `otherText`, if there is one. Of a long text, show only its start and its edits. */
export function markedText(text, otherText) {
  const compared = clip(text, MAX_COMPARED_LENGTH);
  const edits = otherText ? differingSpans(compared, clip(otherText, MAX_COMPARED_LENGTH)) : [];
  const isLong = text.length > MAX_UNFOLDED_LENGTH;
  const shown = isLong ? edits.slice(0, MAX_EDITS) : edits;

  const pieces = [];
  let position = 0;
  for (const { start, end } of shown) {
    const between = compared.slice(position, start);
    const edit = compared.slice(start, end);
    pieces.push(isLong ? folded(between) : between, h("u", {}, isLong ? clip(edit, MAX_EDIT_LENGTH) : edit));
    position = end;
  }
  const rest = compared.slice(position);
  if (shown.length < edits.length) return [pieces, remark(`and ${count(edits.length - shown.length, "more edit")}`)];
  const isCut = text.length > MAX_COMPARED_LENGTH;
  return [
    pieces,
    isLong ? clip(rest, shown.length ? CONTEXT_LENGTH : MAX_UNFOLDED_LENGTH / 2) : rest,
    isCut && remark(`Edits after ${number(MAX_COMPARED_LENGTH)} characters are not marked`),
  ];
}

const remark = (text) => h("small", { class: "remark" }, text);

/** Leave out the middle of a stretch that both texts have, cutting between words where there are spaces. */
function folded(stretch) {
  if (stretch.length < 3 * CONTEXT_LENGTH) return stretch;
  const opening = stretch.slice(0, CONTEXT_LENGTH).replace(/\s\S*$|\p{Cs}$/u, "");
  const ending = stretch.slice(-CONTEXT_LENGTH).replace(/^\S*\s|^\p{Cs}/u, "");
  return [opening, h("span", { class: "quiet" }, " […] "), ending];
}

// Finds the words in which two values differ.

import { editedSpans, wordsOf } from "./spans.js";

// The table of a longest common subsequence has a cell for each pair of words.
const MAX_CELLS = 250_000;

/**
 * Return the spans of `text` that `otherText` lacks, in order. Short values are aligned word by word, which is exact
 * even if every other word differs, as in two spellings of a list of authors.
 */
export function differingSpans(text, otherText) {
  if (text === otherText) return [];
  const words = wordsOf(text);
  const otherWords = wordsOf(otherText);
  if (words.length * otherWords.length > MAX_CELLS) return editedSpans(text, otherText);

  const shared = sharedIndexes(words.map(({ folded }) => folded), otherWords.map(({ folded }) => folded));
  const spans = [];
  for (const [index, { start, end }] of words.entries()) {
    if (shared.has(index)) continue;
    if (index > 0 && !shared.has(index - 1)) spans.at(-1).end = end;
    else spans.push({ start, end });
  }
  return spans;
}

/** Return the indexes in `left` of a longest subsequence that it has in common with `right`. */
function sharedIndexes(left, right) {
  // longest[row][column] is the length of that subsequence for what follows `row` in `left` and `column` in `right`.
  const longest = Array.from({ length: left.length + 1 }, () => new Uint16Array(right.length + 1));
  for (let row = left.length - 1; row >= 0; row--) {
    for (let column = right.length - 1; column >= 0; column--) {
      longest[row][column] = left[row] === right[column]
        ? longest[row + 1][column + 1] + 1
        : Math.max(longest[row + 1][column], longest[row][column + 1]);
    }
  }

  const shared = new Set();
  let row = 0;
  let column = 0;
  while (row < left.length && column < right.length) {
    if (left[row] === right[column]) {
      shared.add(row);
      row += 1;
      column += 1;
    } else if (longest[row + 1][column] >= longest[row][column + 1]) {
      row += 1;
    } else {
      column += 1;
    }
  }
  return shared;
}

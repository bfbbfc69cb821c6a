// Works out what to highlight. A span is `{start, end}` in UTF-16 units, as JavaScript counts, with the end exclusive.

// In scripts that are written without spaces, each character counts as a word.
const UNSPACED = String.raw`\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}`;
const UNSPACED_WORD = String.raw`[${UNSPACED}]\p{M}*`;
const SPACED_WORD = String.raw`(?:(?![${UNSPACED}])[\p{L}\p{N}\p{M}])+`;
const WORD = new RegExp(`${UNSPACED_WORD}|${SPACED_WORD}`, "gu");

const ascending = (left, right) => left - right;

export const startsSurrogatePair = (text, offset) => text.codePointAt(offset) > 0xffff;

/** Return the span of each passage in `text`, which is side "a" or "b" of a comparison. The API counts code points. */
export function spansOf(text, passages, side) {
  const starts = passages.map((passage) => passage[`${side}_start`]);
  const ends = passages.map((passage) => passage[`${side}_end`]);
  const offsets = utf16Offsets(text, [...starts, ...ends]);
  return starts.map((start, index) => ({ start: offsets.get(start), end: offsets.get(ends[index]) }));
}

/** Map offsets in code points to offsets in UTF-16 units, in one pass over the text. */
function utf16Offsets(text, codePointOffsets) {
  const offsets = new Map();
  let codePoints = 0;
  let units = 0;
  for (const wanted of codePointOffsets.toSorted(ascending)) {
    while (codePoints < wanted) {
      units += startsSurrogatePair(text, units) ? 2 : 1;
      codePoints += 1;
    }
    offsets.set(wanted, units);
  }
  return offsets;
}

/**
 * Cut the range `from`..`to` at every edge of a span, and return the pieces as `{start, end, covering}`.
 * `covering` lists the indexes of the spans over a piece: none between spans, several where they overlap.
 */
export function cutAtEdges(spans, from, to) {
  const overlaps = (index, start, end) => spans[index].start < end && spans[index].end > start;
  const inRange = [...spans.keys()].filter((index) => overlaps(index, from, to));

  const edges = new Set([from, to]);
  for (const index of inRange) {
    edges.add(Math.max(from, spans[index].start));
    edges.add(Math.min(to, spans[index].end));
  }
  const cuts = [...edges].sort(ascending);

  const pieces = [];
  for (let cut = 1; cut < cuts.length; cut++) {
    const start = cuts[cut - 1];
    const end = cuts[cut];
    pieces.push({ start, end, covering: inRange.filter((index) => overlaps(index, start, end)) });
  }
  return pieces;
}

/**
 * Return the spans of `text` whose wording differs from `otherText`. A shared passage may reach across such edits.
 * A word counts as edited if the other text has it neither after the same word nor before the same word.
 */
export function editedSpans(text, otherText) {
  const otherWords = wordsOf(otherText);
  const otherPairs = new Set();
  for (let first = -1; first < otherWords.length; first++) otherPairs.add(wordPair(otherWords, first));

  const words = wordsOf(text);
  const spans = [];
  let previousWasEdited = false;
  for (const [index, { start, end }] of words.entries()) {
    const isEdited = !otherPairs.has(wordPair(words, index - 1)) && !otherPairs.has(wordPair(words, index));
    if (isEdited && previousWasEdited) spans.at(-1).end = end;
    else if (isEdited) spans.push({ start, end });
    previousWasEdited = isEdited;
  }
  return spans;
}

/** Join the word at `first` and the next one. Beyond either end of the text stands an empty word. */
function wordPair(words, first) {
  return `${words[first]?.folded ?? ""} ${words[first + 1]?.folded ?? ""}`;
}

export function wordsOf(text) {
  return Array.from(text.matchAll(WORD), (match) => {
    const [word] = match;
    return { start: match.index, end: match.index + word.length, folded: word.normalize("NFKC").toLowerCase() };
  });
}

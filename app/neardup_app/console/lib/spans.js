// Where to highlight. The API counts code points; JavaScript strings count UTF-16 units.

const UNSPACED = String.raw`\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}`;
const WORD = new RegExp(String.raw`[${UNSPACED}]\p{M}*|(?:(?![${UNSPACED}])[\p{L}\p{N}\p{M}])+`, "gu");

/** One side ("a" or "b") of each passage as `{start, end}` in UTF-16 units of `text`. */
export function spansOf(text, passages, side) {
  const points = passages.map((passage) => [passage[`${side}_start`], passage[`${side}_end`]]);
  const units = new Map();
  let point = 0;
  let unit = 0;
  for (const wanted of Uint32Array.from(points.flat()).sort()) {
    for (; point < wanted; point++) unit += text.codePointAt(unit) > 0xffff ? 2 : 1;
    units.set(wanted, unit);
  }
  return points.map(([start, end]) => ({ start: units.get(start), end: units.get(end) }));
}

/** Cut `from`..`to` at every edge of a span. A piece lists the spans over it: several where passages overlap. */
export function pieces(spans, from, to) {
  const inside = [...spans.keys()].filter((index) => spans[index].start < to && spans[index].end > from);
  const edges = inside.flatMap((index) => [Math.max(from, spans[index].start), Math.min(to, spans[index].end)]);
  const cuts = [...new Set([from, to, ...edges])].sort((left, right) => left - right);
  return cuts.slice(1).map((end, at) => ({
    start: cuts[at],
    end,
    covering: inside.filter((index) => spans[index].start < end && spans[index].end > cuts[at]),
  }));
}

/** Runs of words of `text` that `other` has beside neither of their neighbours. A passage may span such edits. */
export function editedRuns(text, other) {
  const [ours, theirs] = [wordsOf(text), wordsOf(other)];
  const pair = (words, first) => `${words[first]?.folded ?? ""} ${words[first + 1]?.folded ?? ""}`;
  const known = new Set([pair(theirs, -1), ...theirs.map((_, index) => pair(theirs, index))]);
  const runs = [];
  ours.forEach(({ start, end }, index) => {
    if (known.has(pair(ours, index - 1)) || known.has(pair(ours, index))) return;
    if (runs.length && runs.at(-1).end === ours[index - 1].end) runs.at(-1).end = end;
    else runs.push({ start, end });
  });
  return runs;
}

const wordsOf = (text) =>
  Array.from(text.matchAll(WORD), ({ 0: word, index }) => ({
    start: index,
    end: index + word.length,
    folded: word.normalize("NFKC").toLowerCase(),
  }));

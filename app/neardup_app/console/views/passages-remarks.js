// The files that could not be read. The service keeps nothing of them, so this browser does.

import { h } from "../lib/dom.js";
import { count, number } from "../lib/format.js";
import { recall, remember } from "../lib/memory.js";
import { idLabel } from "../parts/rows.js";

const MAX_SHOWN = 200;

const memoryName = ({ name, created_at }) => `unread.${name}.${created_at}`;

export const recallRemarks = (collection) => recall(memoryName(collection)) ?? [];

export const forgetRemarks = (collection) => remember(memoryName(collection), null);

/** Add what `storeFiles` returned. It takes the place of what was said of the same files before. */
export function rememberRemarks(collection, { stored, remarks }) {
  const names = new Set([...stored, ...remarks.map(({ name }) => name)]);
  const earlier = recallRemarks(collection).filter(({ name }) => !names.has(name));
  const all = [...earlier, ...remarks];
  remember(memoryName(collection), all.length ? all : null);
}

/** Return a notice of the files that were not compared, and one of those that were read with a warning. */
export function remarkNotices(remarks) {
  const lost = remarks.filter(({ isLost }) => isLost);
  const warned = remarks.filter(({ isLost }) => !isLost);
  const were = lost.length === 1 ? "was" : "were";
  return [
    notice("failure", `${count(lost.length, "file")} could not be read, and ${were} not compared`, lost),
    notice("warning", "Read, with a warning", warned),
  ];
}

function notice(kind, heading, remarks) {
  if (!remarks.length) return null;
  return h("div", { class: `notice unread ${kind}` },
    h("strong", {}, heading),
    h("ul", { tabindex: remarks.length > 5 && 0 },
      remarks.slice(0, MAX_SHOWN).map(({ name, detail }) => h("li", {}, idLabel(name), ": ", detail)),
      remarks.length > MAX_SHOWN && h("li", {}, `And ${number(remarks.length - MAX_SHOWN)} more.`)));
}

import { blobOf, lines } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, number, percent } from "../lib/format.js";
import { Region } from "../lib/region.js";
import { button, field, form, oneAtATime, select, thresholdSlider } from "../parts/controls.js";
import { figures } from "../parts/figures.js";
import { jobRunner } from "../parts/job.js";
import { growingList, idOf, note, pairRow, scored, unreadableNote } from "../parts/rows.js";

const PAGE = 24;

export function clustersView(collection, lifetime) {
  const threshold = thresholdSlider(collection.threshold);
  const keep = select({ first: "The one stored first", longest: "The longest" });
  const method = select({ pivot: "Each is near the keeper", components: "Follow chains of matches" });
  const settings = () => ({ threshold: threshold.value, keep: keep.value, method: method.value });
  const present = (job, signal) => result(collection, job, signal);
  const runner = jobRunner(collection, "clusters", lifetime, settings, present);
  return [
    h("p", { class: "quiet" }, "Group the whole collection into near duplicates, with one of each group to keep."),
    form({ class: "toolbar" }, runner.start,
      threshold.element, field("Keep", keep), field("Members", method),
      h("button", { class: "primary" }, "Find clusters")),
    runner.element,
  ];
}

function result(collection, { id, summary }, lifetime) {
  const path = `v1/jobs/${id}/result`;
  const [page, saving] = [new Region(lifetime), new Region(lifetime)];
  const download = oneAtATime(() => saving.load(async () => save(await blobOf(path), `${collection.name}-clusters`)));

  const show = (first) => page.load(async (signal) => {
    const clusters = await readPage(path, first, signal);
    const last = first + clusters.length;
    const turn = (to) => show(to).then(() => page.element.focus());
    return [
      h("div", { class: "clusters" }, clusters.map((cluster) => card(collection, cluster))),
      summary.clusters > PAGE && h("div", { class: "actions" },
        h("span", { class: "quiet" }, `${number(first + 1)} to ${number(last)} of ${number(summary.clusters)}`),
        first > 0 && button("Previous page", () => turn(first - PAGE)),
        last < summary.clusters && button("Next page", () => turn(last))),
    ];
  });

  if (!summary.clusters) return note(`No near duplicates were found at ${summary.threshold} or above.`);
  page.element.tabIndex = -1;
  show(0);
  return [
    figures(
      ["Clusters", number(summary.clusters), `at ${summary.threshold} or above`],
      ["Duplicates", number(summary.duplicates), `of ${count(summary.documents, "document")}`],
      ["Left without them", number(summary.documents - summary.duplicates), "documents"],
      ["Expected recall", percent(summary.expected_recall), "of pairs at the threshold"]),
    summary.crowded_documents > 0 &&
      note(`${count(summary.crowded_documents, "document")} had too many candidates to check them all.`),
    unreadableNote(collection),
    button("Download as NDJSON", download),
    saving.element,
    page.element,
  ];
}

/** A result may be far larger than the page should hold, so it is read only as far as needed. */
async function readPage(path, first, signal) {
  const clusters = [];
  let index = 0;
  for await (const cluster of lines("GET", path, { signal })) {
    if (index++ >= first) clusters.push(cluster);
    if (clusters.length === PAGE) break;
  }
  return clusters;
}

function card(collection, { keep, duplicates }) {
  const row = ({ id, similarity }) => pairRow(collection, [{ id: keep }, { id }], {
    figure: scored(collection, similarity),
    share: similarity,
    title: idOf(id),
  });
  return h("article", { class: "cluster" },
    h("header", {}, h("small", {}, `Keeper of ${count(duplicates.length, "duplicate")}`), h("h3", {}, idOf(keep))),
    growingList(duplicates.toSorted((left, right) => right.similarity - left.similarity), row, 4));
}

/** From a blob, because a plain link could not carry the API key. */
function save(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: `${name}.ndjson` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

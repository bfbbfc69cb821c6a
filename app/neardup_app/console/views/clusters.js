// The Clusters view: run a job that groups the whole collection, and page through its result.

import { fetchBlob, streamLines } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, number, percent } from "../lib/format.js";
import { Region } from "../lib/region.js";
import { button, field, form, oneAtATime, select, thresholdSlider } from "../parts/controls.js";
import { figure, figures } from "../parts/figures.js";
import { jobRunner } from "../parts/job.js";
import { growingList, idLabel, note, pairRow, similarityLabel, unreadableNote } from "../parts/rows.js";

const PAGE_SIZE = 24;

export function clustersView(collection, lifetime) {
  const threshold = thresholdSlider(collection.threshold);
  const keep = select({ first: "The one stored first", longest: "The longest" });
  const method = select({ pivot: "Each is near the keeper", components: "Follow chains of matches" });
  const settings = () => ({ threshold: threshold.value, keep: keep.value, method: method.value });
  const renderResult = (job, signal) => result(collection, job, signal);
  const runner = jobRunner(collection, "clusters", lifetime, settings, renderResult);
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
  const page = new Region(lifetime);
  const downloadStatus = new Region(lifetime);
  const download = oneAtATime(() => downloadStatus.load(async () => {
    saveAsFile(await fetchBlob(path), `${collection.name}-clusters`);
  }));

  const showPage = (first) => page.load(async (signal) => {
    const clusters = await readPage(path, first, signal);
    const last = first + clusters.length;
    const goToPage = (start) => showPage(start).then(() => page.element.focus());
    return [
      h("div", { class: "clusters" }, clusters.map((cluster) => clusterCard(collection, cluster))),
      summary.clusters > PAGE_SIZE && h("div", { class: "actions" },
        h("span", { class: "quiet" }, `${number(first + 1)} to ${number(last)} of ${number(summary.clusters)}`),
        first > 0 && button("Previous page", () => goToPage(first - PAGE_SIZE)),
        last < summary.clusters && button("Next page", () => goToPage(last))),
    ];
  });

  if (!summary.clusters) return note(`No near duplicates were found at ${summary.threshold} or above.`);
  page.element.tabIndex = -1;
  showPage(0);
  return [
    figures(
      figure("Clusters", number(summary.clusters), `at ${summary.threshold} or above`),
      figure("Duplicates", number(summary.duplicates), `of ${count(summary.documents, "document")}`),
      figure("Left after removal", number(summary.documents - summary.duplicates), "documents"),
      figure("Expected recall", percent(summary.expected_recall), "of pairs at the threshold")),
    summary.crowded_documents > 0 &&
      note(`${count(summary.crowded_documents, "document")} had too many candidates to check them all.`),
    unreadableNote(collection),
    button("Download as NDJSON", download),
    downloadStatus.element,
    page.element,
  ];
}

/** Return one page of clusters. A result may be very large, so it is read only as far as needed. */
async function readPage(path, first, signal) {
  const clusters = [];
  let index = 0;
  for await (const cluster of streamLines("GET", path, { signal })) {
    if (index >= first) clusters.push(cluster);
    index += 1;
    if (clusters.length === PAGE_SIZE) break;
  }
  return clusters;
}

function clusterCard(collection, { keep, duplicates }) {
  const row = ({ id, similarity }) => pairRow(collection, [{ id: keep }, { id }], {
    figure: similarityLabel(collection, similarity),
    share: similarity,
    title: idLabel(id),
  });
  return h("article", { class: "cluster" },
    h("header", {}, h("small", {}, `Keeper of ${count(duplicates.length, "duplicate")}`), h("h3", {}, idLabel(keep))),
    growingList(duplicates.toSorted((left, right) => right.similarity - left.similarity), row, 4));
}

/** Let the browser save a blob. A plain link to the result could not carry the API key. */
function saveAsFile(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: `${name}.ndjson` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// The Clusters view: run a job that groups the whole collection, and page through its result.

import { fetchBlob, streamLines } from "../lib/api.js";
import { includeDifferences, whyUnreadable } from "../lib/collection.js";
import { h } from "../lib/dom.js";
import { count, number, percent } from "../lib/format.js";
import { Region } from "../lib/region.js";
import { adviceSection } from "../parts/advice.js";
import { openComparison } from "../parts/comparison.js";
import { button, field, form, oneAtATime, select, thresholdSlider } from "../parts/controls.js";
import { crowdedJobNotice } from "../parts/crowding.js";
import { figure, figures } from "../parts/figures.js";
import { jobRunner } from "../parts/job.js";
import { growingList, idLabel, note, pairRow, similarityLabel, unreadableNote } from "../parts/rows.js";

const PAGE_SIZE = 24;

const KEEP_CHOICES = {
  first: "The one stored first",
  last: "The one stored last",
  longest: "The longest",
  central: "The most central",
  max: "The highest in a field",
  min: "The lowest in a field",
};

export function clustersView(collection, lifetime, onchange) {
  const threshold = thresholdSlider(collection.threshold);
  const keep = keepInput();
  const method = select({ pivot: "Each is near the keeper", components: "Follow chains of matches" });
  const settings = () => ({
    threshold: threshold.value,
    keep: keep.read(),
    method: method.value,
    include: includeDifferences(collection),
  });
  const runner = jobRunner(collection, "clusters", lifetime, settings, (job, signal) => {
    return result(collection, job, signal, rebuild);
  });

  let changes;
  const rebuilder = jobRunner(collection, "rebuild", lifetime, () => changes, ({ summary: rebuilt }) => {
    if (rebuilt.threshold !== collection.threshold) threshold.set(rebuilt.threshold);
    Object.assign(collection, rebuilt);
    onchange();
    runner.start();
    return note("The collection was rebuilt. The clusters below follow its new settings.");
  });

  async function rebuild(settingsToChange) {
    changes = settingsToChange;
    const rebuilding = rebuilder.start();
    rebuilder.element.focus();
    runner.element.hidden = true; // only one rebuild runs at a time, so no other advice can be applied now
    await rebuilding;
    runner.element.hidden = false;
  }

  rebuilder.element.tabIndex = -1;
  return [
    h("p", { class: "quiet" }, "Group the whole collection into near duplicates, with one of each group to keep."),
    form({ class: "toolbar" }, runner.start,
      threshold.element, keep.element, field("Members", method),
      h("button", { class: "primary" }, "Find clusters")),
    rebuilder.element,
    runner.element,
  ];
}

/** Return `{element, read()}` for the job's `keep`. Two of its values name a metadata field. */
function keepInput() {
  const choice = select(KEEP_CHOICES);
  const name = h("input", { dir: "auto", autocomplete: "off", placeholder: "such as date" });
  const nameField = field("Metadata field", name);

  function update() {
    name.required = choice.value === "max" || choice.value === "min";
    nameField.hidden = !name.required;
  }

  choice.addEventListener("change", update);
  update();
  return {
    element: [field("Keep", choice), nameField],
    read: () => (name.required ? `${choice.value}:${name.value.trim()}` : choice.value),
  };
}

function result(collection, { id, summary }, lifetime, rebuild) {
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

  const advice = adviceSection(collection, summary.advice, rebuild);
  const crowding = crowdedJobNotice(collection, summary);
  if (!summary.clusters) {
    return [note(`No near duplicates were found at ${summary.threshold} or above.`), crowding, advice];
  }
  page.element.tabIndex = -1;
  showPage(0);
  return [
    figures(
      figure("Clusters", number(summary.clusters), `at ${summary.threshold} or above`),
      figure("Duplicates", number(summary.duplicates), `of ${count(summary.documents, "document")}`),
      figure("Left after removal", number(summary.documents - summary.duplicates), "documents"),
      figure("Expected recall", percent(summary.expected_recall), "of pairs at the threshold")),
    crowding,
    unreadableNote(collection),
    advice,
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
  const row = (duplicate) => pairRow(collection, [{ id: keep }, { id: duplicate.id }], {
    figure: similarityLabel(collection, duplicate.similarity),
    share: duplicate.similarity,
    title: idLabel(duplicate.id),
    match: duplicate,
    sides: ["Only in keeper", "Only in this"],
    footer: duplicate.link && duplicate.link.id !== keep && linkRemark(collection, duplicate),
  });
  return h("article", { class: "cluster" },
    h("header", {}, h("small", {}, `Keeper of ${count(duplicates.length, "duplicate")}`), h("h3", {}, idLabel(keep))),
    growingList(duplicates.toSorted((left, right) => right.similarity - left.similarity), row, 4));
}

/** Name the member through which a duplicate joined its cluster, which explains a low similarity to the keeper. */
function linkRemark(collection, { id, link }) {
  const remark = ["Joined through ", idLabel(link.id), ` at ${similarityLabel(collection, link.similarity)}`];
  const compare = () => openComparison(collection, [{ id: link.id }, { id }], link);
  return h("p", { class: "joined" }, whyUnreadable(collection) ? remark : button(remark, compare, "link"));
}

/** Let the browser save a blob. A plain link to the result could not carry the API key. */
function saveAsFile(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: `${name}.ndjson` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

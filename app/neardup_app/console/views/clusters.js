// The Clusters view: run a job that groups the whole collection, and review its result.

import { fetchBlob } from "../lib/api.js";
import { includeDifferences } from "../lib/collection.js";
import { decisionsOf } from "../lib/decisions.js";
import { h } from "../lib/dom.js";
import { saveBlob } from "../lib/download.js";
import { count, number, percent } from "../lib/format.js";
import { readGroups } from "../lib/groups.js";
import { Region } from "../lib/region.js";
import { Review } from "../lib/review.js";
import { linkTo } from "../lib/routes.js";
import { sourceOf } from "../lib/sources.js";
import { adviceSection } from "../parts/advice.js";
import { button, checkbox, field, form, oneAtATime, select, thresholdSlider } from "../parts/controls.js";
import { crowdedJobNotice } from "../parts/crowding.js";
import { figure, figures } from "../parts/figures.js";
import { warningNotice } from "../parts/files.js";
import { jobRunner, latestJob } from "../parts/job.js";
import { note, unreadableNote } from "../parts/rows.js";
import { reviewPanel } from "./review.js";

// A review holds every member's id and score in the browser's memory.
const MAX_DUPLICATES = 500_000;

const KEEP_CHOICES = {
  first: "The one stored first",
  last: "The one stored last",
  longest: "The longest",
  central: "The most central",
  max: "The highest in a field",
  min: "The lowest in a field",
};

export function clustersView(collection, lifetime, onchange) {
  const finder = clusterFinder(collection, lifetime, onchange, ({ job, review, remarks, advice }, signal) => {
    const whenDone = "Later jobs follow these decisions. No document is deleted.";
    return [
      review && summaryFigures(job.summary),
      remarks,
      review && reviewPanel(collection, review, signal, { whenDone }),
      advice,
      job.summary.clusters > 0 && resultDownload(collection, job, signal),
    ];
  });
  const fileLink = h("a", { href: linkTo("clean", collection.name) }, "Go on cleaning its file.");
  return [
    h("p", { class: "quiet" },
      "Group the whole collection into near duplicates, with one of each group to keep. ",
      sourceOf(collection) && fileLink),
    finder.settings,
    finder.result,
  ];
}

/**
 * Return `{settings, result}`: the form that starts a clusters job, and the part of the page that shows the latest.
 * `render({job, review, remarks, advice}, signal)` lays a result out. `review` is null if there is nothing to review.
 */
export function clusterFinder(collection, lifetime, onchange, render, { startsAtOnce = false } = {}) {
  const settings = settingsInputs(collection);

  async function findEarlier(signal) {
    // A job with `where` saw only a part of the collection.
    const job = await latestJob(collection, "clusters", ({ request }) => !request.where, signal);
    if (job) settings.show(job.request);
    return job;
  }

  async function renderResult(job, signal) {
    const isReviewable = job.summary.clusters > 0 && job.summary.duplicates <= MAX_DUPLICATES;
    const review = isReviewable ? await loadReview(collection, job, signal) : null;
    const advice = adviceSection(collection, job.summary.advice, rebuild);
    const endedLater = (other) => new Date(other.finished_at) > new Date(job.finished_at);
    const wasRebuilt = Boolean(await latestJob(collection, "rebuild", endedLater, signal));
    const remarks = remarksOn(collection, job.summary, wasRebuilt, find);
    return render({ job, review, remarks, advice }, signal);
  }

  const resuming = { findEarlier, startsAtOnce };
  const runner = jobRunner(collection, "clusters", lifetime, settings.read, renderResult, resuming);

  let changes;
  const rebuilder = jobRunner(collection, "rebuild", lifetime, () => changes, ({ summary: rebuilt }) => {
    if (rebuilt.threshold !== collection.threshold) settings.threshold.set(rebuilt.threshold);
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

  async function find() {
    await runner.start();
    // The keys of the review do nothing while a field of the form has the focus.
    runner.element.querySelector(".review")?.focus();
  }

  rebuilder.element.tabIndex = -1;
  return {
    settings: form({ class: "toolbar" }, find, settings.inputs, h("button", { class: "primary" }, "Find clusters")),
    result: [rebuilder.element, runner.element],
  };
}

async function loadReview(collection, job, signal) {
  const decisions = decisionsOf(collection);
  await decisions.load(signal);
  return new Review(collection, job.id, await readGroups(collection, job.id, decisions, signal), decisions);
}

/** Return `{inputs, threshold, read(), show(request)}` for the fields of a clusters job. */
function settingsInputs(collection) {
  const threshold = thresholdSlider(collection.threshold);
  const keep = keepInput();
  const method = select({ pivot: "Each is near the keeper", components: "Follow chains of matches" });
  const showsRejected = h("input", { type: "checkbox" });
  return {
    inputs: [
      threshold.element, keep.element, field("Members", method), checkbox("Show rejected groups again", showsRejected),
    ],
    threshold,
    read: () => ({
      threshold: threshold.value,
      keep: keep.read(),
      method: method.value,
      // The review lays the decisions over the groups, whether or not the job followed them.
      decisions: !showsRejected.checked,
      include: ["metadata", ...(includeDifferences(collection) ?? [])],
    }),
    show(request) {
      threshold.set(request.threshold ?? collection.threshold);
      keep.show(request.keep ?? "first");
      method.value = request.method ?? "pivot";
      showsRejected.checked = request.decisions === false;
    },
  };
}

/** Return `{element, read(), show(value)}` for the job's `keep`. Two of its values name a metadata field. */
function keepInput() {
  const choice = select(KEEP_CHOICES);
  const name = h("input", { dir: "auto", autocomplete: "off", placeholder: "such as date" });
  const nameField = field("Metadata field", name);

  function update() {
    name.required = choice.value === "max" || choice.value === "min";
    nameField.hidden = !name.required;
  }

  function show(value) {
    const [order, ...nameParts] = value.split(":");
    choice.value = order;
    name.value = nameParts.join(":");
    update();
  }

  choice.addEventListener("change", update);
  update();
  return {
    element: [field("Keep", choice), nameField],
    read: () => (name.required ? `${choice.value}:${name.value.trim()}` : choice.value),
    show,
  };
}

function summaryFigures(summary) {
  return figures(
    figure("Clusters", number(summary.clusters), `at ${summary.threshold} or above`),
    figure("Duplicates", number(summary.duplicates), `of ${count(summary.documents, "document")}`),
    figure("Left after removal", number(summary.documents - summary.duplicates), "documents"),
    figure("Expected recall", percent(summary.expected_recall), "of pairs at the threshold"));
}

/** Say what a reader has to know before relying on a result. */
function remarksOn(collection, summary, wasRebuilt, findAgain) {
  const outdated = (...reason) => warningNotice(reason, " ", button("Look again", findAgain, "link"));
  return [
    !summary.clusters && emptyResult(summary),
    wasRebuilt && outdated("This result is from before the collection was rebuilt."),
    summary.documents !== collection.documents && outdated(
      `This result covers ${count(summary.documents, "document")}, and the collection had `,
      `${number(collection.documents)} when this page was opened.`),
    summary.duplicates > MAX_DUPLICATES && warningNotice(
      `${number(summary.duplicates)} duplicates were found, and a browser can review ${number(MAX_DUPLICATES)}.`),
    crowdedJobNotice(collection, summary),
    summary.clusters > 0 && unreadableNote(collection),
  ];
}

function emptyResult(summary) {
  const decisions = summary.decisions > 0 && ` The search followed ${count(summary.decisions, "earlier decision")}.`;
  return h("section", { class: "stack" },
    note(`No near duplicates were found at ${summary.threshold} or above.`, decisions),
    blindSpots(summary));
}

/** List what a job could not have found. */
export function blindSpots({ blind_spots: sentences = [] }) {
  return sentences.length > 0 && h("div", { class: "blind-spots" },
    h("h3", {}, "What this search could not have found"),
    h("ul", { class: "sentences" }, sentences.map((sentence) => h("li", {}, withCode(sentence)))));
}

/** The service puts the names of settings between backticks. */
const withCode = (sentence) => sentence.split("`").map((part, index) => (index % 2 ? h("code", {}, part) : part));

function resultDownload(collection, job, lifetime) {
  const status = new Region(lifetime);
  const download = oneAtATime(() => status.load(async () => {
    saveBlob(await fetchBlob(`v1/jobs/${job.id}/result`), `${collection.name}-clusters.ndjson`);
  }));
  return [
    h("div", { class: "actions" },
      button("Download as NDJSON", download),
      h("small", {}, "The clusters as they were found. Find them again to have the latest decisions in the file.")),
    status.element,
  ];
}

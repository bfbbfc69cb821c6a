// The Insights view: a collection's statistics, sampled pairs and frequent shingles.

import { call, collectionPath } from "../lib/api.js";
import { hasFields, takesText } from "../lib/collection.js";
import { h } from "../lib/dom.js";
import { bytes, count, number, percent, score } from "../lib/format.js";
import { Region } from "../lib/region.js";
import { linkToRebuild } from "../lib/routes.js";
import { disclosure, form, thresholdSlider } from "../parts/controls.js";
import { crowdedJobNotice } from "../parts/crowding.js";
import { figure, figures } from "../parts/figures.js";
import { jobRunner } from "../parts/job.js";
import { growingList, idLabel, note, pairRow, shareBar, similarityLabel, unreadableNote } from "../parts/rows.js";

const CROWDED_BUCKET_WORDING = {
  same_text: "have the same text as",
  band: "share a band with",
  passage: "share a phrase with",
};

const margin = (error) => (error ? `± ${percent(error)}` : "exact");

const section = (title, explanation, ...content) => h("section", { class: "stack" },
  h("header", {}, h("h2", {}, title), h("p", { class: "quiet" }, explanation)), content);

export function insightsView(collection, lifetime) {
  const overview = new Region(lifetime);
  const samples = new Region(lifetime);
  const frequent = new Region(lifetime);
  const refresh = () => overview.load(async (signal) => {
    const stats = await call("GET", collectionPath(collection, "/stats"), { signal });
    if (!signal.aborted) samples.load(() => sampledPairs(collection, stats.sampled_pairs));
    return statistics(stats);
  });
  // Start 0.2 below the collection's threshold, so that a job finds pairs on both sides of it.
  const threshold = thresholdSlider(Math.max(0.1, Math.round(100 * collection.threshold - 20) / 100));
  const runner = jobRunner(collection, "pairs", lifetime, () => ({ threshold: threshold.value }), ({ summary }) => {
    refresh();
    return pairsOutcome(collection, summary);
  });
  const settingsLink = h("a", { href: linkToRebuild(collection) }, "set the threshold");

  refresh();
  frequent.load((signal) => frequentShingles(collection, signal));
  return [
    overview.element,
    h("div", { class: "columns even" },
      section("Pairs by similarity",
        ["Read a few, and ", settingsLink, " where they stop being duplicates."],
        samples.element,
        form({ class: "toolbar" }, runner.start, threshold.element, h("button", {}, "Run a pairs job")),
        runner.element),
      section("Frequent shingles", "Footers and other boilerplate, which make unrelated documents look alike.",
        frequent.element)),
  ];
}

function pairsOutcome(collection, summary) {
  const { pairs, threshold, expected_recall, crowded_documents } = summary;
  const recall = crowded_documents > 0
    ? `Its expected recall is ${percent(expected_recall)}.`
    : `Of the pairs at exactly ${threshold}, the index finds about ${percent(expected_recall)}.`;
  return [
    note(`The job found ${count(pairs, "pair")} at ${threshold} or above. `, recall),
    crowdedJobNotice(collection, summary),
  ];
}

function statistics(stats) {
  const { documents, memory, shards, distinct_texts: distinct, recent_duplicates: recent, crowded_buckets } = stats;
  const perDocument = documents ? `, ${bytes(memory.bytes_per_document)} a document` : "";
  return [
    figures(
      figure("Documents", number(documents), `in ${count(shards.length, "shard")}`),
      figure("Distinct texts received", number(distinct.estimate), margin(distinct.relative_error)),
      recentDuplicates(recent),
      memory.redis_bytes === null
        ? figure("Memory in Redis", "Unknown", "Redis refuses MEMORY USAGE")
        : figure("Memory in Redis", bytes(memory.redis_bytes), margin(memory.relative_error) + perDocument)),
    crowded_buckets.length > 0 && disclosure("Crowded buckets", crowded_buckets.map(crowdedBucket)),
  ];
}

function recentDuplicates({ share, error, writes }) {
  if (share === null) return figure("Recent duplicates", "–", "no write has checked for matches");
  return figure("Recent duplicates", percent(share), `${margin(error)}, of ${count(writes, "write")}`);
}

function crowdedBucket({ documents, kind, example }) {
  return h("p", {}, `${count(documents, "document")} ${CROWDED_BUCKET_WORDING[kind]} `, idLabel(example));
}

function sampledPairs(collection, ranges) {
  if (!ranges.length) {
    return note(
      "No pairs have been sampled yet. They come from writes that report matches, queries by id and pairs jobs. ",
      "A job below the collection's threshold shows what lies on both sides of it.");
  }
  const mostSeen = Math.max(...ranges.map((range) => range.seen));
  const row = ({ a, b, similarity }) => pairRow(collection, [{ id: a }, { id: b }], {
    figure: similarityLabel(collection, similarity),
    share: similarity,
    title: [idLabel(a), idLabel(b)],
    match: { similarity },
  });
  const range = ({ low, high, seen, pairs }) => disclosure(
    [
      h("span", {}, `${score(low)} to ${score(high)}`),
      shareBar(seen / mostSeen),
      h("small", {}, `${number(seen)} seen`),
    ],
    pairs.length ? growingList(pairs, row, 5) : note("The documents of these pairs are no longer stored."));
  return [h("div", { class: "ranges" }, ranges.toReversed().map(range)), unreadableNote(collection)];
}

async function frequentShingles(collection, signal) {
  if (!collection.store_text) return note("This collection does not keep its content, so it has no shingles to show.");
  if (hasFields(collection)) return note("This collection compares fields, and does not count their shingles.");
  if (!collection.count_min) return note("This collection does not count shingles.");
  const found = await call("GET", collectionPath(collection, "/frequent-shingles"), { query: { limit: 15 }, signal });
  if (!found.shingles.length) return note("Nothing has been counted yet.");
  const row = ({ text, count: documents }) => h("li", {},
    h("bdi", {}, text),
    shareBar(Math.min(1, documents / found.documents_counted)),
    h("span", {}, number(documents)));
  return [
    h("ol", { class: "shingles" }, found.shingles.map(row)),
    h("small", {},
      `Documents that contain each shingle, of ${number(found.documents_counted)} counted. A count is at most `,
      `${number(found.error_bound)} too high, with ${percent(found.confidence)} confidence.`),
    takesText(collection) &&
      h("a", { href: linkToRebuild(collection, { boilerplate: true }) }, "Rebuild to ignore boilerplate"),
  ];
}

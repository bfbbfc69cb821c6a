import { call, pathOf, send } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { bytes, count, number, percent, score } from "../lib/format.js";
import { Region } from "../lib/region.js";
import { go } from "../lib/routes.js";
import { button, disclosure, form, thresholdSlider } from "../parts/controls.js";
import { figures } from "../parts/figures.js";
import { jobRunner } from "../parts/job.js";
import { bar, growingList, idOf, note, pairRow, scored, unreadableNote } from "../parts/rows.js";

const CROWDS = { same_text: "have the same text as", band: "share a band with", passage: "share a phrase with" };

const section = (title, explanation, ...content) => h("section", { class: "stack" },
  h("header", {}, h("h2", {}, title), h("p", { class: "quiet" }, explanation)), content);

export function insightsView(collection, lifetime) {
  const [overview, samples, frequent] = [1, 2, 3].map(() => new Region(lifetime));
  const refresh = () => overview.load(async (signal) => {
    const stats = await call("GET", pathOf(collection, "/stats"), { signal });
    if (!signal.aborted) samples.load(() => sampledPairs(collection, stats.sampled_pairs));
    return statistics(stats);
  });
  const threshold = thresholdSlider(Math.max(0.1, Math.round(100 * collection.threshold - 20) / 100));
  const runner = jobRunner(collection, "pairs", lifetime, () => ({ threshold: threshold.value }), ({ summary }) => {
    refresh();
    return note(
      `The job found ${count(summary.pairs, "pair")} at ${summary.threshold} or above. `,
      `Of the pairs at exactly ${summary.threshold}, the index finds about ${percent(summary.expected_recall)}.`);
  });

  refresh();
  frequent.load((signal) => frequentShingles(collection, signal));
  return [
    overview.element,
    h("div", { class: "columns even" },
      section("Pairs by similarity", "Read a few, and set the threshold where they stop being duplicates.",
        samples.element,
        form({ class: "toolbar" }, runner.start, threshold.element, h("button", {}, "Run a pairs job")),
        runner.element),
      section("Frequent shingles", "Footers and other boilerplate, which make unrelated documents look alike.",
        frequent.element)),
    settings(collection, lifetime),
  ];
}

function statistics(stats) {
  const { documents, memory, shards, distinct_texts: distinct, recent_duplicates: recent, crowded_buckets } = stats;
  const within = (error) => (error ? `± ${percent(error)}` : "exact");
  const each = documents ? `, ${bytes(memory.bytes_per_document)} a document` : "";
  return [
    figures(
      ["Documents", number(documents), `in ${count(shards.length, "shard")}`],
      ["Distinct texts offered", number(distinct.estimate), within(distinct.relative_error)],
      recent.share === null
        ? ["Recent duplicates", "–", "no write has looked for matches"]
        : ["Recent duplicates", percent(recent.share), `${within(recent.error)}, of ${count(recent.writes, "write")}`],
      ["Memory in Redis", bytes(memory.redis_bytes), within(memory.relative_error) + each]),
    crowded_buckets.length > 0 && disclosure("Crowded buckets", crowded_buckets.map((crowd) =>
      h("p", {}, `${count(crowd.documents, "document")} ${CROWDS[crowd.kind]} `, idOf(crowd.example)))),
  ];
}

function sampledPairs(collection, ranges) {
  if (!ranges.length) {
    return note(
      "No pairs have been sampled yet. They come from writes that report matches, queries by id and pairs jobs. ",
      "A job below the collection's threshold shows what lies on both sides of it.");
  }
  const most = Math.max(...ranges.map((range) => range.seen));
  const row = ({ a, b, similarity }) => pairRow(collection, [{ id: a }, { id: b }], {
    figure: scored(collection, similarity),
    share: similarity,
    title: [idOf(a), idOf(b)],
  });
  const range = ({ low, high, seen, pairs }) => disclosure(
    [h("span", {}, `${score(low)} to ${score(high)}`), bar(seen / most), h("small", {}, `${number(seen)} seen`)],
    pairs.length ? growingList(pairs, row, 5) : note("The documents of these pairs are no longer stored."));
  return [h("div", { class: "ranges" }, ranges.toReversed().map(range)), unreadableNote(collection)];
}

async function frequentShingles(collection, signal) {
  if (!collection.store_text) return note("This collection does not keep its content, so it has no shingles to show.");
  if (!collection.count_min) return note("This collection does not count shingles.");
  const found = await call("GET", pathOf(collection, "/frequent-shingles"), { query: { limit: 15 }, signal });
  if (!found.shingles.length) return note("Nothing has been counted yet.");
  return [
    h("ol", { class: "shingles" }, found.shingles.map(({ text, count: held }) =>
      h("li", {}, h("bdi", {}, text), bar(Math.min(1, held / found.documents_counted)), h("span", {}, number(held))))),
    h("small", {},
      `Documents that hold each, of ${number(found.documents_counted)} counted. A count is at most `,
      `${number(found.error_bound)} too high, with ${percent(found.confidence)} confidence.`),
  ];
}

function settings(collection, lifetime) {
  const outcome = new Region(lifetime);
  const remove = () => outcome.load(async (signal) => {
    if (!confirm(`Delete “${collection.name}” and all its documents?`)) return;
    await send("DELETE", pathOf(collection));
    if (!signal.aborted) go("#");
  });
  return disclosure("Settings",
    h("pre", {}, JSON.stringify(collection, null, 2)),
    button("Delete this collection", remove, "danger"),
    outcome.element);
}

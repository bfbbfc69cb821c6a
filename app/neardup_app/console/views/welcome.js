// The first page of a service that has no collections.

import { collectionPath, Problem, send, streamLines } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { Region } from "../lib/region.js";
import { linkTo, navigate } from "../lib/routes.js";
import { button, oneAtATime } from "../parts/controls.js";
import { DOCUMENTS, QUERY } from "../sample.js";
import { draftFor } from "./find.js";

const SAMPLE = { name: "sample" };

const JOBS = [
  ["#clean", "Clean a table", "Review duplicate citations or other records, and get the file back without them."],
  ["#essays", "Compare essays", "Find who copied from whom, and read the shared passages side by side."],
  ["#new", "Create a collection", "Store documents, and check new ones against them here or through the API."],
];

export function welcomeView(lifetime) {
  const outcome = new Region(lifetime);
  const load = oneAtATime(() => outcome.load(async (signal) => {
    await storeSample();
    Object.assign(draftFor(SAMPLE.name), { text: QUERY, attached: [] });
    if (!signal.aborted) navigate(linkTo("find", SAMPLE.name));
  }));
  const specimen = (opening, minutes, ending) => h("p", { class: "text" },
    opening, h("mark", {}, "the harbour ferry will run every ", h("u", {}, minutes), " minutes from Monday"), ending);
  return h("div", { class: "welcome stack" },
    h("h1", {}, "See which documents are nearly the same."),
    h("div", { class: "specimens", "aria-hidden": "true" },
      specimen("After a winter of repairs, ", "twenty", ", the port authority said."),
      specimen("Good news for commuters: ", "fifteen", " until the clocks go back.")),
    h("nav", { class: "jobs", "aria-label": "What to do" }, JOBS.map(jobCard)),
    h("p", { class: "quiet" },
      `Nothing is stored here yet. The sample is ${DOCUMENTS.length} short documents in three languages, `,
      "with reprints, edits and a copied paragraph among them."),
    button("Load the sample", load),
    outcome.element);
}

const jobCard = ([href, title, description]) => h("a", { href }, h("h2", {}, title), h("p", {}, description));

async function storeSample() {
  await send("PUT", collectionPath(SAMPLE), { json: { threshold: 0.5, passages: true } });
  // Asking for matches is what fills the sample of pairs in the insights.
  const request = { json: DOCUMENTS, query: { matches: true } };
  for await (const line of streamLines("POST", collectionPath(SAMPLE, "/import"), request)) {
    if (line.status === "error") throw new Problem(line.detail, line.code);
  }
}

// The Jobs view: a collection's jobs, whoever started them, with their progress and results.

import { call } from "../lib/api.js";
import { announce, fill, h } from "../lib/dom.js";
import { capitalised, clip, count, duration, moment, percent } from "../lib/format.js";
import { errorNotice, Region } from "../lib/region.js";
import { button, field, oneAtATime, select } from "../parts/controls.js";
import { crowdedJobNotice } from "../parts/crowding.js";
import { downloader } from "../parts/downloading.js";
import { note } from "../parts/rows.js";

const PAGE_SIZE = 20;
const BUSY_POLL_MS = 500;
const IDLE_POLL_MS = 5000;
const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];

const hasEnded = ({ status }) => status !== "queued" && status !== "running";
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export function jobsView(collection, lifetime, onchange) {
  const status = select({ "": "Any", ...Object.fromEntries(STATUSES.map((name) => [name, capitalised(name)])) });
  const page = new Region(lifetime);

  /** Show the page at the last of `cursors`, and keep it up to date. The others lead back to the first page. */
  const showPage = (cursors) => page.load(async (signal, show) => {
    const query = { collection: collection.name, status: status.value, cursor: cursors.at(-1) };
    const list = jobList(collection, onchange);
    const empty = note(status.value ? `No job has the status “${status.value}”.` : "There are no jobs.");
    const trouble = h("div", { hidden: true });
    let nextCursor;
    const goTo = (newCursors) => {
      showPage(newCursors);
      page.element.focus();
    };
    const olderButton = button("Older jobs", () => goTo([...cursors, nextCursor]));

    async function refresh() {
      const reply = await readPage(query, signal);
      nextCursor = reply.nextCursor;
      list.update(reply.jobs);
      empty.hidden = reply.jobs.length > 0;
      olderButton.hidden = !nextCursor;
      trouble.hidden = true;
      return reply.jobs.every(hasEnded) ? IDLE_POLL_MS : BUSY_POLL_MS;
    }

    let pauseMs = await refresh();
    show(trouble, empty, list.element, h("div", { class: "actions" },
      cursors.length > 0 && button("Newer jobs", () => goTo(cursors.slice(0, -1))), olderButton));
    while (true) {
      await sleep(pauseMs);
      signal.throwIfAborted();
      if (document.hidden) continue;
      // The service may be restarting, so the list stays and is asked for again.
      pauseMs = await refresh().catch((error) => {
        if (signal.aborted || error.code === "unauthorized") throw error;
        fill(trouble, errorNotice(error)).hidden = false;
        return IDLE_POLL_MS;
      });
    }
  });

  page.element.tabIndex = -1;
  status.addEventListener("change", () => showPage([]));
  showPage([]);
  return [
    h("header", { class: "heading" },
      h("p", { class: "quiet" }, "Jobs from the console, the command line and the API. Each is kept for a day."),
      h("div", { class: "inline" }, field("Status", status))),
    page.element,
  ];
}

/** Read a full page. One from the service may end early. */
async function readPage(query, signal) {
  const jobs = [];
  let { cursor } = query;
  do {
    const reply = await call("GET", "v1/jobs", { query: { ...query, cursor, limit: PAGE_SIZE - jobs.length }, signal });
    jobs.push(...reply.jobs);
    cursor = reply.next_cursor;
  } while (cursor && jobs.length < PAGE_SIZE);
  return { jobs, nextCursor: cursor };
}

/** Return `{element, update(jobs)}`. A job keeps its row, so that an update takes the focus from no button. */
function jobList(collection, onrebuilt) {
  const element = h("ul", { class: "rows job-list" });
  const rows = new Map();

  function update(jobs) {
    for (const [id, row] of rows) {
      if (jobs.some((job) => job.id === id)) continue;
      row.element.remove();
      rows.delete(id);
    }
    for (const [index, job] of jobs.entries()) {
      if (!rows.has(job.id)) {
        rows.set(job.id, jobRow(collection, job, onrebuilt));
        element.insertBefore(rows.get(job.id).element, element.children[index] ?? null);
      }
      rows.get(job.id).update(job);
    }
  }

  return { element, update };
}

function jobRow(collection, { id, kind, request }, onrebuilt) {
  const element = h("li", { tabindex: -1 });
  const progress = h("progress", { "aria-label": "Job progress" });
  const share = h("small", {});
  const outcome = new Region();
  const result = downloader("Download result", `v1/jobs/${id}/result`, `${collection.name}-${kind}.ndjson`);
  const cancel = oneAtATime(() => outcome.load(async () => {
    const job = await call("DELETE", `v1/jobs/${id}`);
    update(job);
    return job.status !== "cancelled" && note("It was too late to cancel this job.");
  }));
  let shown = null;

  function update(job) {
    const { done, total } = job.progress;
    if (total) progress.value = done / total;
    share.textContent = total ? percent(progress.value) : "";
    // A list that was asked for before a cancellation may arrive after it.
    if (shown && (shown.status === job.status || hasEnded(shown))) return;
    if (shown) announce(`${capitalised(kind)} job: ${job.status}`);
    if (shown && kind === "rebuild" && job.status === "succeeded") onrebuilt();
    shown = job;
    const hadFocus = element.contains(document.activeElement);
    fill(element,
      h("span", { class: `job-status ${job.status}` }, capitalised(job.status)),
      h("div", { class: "stack" },
        h("div", {}, h("h3", {}, capitalised(kind)), h("small", {}, timing(job), " · ", h("code", {}, id))),
        requestLine(request),
        job.status === "running" && h("div", { class: "job" }, progress, share),
        job.summary && summaryLines(collection, job),
        job.error && h("p", { class: "notice failure" }, job.error.detail),
        outcome.element,
        result.status),
      !hasEnded(job) && button("Cancel", cancel),
      job.status === "succeeded" && result.button);
    if (hadFocus) element.focus();
  }

  return { element, update };
}

function timing({ created_at: created, finished_at: finished }) {
  const took = finished ? `, ended after ${duration((new Date(finished) - new Date(created)) / 1000)}` : "";
  return `${moment(created)}${took}`;
}

function requestLine(request) {
  const options = Object.entries(request).filter(([name]) => name !== "kind");
  return options.length > 0 && h("p", { class: "job-options" },
    options.map(([name, value]) => h("code", {}, `${name}: `, h("bdi", {}, clip(JSON.stringify(value), 200)))));
}

function summaryLines(collection, { kind, summary }) {
  const among = count(summary.documents, "document");
  if (kind === "rebuild") return h("p", {}, `Indexed ${among} again.`);
  const found = kind === "clusters"
    ? `${count(summary.clusters, "cluster")} with ${count(summary.duplicates, "duplicate")}`
    : count(summary.pairs, "pair");
  return [
    h("p", {}, `Found ${found} among ${among}.`),
    crowdedJobNotice(collection, summary),
    summary.blind_spots?.map((sentence) => h("small", {}, sentence)),
  ];
}

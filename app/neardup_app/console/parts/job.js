// Starts jobs and follows their progress.

import { call, collectionPath, Problem } from "../lib/api.js";
import { announce, h } from "../lib/dom.js";
import { percent } from "../lib/format.js";
import { errorNotice, Region } from "../lib/region.js";
import { button, oneAtATime } from "./controls.js";
import { note } from "./rows.js";

const FIRST_POLL_MS = 100;
const SLOWEST_POLL_MS = 1000;

const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * Return `{element, start}`. `start` runs a job of this kind with the fields that `readSettings()` gives. The element
 * shows its progress, and then what `renderResult(job, signal)` returns.
 * The tab remembers the latest job, and follows it again when the view is reopened. A rebuild has no result to come
 * back to, and is forgotten once it has ended.
 * With `findEarlier(signal)`, that function gives the job to come back to instead, or nothing. With `startsAtOnce`, a
 * job is started if it gives none.
 */
export function jobRunner(collection, kind, lifetime, readSettings, renderResult, { findEarlier, startsAtOnce } = {}) {
  const storageName = `neardup.${kind}.${collection.name}.${collection.created_at}`;
  const region = new Region(lifetime);

  async function follow(jobId, signal, show) {
    let job;
    try {
      job = await pollUntilEnded(jobId, signal, show);
    } catch (error) {
      if (error.code === "job_not_found") sessionStorage.removeItem(storageName);
      throw error;
    }
    if (kind === "rebuild") sessionStorage.removeItem(storageName);
    announce(`The job has ended: ${job.status}`);
    if (job.status === "failed") throw new Problem(job.error.detail, job.error.code);
    if (job.status === "cancelled") return note("The job was cancelled.");
    return renderResult(job, signal);
  }

  async function startAndFollow(signal, show) {
    const job = await call("POST", collectionPath(collection, "/jobs"), { json: { kind, ...readSettings() } });
    sessionStorage.setItem(storageName, job.id);
    return follow(job.id, signal, show);
  }

  async function comeBack(signal, show) {
    const earlier = await findEarlier(signal);
    if (earlier) return follow(earlier.id, signal, show);
    return startsAtOnce ? startAndFollow(signal, show) : null;
  }

  const latestJobId = sessionStorage.getItem(storageName);
  if (findEarlier) region.load(comeBack);
  else if (latestJobId) region.load((signal, show) => follow(latestJobId, signal, show));
  return { element: region.element, start: oneAtATime(() => region.load(startAndFollow)) };
}

/** Return the collection's newest job of a kind that has or may get a result and that `fits(job)`, or undefined. */
export async function latestJob(collection, kind, fits, signal) {
  const { jobs } = await call("GET", "v1/jobs", { query: { collection: collection.name, kind }, signal });
  return jobs.find((job) => {
    // An older one belongs to a deleted collection of the same name.
    const isOwn = new Date(job.created_at) >= new Date(collection.created_at);
    return isOwn && job.status !== "failed" && job.status !== "cancelled" && fits(job);
  });
}

/** Show a job's progress and a Cancel button until it ends, and return the job. */
async function pollUntilEnded(jobId, signal, show) {
  const path = `v1/jobs/${jobId}`;
  const progress = h("progress", { "aria-label": "Job progress" });
  const status = h("span", { class: "quiet" });
  const cancel = () => call("DELETE", path).catch((error) => show(panel, errorNotice(error)));
  const panel = h("div", { class: "job" }, progress, status, button("Cancel", cancel));

  let pauseMs = FIRST_POLL_MS;
  while (true) {
    const job = await call("GET", path, { signal });
    if (job.status !== "queued" && job.status !== "running") return job;
    const { done, total } = job.progress;
    if (total) progress.value = done / total;
    status.textContent = job.status === "queued" ? "Waiting for a worker" : `Running, ${percent(progress.value)}`;
    if (!panel.isConnected) show(panel);
    await sleep(pauseMs);
    pauseMs = Math.min(SLOWEST_POLL_MS, pauseMs * 1.5);
  }
}

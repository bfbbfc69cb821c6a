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
 * The API lists no jobs, so the tab remembers the latest one, and follows it again when the view is reopened. A rebuild
 * has no result to come back to, and is forgotten once it has ended.
 */
export function jobRunner(collection, kind, lifetime, readSettings, renderResult) {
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

  const latestJobId = sessionStorage.getItem(storageName);
  if (latestJobId) region.load((signal, show) => follow(latestJobId, signal, show));
  return { element: region.element, start: oneAtATime(() => region.load(startAndFollow)) };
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

import { call, pathOf, Problem } from "../lib/api.js";
import { announce, h } from "../lib/dom.js";
import { percent } from "../lib/format.js";
import { failure, Region } from "../lib/region.js";
import { button, oneAtATime } from "./controls.js";
import { note } from "./rows.js";

const SLOWEST_POLL_MS = 1000;

/**
 * Runs jobs of one kind, shows their progress, and then what `present(job, signal)` gives.
 * The API lists no jobs, so the tab remembers the latest, and takes it up again when the view comes back.
 */
export function jobRunner(collection, kind, lifetime, settings, present) {
  const storedAs = `neardup.${kind}.${collection.name}.${collection.created_at}`;
  const region = new Region(lifetime);

  async function follow(id, signal, show) {
    const job = await finished(id, signal, show).catch((error) => {
      if (error.code === "job_not_found") sessionStorage.removeItem(storedAs);
      throw error;
    });
    announce(`The job has ended: ${job.status}`);
    if (job.status === "failed") throw new Problem(job.error.detail, job.error.code);
    return job.status === "cancelled" ? note("The job was cancelled.") : present(job, signal);
  }

  const start = oneAtATime(() => region.load(async (signal, show) => {
    const { id } = await call("POST", pathOf(collection, "/jobs"), { json: { kind, ...settings() } });
    sessionStorage.setItem(storedAs, id);
    return follow(id, signal, show);
  }));
  const latest = sessionStorage.getItem(storedAs);
  if (latest) region.load((signal, show) => follow(latest, signal, show));
  return { element: region.element, start };
}

async function finished(id, signal, show) {
  const progress = h("progress", { "aria-label": "Job progress" });
  const status = h("span", { class: "quiet" });
  const cancel = () => call("DELETE", `v1/jobs/${id}`).catch((error) => show(panel, failure(error)));
  const panel = h("div", { class: "job" }, progress, status, button("Cancel", cancel));
  for (let pause = 100; ; pause = Math.min(SLOWEST_POLL_MS, pause * 1.5)) {
    const job = await call("GET", `v1/jobs/${id}`, { signal });
    if (job.status !== "queued" && job.status !== "running") return job;
    const { done, total } = job.progress;
    if (total) progress.value = done / total;
    status.textContent = job.status === "queued" ? "Waiting for a worker" : `Running, ${percent(progress.value)}`;
    if (!panel.isConnected) show(panel);
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

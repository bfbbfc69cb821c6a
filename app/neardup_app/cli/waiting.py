"""Wait for a job of the service, and show how far it is."""

import dataclasses
import time
from typing import TYPE_CHECKING

from neardup_app.cli import exits
from neardup_app.cli.cures import with_commands
from neardup_app.cli.display import print_json, warn
from neardup_app.cli.progress import stage_progress

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_client import Client, Job

_FIRST_POLL_SECONDS = 0.02
_MAX_POLL_SECONDS = 0.5
_QUEUED = "Waiting for a worker"


def print_started(job: "Job", *, as_json: bool) -> None:
    """Print a job that is not waited for. Without JSON that is its id alone, which a script can keep."""
    if as_json:
        print_json(dataclasses.asdict(job))
    else:
        print(job.id, flush=True)
        warn(f"Started. `neardup jobs result {job.id}` waits for the job, and prints its result.")


def wait_for_success(client: "Client", job: "Job") -> "Job":
    """Return a job once it has succeeded, or end the command with its error. Ctrl-C ends only the waiting."""
    try:
        job = _wait_for_end(client, job)
    except KeyboardInterrupt:
        warn(f"The job goes on. To stop it, run `neardup jobs cancel {job.id}`.")
        raise
    if job.error:
        raise exits.Failure(with_commands(job.error["detail"], job.collection))
    if job.status != "succeeded":
        raise exits.Failure(f"The job {job.id} was {job.status}.")
    return job


def share_done(job: "Job") -> float:
    total = job.progress["total"]
    return float(job.progress["done"] / total) if total else 0.0


def _wait_for_end(client: "Client", job: "Job") -> "Job":
    pause = _FIRST_POLL_SECONDS
    with stage_progress() as show_share:
        while job.finished_at is None:
            show_share(_QUEUED if job.status == "queued" else f"Running {job.kind}", share_done(job))
            time.sleep(pause)
            pause = min(1.5 * pause, _MAX_POLL_SECONDS)
            was_queued, job = job.status == "queued", client.get_job(job.id)
            if was_queued and job.status != "queued":
                show_share(_QUEUED, 1)
    return job

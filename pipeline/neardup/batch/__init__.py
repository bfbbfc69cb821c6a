"""Find the near duplicates within a whole corpus, for `neardup dedupe`, `deduplicate` and the service's jobs.

`engine.py` leads through the `stages`. A stage is a set of tasks, which pass their data on through a `work` folder.
The `runners` only run tasks: in this process, in a pool or on Ray.
"""

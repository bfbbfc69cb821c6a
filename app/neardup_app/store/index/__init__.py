"""Keep a shard's LSH index, which leads from each index key to a bucket of document numbers.

`addressing` picks an index key's page, `entries` lays out what a page holds, and `pages` searches and rewrites
pages, with the kernels in `rewriting`. `overflow` keeps the crowded buckets.

`log` lays out the entries that wait to be merged into the pages, and `log_pacing` says when they are. `log_view` reads
them into `runs`, and `mirrors` keeps those in memory.

`lookup` reads buckets from all these places, and `prefilter` spares it the reads that cannot hit.
"""

"""Keep a shard's LSH index, which leads from each index key to a bucket of document numbers.

`addressing` picks an index key's page, `entries` lays out what a page holds, and `pages` searches and rewrites
pages, with the kernels in `rewriting`. `overflow` keeps the crowded buckets. `lookup` reads buckets from Redis, and
`prefilter` spares it the reads that cannot hit.
"""

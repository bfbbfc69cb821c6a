"""The LSH index of a shard: pages, overflow buckets and the Bloom prefilter."""

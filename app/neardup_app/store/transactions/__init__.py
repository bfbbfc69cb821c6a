"""Write to a shard atomically, with optimistic concurrency."""

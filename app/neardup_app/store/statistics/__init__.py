"""The statistics that a collection keeps in Redis, on its first shard, and figures read from its shards."""

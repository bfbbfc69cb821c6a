"""Write to a shard atomically, with optimistic concurrency.

`transaction` leads a write. `shard_edits` works out its commands, and `commit` sends them.
"""

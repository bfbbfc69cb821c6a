"""Write to a shard atomically, with optimistic concurrency.

`transaction` leads a write. `changes` works out its commands, with `shard_edits` and `log_edits`, and `commit` sends
them. `interference` tells whether other commits have come in its way.
"""

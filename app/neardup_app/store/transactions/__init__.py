"""Write to a shard atomically, with optimistic concurrency.

`transaction` leads a write. `document_edits` and `index_edits` work out its commands, and `commit` sends them.
"""

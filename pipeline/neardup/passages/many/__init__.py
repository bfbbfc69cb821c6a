"""Compare many texts with each other by the passages that they share.

`ignoring` cuts out what should count for nobody, `candidates` chooses the pairs to align, and `comparing` aligns and
ranks them. Both of the first use the index in `holders`. `blind_spots` words what may have been missed, and `call` is
the public function. docs/passages.md describes the method.
"""
